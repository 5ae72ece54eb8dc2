package hgp.scheduler;

import static java.util.Comparator.comparing;
import static java.util.stream.Collectors.toList;
import static java.util.stream.Collectors.toMap;

import hgp.store.Codec;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.BiConsumer;
import java.util.function.Function;
import java.util.function.Predicate;
import org.apache.storm.scheduler.Cluster;
import org.apache.storm.scheduler.TopologyDetails;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** One call from Nimbus: who places which topology, and in what order. */
final class SchedulingRound {
    private static final Logger LOG = LoggerFactory.getLogger(SchedulingRound.class);

    /** The ids of the topologies whose workers an order, or the wait for a first layout, has changed. */
    final Set<String> moved = new HashSet<>();

    private final Cluster cluster;
    private final Fallback fallback;
    private final Optional<RoundInput> input;
    private final Function<String, TrackedTopology> trackedByName;
    private final boolean knowsAllGuards;
    private final long nowMs;
    private final List<TopologyAssignment> all;

    /** @param knowsAllGuards if false, any running layout may be a guarded one */
    SchedulingRound(
            Cluster cluster,
            Fallback fallback,
            Optional<RoundInput> input,
            Function<String, TrackedTopology> trackedByName,
            boolean knowsAllGuards,
            long nowMs) {
        this.cluster = cluster;
        this.fallback = fallback;
        this.input = input;
        this.trackedByName = trackedByName;
        this.knowsAllGuards = knowsAllGuards;
        this.nowMs = nowMs;
        // A rebalanced topology's slots look free, so it goes before those that might take them.
        all = cluster.getTopologies().getTopologies().stream()
                .sorted(comparing((TopologyDetails topology) -> cluster.getAssignedNumWorkers(topology) > 0)
                        .thenComparing(TopologyDetails::getId))
                .map(topology -> new TopologyAssignment(cluster, topology, fallback.rules))
                .collect(toList());
    }

    void schedule() {
        input.ifPresent(stored -> each(all, (tracked, any) -> tracked.learn(stored.receipts.get(name(any)))));
        each(all, TrackedTopology::releaseIfChanged);
        if (fallback.hasTenants()) {
            placeAfterFallback();
        } else {
            placeBeforeFallback();
        }
        each(all, TrackedTopology::showStatus);
    }

    /** Of the guarded topologies, by the names of their nodes. */
    Map<String, SavedLayout> layoutsToSave() {
        Map<String, SavedLayout> layouts = new HashMap<>();
        each(all, (tracked, any) -> tracked.layoutToSave(any, nowMs).ifPresent(it -> layouts.put(layoutName(any), it)));
        return layouts;
    }

    /** By topology id. */
    Map<String, FirstLayoutWait> held() {
        return those(this::isHeld).stream().collect(toMap(SchedulingRound::id, any -> tracked(any).firstLayoutWait));
    }

    /** By topology id. */
    Map<String, Receipt> receipts() {
        return those(any -> tracked(any).receipt() != Receipt.NONE).stream()
                .collect(toMap(SchedulingRound::id, any -> tracked(any).receipt()));
    }

    /** The fallback gets the topologies and the slots that hgp leaves. */
    private void placeBeforeFallback() {
        Set<TopologyAssignment> heldBefore = Set.copyOf(those(this::isHeld));
        input.ifPresent(this::followDaemon);
        List<TopologyAssignment> ours = those(any -> !isHeld(any) && isKeptFromFallback(any));
        List<TopologyAssignment> others = those(any -> !isHeld(any) && !isKeptFromFallback(any));

        // Held topologies occupy slots while the fallback runs, so that later ones cannot take them all.
        boolean contested = all.stream().anyMatch(any -> !isHeld(any) && cluster.needsScheduling(any.topology));
        each(those(any -> contested && isHeld(any)), (tracked, any) -> Repairer.startMissingWorkers(any));
        each(ours, TrackedTopology::repair);
        // Those that have waited in vain for the daemon go before newer ones.
        leaveToFallback(others.stream().filter(heldBefore::contains).collect(toList()));
        leaveToFallback(others);
        those(this::isHeld).forEach(any -> cluster.freeSlots(any.running().slots()));
    }

    private void leaveToFallback(List<TopologyAssignment> some) {
        List<TopologyAssignment> limited = some.stream().filter(this::needsSpreading).collect(toList());
        Map<String, Layout> before =
                limited.stream().collect(toMap(SchedulingRound::id, TopologyAssignment::running));
        List<TopologyDetails> given = some.stream().map(any -> any.topology).collect(toList());
        List<TopologyDetails> failed = fallback.scheduleOnly(given, cluster);
        each(limited, (tracked, any) -> tracked.spreadNewWorkers(any, before.get(id(any))));
        each(those(any -> failed.contains(any.topology)), TrackedTopology::repair);
    }

