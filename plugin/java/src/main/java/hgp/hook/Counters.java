package hgp.hook;

import hgp.store.Json;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicLong;
import org.apache.storm.task.TopologyContext;

/** One executor's tuples since the worker's start. Its tasks share it. */
final class Counters {
    /** Its key in Storm's executor data. */
    static final String KEY = Counters.class.getName();

    final Thinning thinning = new Thinning();

    private final int lastTask;
    private final boolean isSpout;
    private final Map<String, StreamCounters> streams = new ConcurrentHashMap<>();

    // Mostly a stream of data and one of acks. Threads may race for these, at the cost of another look-up.
    private StreamCounters latest;
    private StreamCounters beforeLatest;

    // Only the executor's thread writes these, which spares them a locked instruction.
    private final AtomicLong executed = new AtomicLong();
    private final AtomicLong completed = new AtomicLong();
    private final AtomicLong completionMs = new AtomicLong();
    private final AtomicLong timed = new AtomicLong();
    private final AtomicLong timedMs = new AtomicLong();

    private volatile Throwable spoiledBy;

    Counters(int lastTask, boolean isSpout) {
        this.lastTask = lastTask;
        this.isSpout = isSpout;
    }

    static Counters of(TopologyContext context) {
        if (context.getExecutorData(KEY) == null) {
            int lastTask = Collections.max(context.getTaskToComponent().keySet());
            boolean isSpout = context.getRawTopology().get_spouts().containsKey(context.getThisComponentId());
            context.setExecutorData(KEY, new Counters(lastTask, isSpout));
        }
        return (Counters) context.getExecutorData(KEY);
    }

    /** Any thread may call this: a ShellBolt emits from its reader, and a Java bolt from wherever it likes. */
    void countEmit(String stream, Collection<Integer> targets) {
        // Java code names a stream by a constant, so comparing references mostly finds it without the map.
        StreamCounters counters = latest;
        if (counters == null || counters.name != stream) {
            counters = beforeLatest;
        }
        if (counters == null || counters.name != stream) {
            counters = lookUp(stream);
        }
        counters.count(targets, thinning.weight());
        // Only executes use up a bolt's allowance. Else one with few executes and many emits would seem stuck.
        if (isSpout && counters.carriesData) {
            thinning.spend();
        }
    }

    private StreamCounters lookUp(String stream) {
        StreamCounters counters = streams.get(stream);
        if (counters == null) {
            counters = streams.computeIfAbsent(stream, name -> new StreamCounters(name, lastTask));
        }
        beforeLatest = latest;
        latest = counters;
        return counters;
    }

    void countExecute() {
        executed.lazySet(executed.getPlain() + thinning.weight());
        thinning.spend();
    }

    /** An execute that Storm has sampled. Only their mean is of use, so they need no weight. */
    void countTimed(long latencyMs) {
        timedMs.lazySet(timedMs.getPlain() + latencyMs);
        timed.lazySet(timed.getPlain() + 1);
    }

    void countCompletion(long latencyMs) {
        int weight = thinning.weight();
        completionMs.lazySet(completionMs.getPlain() + weight * latencyMs);
        completed.lazySet(completed.getPlain() + weight);
    }

    /** A tuple went uncounted. No report is better than a wrong one. */
    void spoil(Throwable cause) {
        spoiledBy = cause;
    }

    long executed() {
        return executed.get();
    }

    void describe(Json executor) {
        if (spoiledBy != null) {
            throw new IllegalStateException("a tuple went uncounted", spoiledBy);
        }
        List<Json> sent = new ArrayList<>();
        long emitted = 0;
        for (StreamCounters stream : new TreeMap<>(streams).values()) {
            stream.toJson().ifPresent(sent::add);
            emitted += stream.dataEmits();
        }
        executor.with("sent", sent)
                .with("emitted", emitted)
                .with("executed", executed.get())
                .with("completed", completed.get())
                .with("completion_ms", completionMs.get())
                .with("timed", timed.get())
                .with("timed_ms", timedMs.get());
    }
}
