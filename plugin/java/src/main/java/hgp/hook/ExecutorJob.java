package hgp.hook;

import java.util.List;
import org.apache.storm.Constants;
import org.apache.storm.daemon.Acker;
import org.apache.storm.executor.Executor;
import org.apache.storm.tuple.AddressedTuple;
import org.apache.storm.tuple.TupleImpl;
import org.apache.storm.utils.JCQueue;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Work for an executor's own thread. Even a paused spout reads its queue, so the work travels there in one of
 * Storm's own tuples, which no spout or bolt gets to see.
 */
final class ExecutorJob extends TupleImpl {
    private static final Logger LOG = LoggerFactory.getLogger(ExecutorJob.class);

    private final Executor executor;
    private final Thread thread;
    private final Runnable work;
    private volatile boolean pending;

    private ExecutorJob(
            Executor executor, Thread thread, Runnable work, int sourceTask, String stream, List<Object> values) {
        super(executor.getWorkerTopologyContext(), values,
                executor.getWorkerTopologyContext().getComponentId(sourceTask), sourceTask, stream);
        this.executor = executor;
        this.thread = thread;
        this.work = work;
    }

    /** After the work, Storm flushes the executor's batches. */
    static ExecutorJob thenFlush(Executor executor, Thread thread, Runnable work) {
        return new ExecutorJob(executor, thread, work,
                (int) Constants.SYSTEM_TASK_ID, Constants.SYSTEM_FLUSH_STREAM_ID, List.of());
    }

    /** For a spout with ackers. It has no other effect, since it extends the timeout of a tuple that does not exist. */
    static ExecutorJob forSpout(Executor executor, Thread thread, Runnable work) {
        int acker = executor.getWorkerTopologyContext().getComponentTasks(Acker.ACKER_COMPONENT_ID).get(0);
        return new ExecutorJob(executor, thread, work, acker, Acker.ACKER_RESET_TIMEOUT_STREAM_ID, List.of(0L, 0L));
    }

    /** Never blocks, and so may fail. */
    void send() {
        AddressedTuple addressed = new AddressedTuple(executor.getTaskIds().get(0), this);
        JCQueue queue = executor.getReceiveQueue();
        pending = true;
        // With batches on, Storm's own flush tuples can keep a paused spout's queue full.
        if (!queue.tryPublishDirect(addressed) && !queue.tryPublishToOverflow(addressed)) {
            pending = false;
        }
    }

    /** It waits in the queue, or runs. */
    boolean isPending() {
        return pending;
    }

    /** An executor asks each tuple for its stream before it acts on it. A throw would kill the worker. */
    @Override
    public String getSourceStreamId() {
        if (pending && Thread.currentThread() == thread) {
            try {
                work.run();
            } catch (Throwable failure) {
                LOG.warn("hgp failed on the thread of {}", executor.getComponentId(), failure);
            } finally {
                pending = false;
            }
        }
        return super.getSourceStreamId();
    }
}