    /** The fallback decides which topologies run, and hgp only rearranges the workers that it is about to start. */
    private void placeAfterFallback() {
        Set<TopologyAssignment> passedOver = passedOver();
        Admission admission = new Admission(fallback, cluster, all, passedOver);
        each(those(admission::isEvictedOrUnstarted), (tracked, any) -> tracked.startOver());
        those(any -> any.admitted && !passedOver.contains(any) && isPlacedByHgp(any, admission))
                .forEach(admission::withdraw);

        input.ifPresent(this::followDaemon);
        each(those(any -> any.admitted && (isGuarded(any) || passedOver.contains(any))), TrackedTopology::repair);
        each(those(this::isHeld), (tracked, any) -> tracked.firstLayoutWait.grantedWorkers = admission.workers(any));

        // What hgp has withdrawn and could not place goes back to the fallback, and so does what that has displaced.
        List<TopologyAssignment> unplaced = those(any -> !isHeld(any)
                && !any.unassigned().isEmpty()
                && (admission.isWithdrawn(any) || (passedOver.contains(any) && !any.admitted)));
        if (!unplaced.isEmpty()) {
            each(unplaced, (tracked, any) -> tracked.release());
            unplaced.forEach(admission::withdraw);
            Admission second = new Admission(fallback, cluster, all, passedOver());
            those(this::isHeld).forEach(second::withdraw);
        }
        each(those(this::needsSpreading), (tracked, any) -> tracked.spreadNewWorkers(any, admission.before(any)));
    }

    /** ResourceAwareScheduler restarts no live worker to place a dead one, so it is kept from no topology. */
    private Set<TopologyAssignment> passedOver() {
        return fallback.rules.isResourceAware()
                ? Set.of()
                : Set.copyOf(those(any -> any.whyDeclined().isEmpty() && isKeptFromFallback(any)));
    }

    private boolean isKeptFromFallback(TopologyAssignment assignment) {
        boolean mayBeGuarded = isGuarded(assignment) || (!knowsAllGuards && !assignment.running().isEmpty());
        // For a worker that no host may take, DefaultScheduler would restart the others in every round.
        return mayBeGuarded || assignment.spreadRules.barEveryFreeSlot();
    }

    private boolean isPlacedByHgp(TopologyAssignment assignment, Admission admission) {
        Predicate<RoundInput> hasLayout = stored -> stored.orders.containsKey(name(assignment))
                || TrackedTopology.optsIn(assignment, stored.offer, stored.layouts.get(layoutName(assignment)));
        boolean isFree = admission.startsAnew(assignment) && assignment.whyDeclined().isEmpty();
        return isGuarded(assignment) || (isFree && input.filter(hasLayout).isPresent());
    }

    private boolean needsSpreading(TopologyAssignment assignment) {
        return assignment.spreadRules.limitAnything() && !isGuarded(assignment) && assignment.whyDeclined().isEmpty();
    }

    private void followDaemon(RoundInput stored) {
        each(all, (tracked, any) -> followOrder(stored, tracked, any));
        // After every order, since those have chosen their slots already.
        each(those(any -> any.admitted), (tracked, any) -> placeFirst(stored, tracked, any));
    }

    private void followOrder(RoundInput stored, TrackedTopology tracked, TopologyAssignment assignment) {
        Order order = stored.orders.get(name(assignment));
        if (stored.current && order != null) {
            Layout before = assignment.running();
            tracked.answer(order, assignment, nowMs);
            if (!assignment.running().equals(before)) {
                moved.add(id(assignment));
            }
        }
        tracked.restoreAfterRebalance(assignment);
    }

    private void placeFirst(RoundInput stored, TrackedTopology tracked, TopologyAssignment assignment) {
        boolean wasHeld = isHeld(assignment);
        tracked.placeFirst(assignment, stored.offer, stored.layouts.get(layoutName(assignment)), nowMs);
        if (isHeld(assignment) && !wasHeld) {
            // After a rebalance its old workers are active again, and must not run on for the whole wait.
            moved.add(id(assignment));
        }
    }

    /** A failure on one topology hands it to the fallback, and spares the others. */
    private void each(List<TopologyAssignment> some, BiConsumer<TrackedTopology, TopologyAssignment> step) {
        for (TopologyAssignment assignment : some) {
            try {
                step.accept(tracked(assignment), assignment);
            } catch (Throwable failure) {
                LOG.error("{}: scheduling failed, so the fallback has it", id(assignment), failure);
                tracked(assignment).release();
                tracked(assignment).firstLayoutWait.settle(assignment.topology);
            }
        }
    }

    private List<TopologyAssignment> those(Predicate<TopologyAssignment> condition) {
        return all.stream().filter(condition).collect(toList());
    }

    private boolean isHeld(TopologyAssignment assignment) {
        return tracked(assignment).firstLayoutWait.isHeld();
    }

    private boolean isGuarded(TopologyAssignment assignment) {
        return tracked(assignment).isGuarded();
    }

    private TrackedTopology tracked(TopologyAssignment assignment) {
        return trackedByName.apply(name(assignment));
    }

    private static String id(TopologyAssignment assignment) {
        return assignment.topology.getId();
    }

    /** Of the nodes of its order and its receipt. */
    private static String name(TopologyAssignment assignment) {
        return Codec.escape(id(assignment));
    }

    private static String layoutName(TopologyAssignment assignment) {
        return Codec.escape(assignment.topology.getName());
    }
}
