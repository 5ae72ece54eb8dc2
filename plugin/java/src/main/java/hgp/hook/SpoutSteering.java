package hgp.hook;

import java.util.List;
import java.util.Random;
import org.apache.storm.daemon.Acker;
import org.apache.storm.executor.Executor;
import org.apache.storm.tuple.Values;

/** Switches one spout executor between Storm's generator of ids and a steered one. */
final class SpoutSteering {
    final int firstTask;

    private final WorkerInternals internals;
    private final Executor executor;
    private Random stormsOwn;
    private AckerShares inForce;
    private boolean foundClosed;

    SpoutSteering(WorkerInternals internals, Executor executor) {
        this.internals = internals;
        this.executor = executor;
        firstTask = executor.getTaskIds().get(0);
    }

    /** Safe at any moment, since a tree keeps the acker that its id names. Null shares end the steering. */
    void steer(AckerShares shares) throws CannotSteerException {
        foundClosed = false;
        if (shares == inForce) {
            return;
        }
        if (shares == null) {
            release();
            return;
        }
        foundClosed = !executor.getOpenOrPrepareWasCalled().get();
        if (foundClosed) {
            throw new CannotSteerException("a spout has not opened yet");
        }
        if (!shares.agreesWith(this::ackerOf)) {
            throw new CannotSteerException("this release of Storm chooses ackers by another hash");
        }
        Random replaced = internals.replaceIds(executor, new SteeredRandom(internals.emits(executor), shares));
        stormsOwn = inForce == null ? replaced : stormsOwn;
        inForce = shares;
    }

    boolean isOpening() {
        return foundClosed && executor.getWorkerData().getIsTopologyActive().get();
    }

    void release() {
        if (inForce != null) {
            internals.replaceIds(executor, stormsOwn);
            inForce = null;
        }
    }

    /** By the spout's own grouper, which has no state. */
    private int ackerOf(long rootId) {
        List<Integer> chosen = executor.getStreamToComponentToGrouper()
                .get(Acker.ACKER_INIT_STREAM_ID)
                .get(Acker.ACKER_COMPONENT_ID)
                .chooseTasks(firstTask, new Values(rootId, 0L, firstTask));
        return chosen.get(0);
    }
}
