package hgp.hook;

import hgp.store.Json;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicLong;
import org.apache.storm.executor.Executor;
import org.apache.storm.metric.api.IMetric;

/**
 * The bytes that came from other workers, by pair of tasks.
 *
 * <p>Storm counts them for a metric that is reset each time it is read. This stands in front of that metric,
 * hands each value on as it is, and keeps the total.
 */
final class ReceivedBytes implements IMetric {
    private static final String METRIC = "__recv-iconnection";

    private final Executor system;
    private final Map<String, AtomicLong> sinceReset;
    private final Map<String, Long> untilReset = new HashMap<>();
    private IMetric storms;

    ReceivedBytes(Executor system, Map<String, AtomicLong> sinceReset) {
        this.system = system;
        this.sinceReset = sinceReset;
    }

    @Override
    public synchronized Object getValueAndReset() {
        Object value = storms.getValueAndReset();
        Object bytes = value instanceof Map ? ((Map<?, ?>) value).get("messageBytes") : null;
        if (bytes instanceof Map) {
            ((Map<?, ?>) bytes).forEach((pair, count) -> untilReset.merge((String) pair, (Long) count, Long::sum));
        }
        return value;
    }

    synchronized List<Json> read() {
        if (storms == null && system.getOpenOrPrepareWasCalled().get()) {
            standInFront();
        }
        List<Json> pairs = new ArrayList<>();
        sinceReset.forEach((pair, count) -> {
            String[] tasks = pair.split("-");
            if (tasks.length == 2) { // else one of them is the system task, -1
                pairs.add(Json.object()
                        .with("source_task", Integer.valueOf(tasks[0]))
                        .with("target_task", Integer.valueOf(tasks[1]))
                        .with("bytes", count.get() + untilReset.getOrDefault(pair, 0L)));
            }
        });
        return pairs;
    }

    /** Registration has ended by now, and replacing a value leaves the map's structure as it is. */
    private void standInFront() {
        for (Map<Integer, Map<String, IMetric>> byTask : system.getIntervalToTaskToMetricToRegistry().values()) {
            for (Map<String, IMetric> metrics : byTask.values()) {
                if (metrics.containsKey(METRIC)) {
                    storms = metrics.replace(METRIC, this);
                }
            }
        }
    }
}
