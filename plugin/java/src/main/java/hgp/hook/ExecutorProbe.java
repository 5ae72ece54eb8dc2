package hgp.hook;

import static java.util.stream.Collectors.toList;

import hgp.store.Json;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import org.apache.storm.daemon.Task;
import org.apache.storm.executor.Executor;
import org.apache.storm.executor.ExecutorShutdown;
import org.apache.storm.executor.spout.SpoutExecutor;
import org.apache.storm.task.ShellBolt;

/** Reads one executor's part of a sample. */
final class ExecutorProbe {
    final Optional<SpoutProbe> spout;
    final Thinning thinning;

    private final WorkerInternals internals;
    private final Executor executor;
    private final List<Object> components;
    private final Counters counters;
    private final Backlog backlog;
    private final CpuMeter cpu;
    private final Flusher flusher;

    ExecutorProbe(WorkerInternals internals, ExecutorShutdown running, Counters counters) {
        this.internals = internals;
        this.counters = counters;
        executor = internals.executor(running);
        components =
                internals.tasks(running).stream().filter(Objects::nonNull).map(Task::getTaskObject).collect(toList());
        thinning = counters.thinning;
        if (components.stream().anyMatch(ShellBolt.class::isInstance)) {
            thinning.forbid(); // its backlog needs the exact number of executes
        }
        backlog = new Backlog(executor, internals.thread(running), counters);
        cpu = new CpuMeter(internals.thread(running));
        flusher = new Flusher(executor, internals.thread(running));
        spout = executor instanceof SpoutExecutor
                ? Optional.of(new SpoutProbe(internals, executor, internals.thread(running), components))
                : Optional.empty();
    }

    /** Adds every figure but its backlog and its pending tuples. */
    void describe(Json json) {
        json.with("first_task", executor.getTaskIds().get(0));
        counters.describe(json);
        cpu.describe(json, shells());
        spout.ifPresent(probe -> probe.describeThrottling(json));
    }

    long backlog() {
        return backlog.measure(shells());
    }

    void requestFlush() {
        flusher.request();
    }

    /** Subprocesses start when the topology is first activated. */
    private List<ShellSubprocess> shells() {
        if (!executor.getOpenOrPrepareWasCalled().get()) {
            return List.of();
        }
        return components.stream()
                .filter(ShellBolt.class::isInstance)
                .map(bolt -> new ShellSubprocess(internals, (ShellBolt) bolt))
                .collect(toList());
    }
}
