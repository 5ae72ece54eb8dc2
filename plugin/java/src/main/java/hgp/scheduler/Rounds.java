package hgp.scheduler;

import static java.util.Comparator.comparing;
import static java.util.stream.Collectors.toList;
import static java.util.stream.Collectors.toMap;
import static java.util.stream.Collectors.toSet;

import hgp.store.Codec;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.BiConsumer;
import org.apache.storm.scheduler.Cluster;
import org.apache.storm.scheduler.TopologyDetails;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The scheduling itself, on Nimbus's thread. It works from memory and never touches ZooKeeper. */
final class Rounds {
    private static final Logger LOG = LoggerFactory.getLogger(Rounds.class);

    /** Nimbus leaves a topology out of a round if it cannot read its code just then. */
    private static final int ABSENCES_OF_THE_DEAD = 3;

    /** Only the leader has rounds, so after missing this many, another Nimbus may have led meanwhile. */
    private static final int ROUNDS_MISSED_BY_A_STANDBY = 3;

    private final Fallback fallback;
    private final Cordons cordons = new Cordons();
    private final Map<String, Ward> wards = new HashMap<>();
    private final Map<String, Integer> absences = new HashMap<>();
    private final Set<String> moved = new HashSet<>();
    private long lastRoundMs;

    /** Until it has caught up with what earlier leaders wrote, any running layout may be a guarded one. */
    private boolean knowsAllGuards;

    Rounds(Fallback fallback) {
        this.fallback = fallback;
    }

    /** @param inbox empty until ZooKeeper has been read once */
    Outbox run(Cluster cluster, Optional<Inbox> inbox, long nowMs) {
        noteRound(cluster, inbox.isPresent() && inbox.get().current, nowMs);
        cordons.enforce(cluster, inbox.map(mail -> mail.cordons).orElse(Set.of()));
        // A rebalanced topology's slots look free, so it goes before those that might take them.
        List<Placement> all = cluster.getTopologies().getTopologies().stream()
                .sorted(comparing((TopologyDetails topology) -> cluster.getAssignedNumWorkers(topology) > 0)
                        .thenComparing(TopologyDetails::getId))
                .map(topology -> new Placement(cluster, topology))
                .collect(toList());
        Set<Placement> heldBefore = all.stream().filter(this::isHeld).collect(toSet());
        inbox.ifPresent(mail -> {
            each(all, (ward, placement) -> follow(mail, ward, placement, nowMs));
            // After every order, since those have chosen their slots already.
            each(all, (ward, placement) -> placeFirst(mail, ward, placement, nowMs));
        });

        placeTheRest(all, heldBefore, cluster);
        each(all, Rounds::showStatus);

        Map<String, SavedLayout> layouts = new HashMap<>();
        each(all, (ward, placement) ->
                ward.layoutToSave(placement, nowMs).ifPresent(saved -> layouts.put(nameOfLayout(placement), saved)));

        Map<String, FirstPlacement> held = all.stream()
                .filter(this::isHeld)
                .collect(toMap(any -> any.topology.getId(), any -> ward(any).firstPlacement));
        Set<String> obsolete = forgetTheDead(cluster, inbox.map(Inbox::names).orElse(Set.of()));
        return new Outbox(ClusterState.of(cluster, cordons, held, nowMs), receipts(all), layouts, obsolete);
    }

    /** A key for each thing that a round would settle now: an order, or a wait for one that has run out. */
    Set<String> waitingWork(Optional<Inbox> inbox, long nowMs) {
        Map<String, Order> orders = inbox.filter(mail -> mail.current).map(mail -> mail.orders).orElse(Map.of());
        Set<String> work = new HashSet<>();
        wards.forEach((name, ward) -> {
            if (orders.containsKey(name) && ward.awaits(orders.get(name))) {
                work.add(name + " " + orders.get(name).key);
            } else if (ward.firstPlacement.isOverdue(nowMs)) {
                work.add(name);
            }
        });
        return work;
    }

    /** The ids of the topologies whose workers an order or a hold has changed since the last call. */
    Set<String> takeMoved() {
        Set<String> ids = Set.copyOf(moved);
        moved.clear();
        return ids;
    }

    /** @param heldBefore those that have waited keep their turn, if the daemon has not placed them */
    private void placeTheRest(List<Placement> all, Set<Placement> heldBefore, Cluster cluster) {
        List<Placement> ours = new ArrayList<>();
        List<Placement> others = new ArrayList<>();
        for (Placement placement : all) {
            if (isHeld(placement)) {
                continue;
            }
            boolean mayBeGuarded = ward(placement).isGuarded() || (!knowsAllGuards && !placement.running().isEmpty());
            // For a worker that no host may take, DefaultScheduler would restart the others in every round.
            (mayBeGuarded || placement.spreadRules.barEveryFreeSlot() ? ours : others).add(placement);
        }
        // Else the others could take the slots that a held topology has had, or came for first.
        boolean contested = all.stream().anyMatch(any -> !isHeld(any) && cluster.needsScheduling(any.topology));
        List<Placement> reserving = all.stream().filter(any -> contested && isHeld(any)).collect(toList());
        List<Placement> released = others.stream().filter(heldBefore::contains).collect(toList());
        each(reserving, (ward, placement) -> Repairer.startMissingWorkers(placement));
        each(ours, Ward::repair);
        leaveToFallback(released, cluster);
        leaveToFallback(others, cluster);
        reserving.stream().filter(this::isHeld).forEach(any -> cluster.freeSlots(any.running().slots()));
    }

