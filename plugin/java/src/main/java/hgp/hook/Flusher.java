package hgp.hook;

import java.util.Queue;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import org.apache.storm.daemon.worker.WorkerState;
import org.apache.storm.executor.Executor;
import org.apache.storm.tuple.AddressedTuple;
import org.apache.storm.utils.JCQueue;

/**
 * Makes an executor of a paused topology send what Storm would hold back until the next activation: the emits
 * that back-pressure has parked in a spout, and those that it has left in a batch. Only its own thread may
 * touch either.
 */
final class Flusher {
    /** It gives up after this long without progress, since the receiver may be waiting for this executor. */
    private static final long BLOCKED_LIMIT_NANOS = TimeUnit.MILLISECONDS.toNanos(100);

    private static final long NANOS_BETWEEN_TRIES = TimeUnit.MILLISECONDS.toNanos(1);

    private final Executor executor;
    private final WorkerState worker;
    private final ExecutorJob job;

    Flusher(Executor executor, Thread thread) {
        this.executor = executor;
        worker = executor.getWorkerData();
        job = ExecutorJob.thenFlush(executor, thread, this::flush);
    }

    /** Never blocks. One request may not send everything, so repeat it. */
    void request() {
        // Until the first activation, an executor does not read its queue.
        if (!job.isPending() && isPaused() && executor.getOpenOrPrepareWasCalled().get()) {
            job.send();
        }
    }

    private void flush() {
        sendParked();
        // Storm's own flush skips a batch that took only parked emits, or that it once sent in part.
        worker.getLocalReceiveQueues().values().forEach(JCQueue::tryFlush);
    }

    private void sendParked() {
        Queue<AddressedTuple> parked = executor.getPendingEmits();
        long sentAtNanos = System.nanoTime();
        while (parked.peek() != null && isPaused() && System.nanoTime() - sentAtNanos < BLOCKED_LIMIT_NANOS) {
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
}
