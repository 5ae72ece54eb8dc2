package hgp.hook;

import java.util.List;
import java.util.Queue;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import org.apache.storm.Constants;
import org.apache.storm.daemon.worker.WorkerState;
import org.apache.storm.executor.Executor;
import org.apache.storm.tuple.AddressedTuple;
import org.apache.storm.tuple.TupleImpl;
import org.apache.storm.utils.JCQueue;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Makes an executor of a paused topology send what Storm would hold back until the next activation: the emits
 * that back-pressure has parked in a spout, and those that it has left in a batch.
 *
 * <p>Only the executor's thread may touch either. Even a paused spout reads its queue, so the work travels
 * there in one of Storm's flush tuples, which no spout or bolt gets to see.
 */
final class Flusher {
    private static final Logger LOG = LoggerFactory.getLogger(Flusher.class);

    /** A receiver may in turn wait for this executor to read its queue. */
    private static final long PATIENCE_NANOS = TimeUnit.MILLISECONDS.toNanos(100);

    private static final long NANOS_BETWEEN_TRIES = TimeUnit.MILLISECONDS.toNanos(1);

    private final Executor executor;
    private final WorkerState worker;
    private final Thread thread;
    private volatile boolean requested;

    Flusher(Executor executor, Thread thread) {
        this.executor = executor;
        this.thread = thread;
        worker = executor.getWorkerData();
    }

    /** Never blocks. One request may not send everything, so repeat it. */
    void request() {
        // Until the first activation, an executor does not read its queue.
        if (requested || !isPaused() || !executor.getOpenOrPrepareWasCalled().get()) {
            return;
        }
        AddressedTuple errand = new AddressedTuple(executor.getTaskIds().get(0), new Errand());
        JCQueue queue = executor.getReceiveQueue();
        requested = true;
        // With batches on, Storm's own flush tuples can keep a paused spout's queue full.
        if (!queue.tryPublishDirect(errand) && !queue.tryPublishToOverflow(errand)) {
            requested = false;
        }
    }

    private void flush() {
        try {
            sendParked();
            // Storm's own flush skips a batch that took only parked emits, or that it once sent in part.
            worker.getLocalReceiveQueues().values().forEach(JCQueue::tryFlush);
        } catch (Throwable failure) {
            LOG.warn("hgp cannot flush the emits of {}", executor.getComponentId(), failure);
        } finally {
            requested = false;
        }
    }

    private void sendParked() {
        Queue<AddressedTuple> parked = executor.getPendingEmits();
        long sentAtNanos = System.nanoTime();
        while (parked.peek() != null && isPaused() && System.nanoTime() - sentAtNanos < PATIENCE_NANOS) {
            if (executor.getExecutorTransfer().tryTransfer(parked.peek(), null)) {
                parked.poll();
                sentAtNanos = System.nanoTime();
            } else {
                LockSupport.parkNanos(NANOS_BETWEEN_TRIES);
            }
        }
    }

    private boolean isPaused() {
        return !worker.getIsTopologyActive().get();
    }

    /** An executor asks each tuple for its stream before it acts on it. */
    private final class Errand extends TupleImpl {
        Errand() {
            super(executor.getWorkerTopologyContext(), List.of(), Constants.SYSTEM_COMPONENT_ID,
                    (int) Constants.SYSTEM_TASK_ID, Constants.SYSTEM_FLUSH_STREAM_ID);
        }

        @Override
        public String getSourceStreamId() {
            if (requested && Thread.currentThread() == thread) {
                flush();
            }
            return super.getSourceStreamId();
        }
    }
}
