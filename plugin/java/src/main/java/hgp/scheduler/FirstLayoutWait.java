package hgp.scheduler;

import java.util.List;
import java.util.Optional;
import java.util.Set;
import org.apache.storm.scheduler.TopologyDetails;

/**
 * Notices that all of a topology's workers are about to start, since it is new or its owner has resized it. It then
 * waits one round for the daemon's layout, and else takes the one that was saved under its name.
 */
final class FirstLayoutWait {
    /** While it is held: in how many workers a fallback with tenants would start it. */
    int grantedWorkers;

    /** The number of workers and the executors with which it last started. While those stay, it does not wait again. */
    private List<Object> settledShape;

    private Long heldSinceMs;
    private long heldUntilMs;
    private boolean answered;
    private Layout saved = Layout.EMPTY;

    boolean isHeld() {
        return heldSinceMs != null;
    }

    /** Null unless it is held. */
    Long heldSinceMs() {
        return heldSinceMs;
    }

    boolean isOverdue(long nowMs) {
        return isHeld() && nowMs >= heldUntilMs;
    }

    /** The saved layout in which it starts if the daemon does not answer. It may be empty. */
    Layout saved() {
        return saved;
    }

    void noteAnswer() {
        answered = true;
    }

    /** For a topology that has opted in. Returns the saved layout, if that is to start now. */
    Optional<Layout> advance(TopologyAssignment assignment, boolean offered, SavedLayout last, long nowMs) {
        if (!assignment.running().isEmpty() || shape(assignment.topology).equals(settledShape)) {
            settle(assignment.topology);
            return Optional.empty();
        }
        Optional<Layout> found = Optional.ofNullable(last).flatMap(any -> any.onFreeSlots(assignment));
        if (answered || isOverdue(nowMs) || !offered) {
            settle(assignment.topology);
            return found;
        }
        if (!isHeld()) {
            heldSinceMs = nowMs;
            heldUntilMs = nowMs + ClusterState.roundMs(assignment.cluster);
        }
        saved = found.orElse(Layout.EMPTY);
        return Optional.empty();
    }

    /** Ends the wait, with or without a layout. */
    void settle(TopologyDetails topology) {
        settledShape = shape(topology);
        endWait();
    }

    /** For a topology that has lost all its workers to another: it will start as if it were new. */
    void reset() {
        endWait();
        settledShape = null;
    }

    private void endWait() {
        heldSinceMs = null;
        answered = false;
        saved = Layout.EMPTY;
    }

    private static List<Object> shape(TopologyDetails topology) {
        return List.of(topology.getNumWorkers(), Set.copyOf(topology.getExecutors()));
    }
}
