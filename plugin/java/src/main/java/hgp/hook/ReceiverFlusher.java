package hgp.hook;

import org.apache.storm.daemon.worker.WorkerState;
import org.apache.storm.shade.io.netty.channel.EventLoopGroup;
import org.apache.storm.utils.JCQueue;

/**
 * Hands a paused topology's executors the tuples that have come from other workers, but wait in a batch.
 *
 * <p>Those batches belong to Netty's threads. Storm never flushes them, so only later tuples would push them on.
 */
final class ReceiverFlusher {
    private final WorkerState worker;
    private final EventLoopGroup threads;

    ReceiverFlusher(WorkerState worker, EventLoopGroup threads) {
        this.worker = worker;
        this.threads = threads;
    }

    /** Never blocks. A full queue may not take everything, so repeat it. */
    void request() {
        if (!worker.getIsTopologyActive().get()) {
            threads.forEach(thread -> thread.execute(this::flush));
        }
    }

    private void flush() {
        worker.getLocalReceiveQueues().values().forEach(JCQueue::tryFlush);
    }
}
