package hgp.scheduler;

import static java.util.Comparator.comparing;
import static java.util.stream.Collectors.toList;
import static java.util.stream.Collectors.toMap;
import static java.util.stream.Collectors.toSet;

import hgp.store.Codec;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.BiConsumer;
import java.util.function.Predicate;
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
                .map(topology -> new Placement(cluster, topology, fallback.rules))
                .collect(toList());
        inbox.ifPresent(mail -> each(all, (ward, placement) -> ward.learn(mail.receipts.get(name(placement)))));
        each(all, Ward::releaseIfChanged);
        if (fallback.hasTenants()) {
            placeAfterFallback(all, cluster, inbox, nowMs);
        } else {
            placeBeforeFallback(all, cluster, inbox, nowMs);
        }
        each(all, Rounds::showStatus);

        Map<String, SavedLayout> layouts = new HashMap<>();
        each(all, (ward, placement) ->
                ward.layoutToSave(placement, nowMs).ifPresent(saved -> layouts.put(nameOfLayout(placement), saved)));

        Map<String, FirstPlacement> held = all.stream()
                .filter(this::isHeld)
                .collect(toMap(any -> any.topology.getId(), any -> ward(any).firstPlacement));
        Set<String> obsolete = forgetTheDead(cluster, inbox.map(Inbox::names).orElse(Set.of()));
        return new Outbox(ClusterState.of(cluster, fallback, cordons, held, nowMs), receipts(all), layouts, obsolete);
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

    /** The fallback gets the topologies and the slots that hgp leaves. */
    private void placeBeforeFallback(List<Placement> all, Cluster cluster, Optional<Inbox> inbox, long nowMs) {
        Set<Placement> heldBefore = all.stream().filter(this::isHeld).collect(toSet());
        inbox.ifPresent(mail -> followDaemon(mail, all, nowMs));
        List<Placement> ours = those(all, any -> !isHeld(any) && isKeptFromFallback(any));
        List<Placement> others = those(all, any -> !isHeld(any) && !isKeptFromFallback(any));
        // Else the others could take the slots that a held topology has had, or came for first.
        boolean contested = all.stream().anyMatch(any -> !isHeld(any) && cluster.needsScheduling(any.topology));
        List<Placement> reserving = those(all, any -> contested && isHeld(any));
        // Those that have waited in vain for the daemon keep their turn.
        List<Placement> released = those(others, heldBefore::contains);
        each(reserving, (ward, placement) -> Repairer.startMissingWorkers(placement));
        each(ours, Ward::repair);
        leaveToFallback(released, cluster);
        leaveToFallback(others, cluster);
        reserving.stream().filter(this::isHeld).forEach(any -> cluster.freeSlots(any.running().slots()));
    }

    /** The fallback decides which topologies run, and hgp only rearranges the workers that it is about to start. */
    private void placeAfterFallback(List<Placement> all, Cluster cluster, Optional<Inbox> inbox, long nowMs) {
        List<Placement> passedOver = passedOver(all);
        Admission first = new Admission(fallback, cluster, all, passedOver);
        each(those(all, any -> first.evicted(any) || (!any.admitted && any.running().isEmpty())),
                (ward, placement) -> ward.noteEviction());
        those(all, any -> any.admitted && !passedOver.contains(any) && isPlacedByHgp(any, first, inbox))
                .forEach(first::withdraw);

        inbox.ifPresent(mail -> followDaemon(mail, all, nowMs));
        each(those(all, any -> any.admitted && (ward(any).isGuarded() || passedOver.contains(any))), Ward::repair);
        those(all, this::isHeld).forEach(any -> ward(any).firstPlacement.grantedWorkers = first.grantedWorkers(any));

        List<Placement> unplaced = those(all, any -> !isHeld(any)
                && !any.unassigned().isEmpty()
                && (first.isWithdrawn(any) || (passedOver.contains(any) && !any.admitted)));
        if (!unplaced.isEmpty()) {
            each(unplaced, (ward, placement) -> ward.release());
            unplaced.forEach(first::withdraw);
            Admission second = new Admission(fallback, cluster, all, passedOver(all));
            those(all, this::isHeld).forEach(second::withdraw);
        }
        each(those(all, any -> !ward(any).isGuarded() && any.spreadRules.limitAnything() && any.whyDeclined().isEmpty()),
                (ward, placement) -> ward.spreadNewWorkers(placement, first.before(placement)));
    }

    /** ResourceAwareScheduler restarts no live worker to place a dead one, so it is kept from no topology. */
    private List<Placement> passedOver(List<Placement> all) {
        return those(all, any -> !fallback.rules.isResourceAware() && any.whyDeclined().isEmpty() && isKeptFromFallback(any));
    }

    private boolean isPlacedByHgp(Placement placement, Admission admission, Optional<Inbox> inbox) {
        if (ward(placement).isGuarded()) {
            return true;
        }
        return admission.startsAnew(placement)
                && placement.whyDeclined().isEmpty()
                && inbox.filter(mail -> mail.orders.containsKey(name(placement))
                                || Ward.optsIn(placement, mail.offer, mail.layouts.get(nameOfLayout(placement))))
                        .isPresent();
    }

    private boolean isKeptFromFallback(Placement placement) {
        boolean mayBeGuarded = ward(placement).isGuarded() || (!knowsAllGuards && !placement.running().isEmpty());
        // For a worker that no host may take, DefaultScheduler would restart the others in every round.
        return mayBeGuarded || placement.spreadRules.barEveryFreeSlot();
    }

    private void leaveToFallback(List<Placement> placements, Cluster cluster) {
        List<Placement> limited = those(placements, any -> any.spreadRules.limitAnything());
        Map<Placement, Layout> before = limited.stream().collect(toMap(any -> any, Placement::running));
        List<TopologyDetails> failed =
                fallback.scheduleOnly(placements.stream().map(any -> any.topology).collect(toList()), cluster);
        each(limited, (ward, placement) -> ward.spreadNewWorkers(placement, before.get(placement)));
        each(those(placements, any -> failed.contains(any.topology)), Ward::repair);
    }

    private void noteRound(Cluster cluster, boolean caughtUp, long nowMs) {
        boolean ledThroughout = nowMs - lastRoundMs <= ROUNDS_MISSED_BY_A_STANDBY * ClusterState.roundMs(cluster);
        knowsAllGuards = caughtUp || (knowsAllGuards && ledThroughout);
        lastRoundMs = nowMs;
    }

    private void followDaemon(Inbox inbox, List<Placement> all, long nowMs) {
        each(all, (ward, placement) -> followOrder(inbox, ward, placement, nowMs));
        // After every order, since those have chosen their slots already.
        each(those(all, any -> any.admitted), (ward, placement) -> placeFirst(inbox, ward, placement, nowMs));
    }

    private void followOrder(Inbox inbox, Ward ward, Placement placement, long nowMs) {
        String name = name(placement);
        if (inbox.current && inbox.orders.containsKey(name)) {
            Layout before = placement.running();
            ward.answer(inbox.orders.get(name), placement, nowMs);
            if (!placement.running().equals(before)) {
                moved.add(placement.topology.getId());
            }
        }
        ward.restoreAfterRebalance(placement);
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
        boolean fallbackExplains = !placement.admitted && shown != null && !shown.startsWith("hgp: ");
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

    private static List<Placement> those(List<Placement> placements, Predicate<Placement> condition) {
        return placements.stream().filter(condition).collect(toList());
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
