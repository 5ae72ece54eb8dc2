package hgp.hook;

import java.util.Map;
import org.apache.storm.hooks.BaseTaskHook;
import org.apache.storm.hooks.info.BoltExecuteInfo;
import org.apache.storm.hooks.info.EmitInfo;
import org.apache.storm.hooks.info.SpoutAckInfo;
import org.apache.storm.task.TopologyContext;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The class to name in {@code topology.auto.task.hooks}. Storm makes one for each task.
 *
 * <p>The callbacks run for every tuple, so they only count. One {@link Reporter} a worker does the rest. A
 * throw from a hook kills the worker, so none escapes.
 */
public final class TrafficHook extends BaseTaskHook {
    private static final Logger LOG = LoggerFactory.getLogger(TrafficHook.class);

    /** Nobody reads these, unless {@link #prepare} puts the executor's in their place. */
    private Counters counters = new Counters(0);

    private Reporter reporter;

    @Override
    public void prepare(Map<String, Object> conf, TopologyContext context) {
        try {
            boolean listedTwice = context.getHooks().stream().anyMatch(TrafficHook.class::isInstance);
            if (!listedTwice && context.getThisTaskId() >= 0) {
                counters = Counters.of(context);
                reporter = Reporter.of(conf, context.getStormId(), context.getThisWorkerPort());
            }
        } catch (Throwable failure) {
            LOG.error("hgp cannot measure this task", failure);
        }
    }

    @Override
    public void emit(EmitInfo info) {
        try {
            counters.countEmit(info.stream, info.outTasks);
        } catch (Throwable failure) {
            counters.spoil(failure);
        }
    }

    @Override
    public void boltExecute(BoltExecuteInfo info) {
        try {
            if (info.tuple.getSourceTask() >= 0) {
                counters.countExecute();
            }
        } catch (Throwable failure) {
            counters.spoil(failure);
        }
    }

    @Override
    public void spoutAck(SpoutAckInfo info) {
        if (info.completeLatencyMs != null && info.completeLatencyMs >= 0) {
            counters.countCompletion(info.completeLatencyMs);
        }
    }

    @Override
    public void cleanup() {
        if (reporter != null) {
            reporter.stop();
        }
    }
}
