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
 * <p>The callbacks only count, and {@link Thinning} spares a busy executor most of them. One {@link Reporter} a
 * worker does the rest. A throw from a hook kills the worker, so none escapes.
 */
public final class TrafficHook extends BaseTaskHook {
    private static final Logger LOG = LoggerFactory.getLogger(TrafficHook.class);

    /** Nobody reads these, unless {@link #prepare} puts the executor's in their place. */
    private Counters counters = new Counters(0, false);

    private Reporter reporter;

    @Override
    public void prepare(Map<String, Object> conf, TopologyContext context) {
        try {
            if (context.getHooks().stream().anyMatch(TrafficHook.class::isInstance)) {
                return; // listed twice
            }
            if (context.getThisTaskId() >= 0) {
                counters = Counters.of(context);
                reporter = Reporter.of(conf, context.getStormId(), context.getThisWorkerPort());
            }
            // Storm's system task gets one too, since calls are quicker where they meet only one class.
            if (!WorkerInternals.replaceHooks(context, new HookList(context.getHooks(), this, counters.thinning))) {
                counters.thinning.forbid();
            }
        } catch (Throwable failure) {
            counters.thinning.forbid(); // no list skips this task's events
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
                if (info.executeLatencyMs != null && info.executeLatencyMs >= 0) {
                    counters.countTimed(info.executeLatencyMs);
                }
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
