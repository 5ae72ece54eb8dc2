package hgp.hook;

import static java.util.stream.Collectors.toList;

import com.codahale.metrics.Counter;
import hgp.store.Json;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import org.apache.storm.daemon.StormCommon;
import org.apache.storm.executor.Executor;
import org.apache.storm.utils.RotatingMap;

/** Reads what only a spout's executor has in a sample. */
final class SpoutProbe {
    /** Storm's metrics, which it never resets. */
    private static final List<String> THROTTLED_MS = List.of("__skipped-max-spout-ms", "__skipped-backpressure-ms");

    private final WorkerInternals internals;
    private final Executor executor;
    private final Thread thread;
    private final List<Object> spouts;
    private List<KafkaOffsets> offsets;
    private PendingQuery query;

    SpoutProbe(WorkerInternals internals, Executor executor, Thread thread, List<Object> spouts) {
        this.internals = internals;
        this.executor = executor;
        this.thread = thread;
        this.spouts = spouts;
    }

    void describeThrottling(Json json) {
        Map<String, Counter> counters =
                executor.getWorkerData().getMetricRegistry().getTaskCounters(executor.getTaskIds().get(0));
        if (counters.keySet().containsAll(THROTTLED_MS)) {
            json.with("throttled_ms", THROTTLED_MS.stream().map(counters::get).mapToLong(Counter::getCount).sum());
        }
    }

    /** Asks a paused spout what it has pending. With {@code commit}, it then commits what was acked. */
    void ask(boolean commit) {
        // Without ackers, a tuple is acked as it is emitted, and so before the spout is deactivated.
        if (!executor.getOpenOrPrepareWasCalled().get() || !StormCommon.hasAckers(executor.getTopoConf())) {
            return;
        }
        if (offsets == null) {
            offsets = spouts.stream().flatMap(spout -> KafkaOffsets.within(spout).stream()).collect(toList());
        }
        // An answer stays true for as long as its job occupies the spout's thread, as in a slow commit.
        if (query == null || !query.job.isPending()) {
            query = new PendingQuery(commit);
            query.job.send();
        }
    }

    /** Adds the answer to {@link #ask}. */
    void describePending(Json json, long deadlineNanos) throws InterruptedException {
        if (query == null) {
            json.with("pending", 0);
        } else if (query.answered.await(deadlineNanos - System.nanoTime(), TimeUnit.NANOSECONDS)) {
            query.pending.ifPresent(tuples -> json.with("pending", tuples));
            json.with("uncommitted", query.uncommitted);
        } else {
            // It is busy, perhaps with a tuple that is not in the map yet.
            internals.pending(executor).ifPresent(map -> json.with("pending", Math.max(1, roughSize(map))));
            json.with("uncommitted", !offsets.isEmpty());
        }
    }

    private static int roughSize(RotatingMap<?, ?> ofAnotherThread) {
        try {
            return ofAnotherThread.size();
        } catch (RuntimeException rotatedMeanwhile) {
            return 0;
        }
    }

    /** Answered between two acks, so it includes what a spout emits from {@code ack}, as Trident's does. */
    private final class PendingQuery {
        final CountDownLatch answered = new CountDownLatch(1);
        final ExecutorJob job;
        Optional<Integer> pending;
        boolean uncommitted;

        PendingQuery(boolean commit) {
            job = ExecutorJob.forSpout(executor, thread, () -> answer(commit));
        }

        private void answer(boolean commit) {
            List<KafkaOffsets> due = offsets.stream().filter(KafkaOffsets::canCommit).collect(toList());
            pending = internals.pending(executor).map(RotatingMap::size);
            uncommitted = !due.isEmpty();
            answered.countDown();
            if (commit) {
                due.forEach(KafkaOffsets::commit);
            }
        }
    }
}