    private void leaveToFallback(List<Placement> placements, Cluster cluster) {
        List<Placement> limited = placements.stream().filter(any -> any.spreadRules.limitAnything()).collect(toList());
        Map<Placement, Layout> before = limited.stream().collect(toMap(any -> any, Placement::running));
        List<TopologyDetails> failed =
                fallback.schedule(placements.stream().map(any -> any.topology).collect(toList()), cluster);
        each(limited, (ward, placement) -> ward.spreadNewWorkers(placement, before.get(placement)));
        each(placements.stream().filter(any -> failed.contains(any.topology)).collect(toList()), Ward::repair);
    }

    private void noteRound(Cluster cluster, boolean caughtUp, long nowMs) {
        boolean ledThroughout = nowMs - lastRoundMs <= ROUNDS_MISSED_BY_A_STANDBY * ClusterState.roundMs(cluster);
        knowsAllGuards = caughtUp || (knowsAllGuards && ledThroughout);
        lastRoundMs = nowMs;
    }

    private void follow(Inbox inbox, Ward ward, Placement placement, long nowMs) {
        String name = name(placement);
        ward.learn(inbox.receipts.get(name));
        if (inbox.current && inbox.orders.containsKey(name)) {
            Layout before = placement.running();
            ward.answer(inbox.orders.get(name), placement, nowMs);
            if (!placement.running().equals(before)) {
                moved.add(placement.topology.getId());
            }
        }
        ward.reclaim(placement);
    }

    private void placeFirst(Inbox inbox, Ward ward, Placement placement, long nowMs) {
        boolean wasHeld = isHeld(placement);
        ward.placeFirst(placement, inbox.offer, inbox.layouts.get(nameOfLayout(placement)), nowMs);
        if (isHeld(placement) && !wasHeld) {
            // After a rebalance its old workers are active again, and must not run on for the whole wait.
            moved.add(placement.topology.getId());
        }
    }

    private boolean isHeld(Placement placement) {
        return ward(placement).firstPlacement.isHeld();
    }

    private static void showStatus(Ward ward, Placement placement) {
        String status = ward.status(placement);
        String shown = placement.cluster.getStatus(placement.topology.getId());
        // ResourceAwareScheduler says here why it could not place a topology.
        boolean fallbackExplains = !ward.isGuarded()
                && !placement.unassigned().isEmpty()
                && shown != null
                && !placement.spreadRules.barEveryFreeSlot();
        if (status != null && !status.equals(shown) && !fallbackExplains) {
            placement.cluster.setStatus(placement.topology, status);
        }
    }

    /** A failure on one topology hands it to the fallback, and spares the others. */
    private void each(List<Placement> placements, BiConsumer<Ward, Placement> step) {
        for (Placement placement : placements) {
            try {
                step.accept(ward(placement), placement);
            } catch (Throwable failure) {
                LOG.error("{}: scheduling failed, so the fallback has it", placement.topology.getId(), failure);
                ward(placement).release();
                ward(placement).firstPlacement.settle(placement.topology);
            }
        }
    }

    private Map<String, Receipt> receipts(List<Placement> all) {
        Map<String, Receipt> receipts = new HashMap<>();
        all.forEach(placement -> receipts.put(placement.topology.getId(), ward(placement).receipt()));
        receipts.values().removeIf(Receipt.NONE::equals);
        return receipts;
    }

    private Set<String> forgetTheDead(Cluster cluster, Set<String> stored) {
        Set<String> absent = new HashSet<>(stored);
        absent.addAll(wards.keySet());
        cluster.getTopologies().getAllIds().forEach(id -> absent.remove(Codec.escape(id)));
        absences.keySet().retainAll(absent);
        absent.forEach(name -> absences.merge(name, 1, Integer::sum));
        absent.removeIf(name -> absences.get(name) < ABSENCES_OF_THE_DEAD);
        wards.keySet().removeAll(absent);
        moved.retainAll(cluster.getTopologies().getAllIds());
        absent.retainAll(stored);
        return absent;
    }

    private Ward ward(Placement placement) {
        return wards.computeIfAbsent(name(placement), name -> new Ward());
    }

    private static String nameOfLayout(Placement placement) {
        return Codec.escape(placement.topology.getName());
    }

    private static String name(Placement placement) {
        return Codec.escape(placement.topology.getId());
    }
}
