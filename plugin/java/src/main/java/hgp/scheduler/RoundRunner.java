package hgp.scheduler;

import hgp.store.Codec;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import org.apache.storm.scheduler.Cluster;

/** Runs each {@link SchedulingRound} on Nimbus's thread, with no call to ZooKeeper, and keeps what outlasts it. */
final class RoundRunner {
    /** Nimbus leaves a topology out of a round if it cannot read its code just then. */
    private static final int ABSENCES_UNTIL_GONE = 3;

    /** Only the leader has rounds, so after missing this many, another Nimbus may have led meanwhile. */
    private static final int ROUNDS_MISSED_BY_A_STANDBY = 3;

    private final Fallback fallback;
    private final Cordons cordons = new Cordons();
    private final Map<String, TrackedTopology> trackedByName = new HashMap<>();
    private final Map<String, Integer> absences = new HashMap<>();
    private final Set<String> moved = new HashSet<>();
    private long lastRoundMs;

    /** False until it has read what earlier leaders wrote. Until then, any running layout may be a guarded one. */
    private boolean knowsAllGuards;

    RoundRunner(Fallback fallback) {
        this.fallback = fallback;
    }

    /** @param input empty until ZooKeeper has been read once */
    RoundOutput run(Cluster cluster, Optional<RoundInput> input, long nowMs) {
        noteRound(cluster, input.isPresent() && input.get().current, nowMs);
        cordons.enforce(cluster, input.map(stored -> stored.cordons).orElse(Set.of()));
        SchedulingRound round = new SchedulingRound(cluster, fallback, input, this::tracked, knowsAllGuards, nowMs);
        round.schedule();
        moved.addAll(round.moved);
        return new RoundOutput(
                ClusterState.of(cluster, fallback, cordons, round.held(), nowMs),
                round.receipts(),
                round.layoutsToSave(),
                forgetKilledTopologies(cluster, input.map(RoundInput::names).orElse(Set.of())));
    }

    /** A key for each reason to run an extra round: an unanswered order, or an overdue first layout. */
    Set<String> waitingWork(Optional<RoundInput> input, long nowMs) {
        Map<String, Order> orders = input.filter(stored -> stored.current)
                .map(stored -> stored.orders)
                .orElse(Map.of());
        Set<String> work = new HashSet<>();
        trackedByName.forEach((name, tracked) -> {
            if (orders.containsKey(name) && tracked.awaits(orders.get(name))) {
                work.add(name + " " + orders.get(name).key);
            } else if (tracked.firstLayoutWait.isOverdue(nowMs)) {
                work.add(name);
            }
        });
        return work;
    }

    /** The ids in {@link SchedulingRound#moved} of every round since the last call. */
    Set<String> takeMoved() {
        Set<String> ids = Set.copyOf(moved);
        moved.clear();
        return ids;
    }

    private void noteRound(Cluster cluster, boolean caughtUp, long nowMs) {
        boolean ledThroughout = nowMs - lastRoundMs <= ROUNDS_MISSED_BY_A_STANDBY * ClusterState.roundMs(cluster);
        knowsAllGuards = caughtUp || (knowsAllGuards && ledThroughout);
        lastRoundMs = nowMs;
    }

    private Set<String> forgetKilledTopologies(Cluster cluster, Set<String> stored) {
        Set<String> absent = new HashSet<>(stored);
        absent.addAll(trackedByName.keySet());
        cluster.getTopologies().getAllIds().forEach(id -> absent.remove(Codec.escape(id)));
        absences.keySet().retainAll(absent);
        absent.forEach(name -> absences.merge(name, 1, Integer::sum));
        absent.removeIf(name -> absences.get(name) < ABSENCES_UNTIL_GONE);
        trackedByName.keySet().removeAll(absent);
        moved.retainAll(cluster.getTopologies().getAllIds());
        absent.retainAll(stored);
        return absent;
    }

    private TrackedTopology tracked(String name) {
        return trackedByName.computeIfAbsent(name, any -> new TrackedTopology());
    }
}
