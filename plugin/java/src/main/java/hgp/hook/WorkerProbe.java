package hgp.hook;

import static java.util.Comparator.comparing;
import static java.util.stream.Collectors.toList;

import hgp.store.Codec;
import hgp.store.Json;
import java.lang.management.ManagementFactory;
import java.lang.management.RuntimeMXBean;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.concurrent.TimeUnit;
import org.apache.storm.Config;
import org.apache.storm.daemon.worker.WorkerState;
import org.apache.storm.executor.Executor;
import org.apache.storm.executor.ExecutorShutdown;
import org.apache.storm.generated.NodeInfo;
import org.apache.storm.messaging.IConnection;
import org.apache.storm.task.WorkerTopologyContext;
import org.apache.storm.utils.ConfigUtils;
import org.apache.storm.utils.ObjectReader;

/** Reads a worker's sample. */
final class WorkerProbe {
    private static final RuntimeMXBean JVM = ManagementFactory.getRuntimeMXBean();
    private static final ProcessHandle PROCESS = ProcessHandle.current();

    /** A paused spout with ackers reads its whole queue every 100 ms. */
    private static final long ANSWER_NANOS = TimeUnit.MILLISECONDS.toNanos(400);

    final WorkerState worker;
    final WorkerSteering steering;
    final MoveFollower moves;

    private final WorkerTopologyContext context;
    private final List<ExecutorProbe> executors = new ArrayList<>();
    private final Json launchConf;
    private final long waitCpuNanos = CpuMeter.timeOneWait();
    private long renewedAtMs = JVM.getUptime();
    private ReceivedBytes received;
    private ReceiverFlusher receiverFlusher;

    WorkerProbe(WorkerInternals internals, WorkerState worker, List<ExecutorShutdown> running) {
        this.worker = worker;
        context = worker.getWorkerTopologyContext();
        steering = new WorkerSteering(internals, context, running);
        moves = new MoveFollower(worker);
        launchConf = LaunchConf.of(worker.getConf(), worker.getTopologyConf());
        boolean sizesCounted =
                Boolean.TRUE.equals(worker.getTopologyConf().get(Config.TOPOLOGY_SERIALIZED_MESSAGE_SIZE_METRICS));
        for (ExecutorShutdown each : running.stream().sorted(comparing(WorkerProbe::firstTask)).collect(toList())) {
            Executor executor = internals.executor(each);
            Counters counters = (Counters) executor.getSharedExecutorData().get(Counters.KEY);
            if (counters != null) {
                executors.add(new ExecutorProbe(internals, each, counters));
            } else if (firstTask(each) < 0 && sizesCounted) {
                received = new ReceivedBytes(executor, internals.receivedBytes(worker.getReceiver()));
            }
        }
        boolean batched = ObjectReader.getInt(worker.getTopologyConf().get(Config.TOPOLOGY_PRODUCER_BATCH_SIZE)) > 1;
        // Storm's LocalCluster has no Netty.
        if (batched && !ConfigUtils.isLocalMode(worker.getConf())) {
            receiverFlusher = new ReceiverFlusher(worker, internals.receivingThreads(worker.getReceiver()));
        }
    }

    String nodeName() {
        return String.join("@",
                Codec.escape(worker.getTopologyId()),
                Codec.escape(context.getAssignmentId()),
                Integer.toString(worker.getPort()),
                Long.toString(PROCESS.pid()));
    }

    /** @param moving whether a pause is hgp's own, in which spouts are to commit */
    Json read(boolean moving) throws InterruptedException {
        boolean active = worker.getIsTopologyActive().get();
        adjustThinning(active);
        List<Json> readings = executors.stream().map(any -> Json.object()).collect(toList());
        if (!active) {
            describePending(readings, moving);
        }
        // Backlogs are read before counters, so a tuple that is processed in between shows in the counters.
        List<Long> backlogs = executors.stream().map(ExecutorProbe::backlog).collect(toList());
        backlogs.set(0, backlogs.get(0) + worker.getTransferQueue().size());
        long uptimeMs = JVM.getUptime();
        for (int index = 0; index < executors.size(); index++) {
            executors.get(index).describe(readings.get(index).with("backlog", backlogs.get(index)));
        }
        return Json.document()
                .with("topology_id", worker.getTopologyId())
                .with("supervisor", context.getAssignmentId())
                .with("port", worker.getPort())
                .with("pid", PROCESS.pid())
                .with("started_ms", JVM.getStartTime())
                .with("uptime_ms", uptimeMs)
                .with("active", active)
                .with("process_cpu_ns", PROCESS.info().totalCpuDuration().orElse(Duration.ZERO).toNanos())
                .with("wait_cpu_ns", waitCpuNanos)
                .with("launch_conf", launchConf)
                .with("executors", readings)
                .with("routes", routes())
                .with("received", received == null ? List.of() : received.read());
    }

    /** Does nothing unless the topology is paused. */
    void requestFlush() {
        executors.forEach(ExecutorProbe::requestFlush);
        if (receiverFlusher != null) {
            receiverFlusher.request();
        }
    }

    /** Equal counts in two paused samples mean a drained topology, so no event between them may be skipped. */
    private void adjustThinning(boolean active) {
        long nowMs = JVM.getUptime();
        for (ExecutorProbe executor : executors) {
            if (active) {
                executor.thinning.renew(nowMs - renewedAtMs);
            } else {
                executor.thinning.suspend();
            }
        }
        renewedAtMs = nowMs;
    }

    private void describePending(List<Json> readings, boolean commit) throws InterruptedException {
        executors.forEach(executor -> executor.spout.ifPresent(spout -> spout.ask(commit)));
        long deadlineNanos = System.nanoTime() + ANSWER_NANOS;
        for (int index = 0; index < executors.size(); index++) {
            Optional<SpoutProbe> spout = executors.get(index).spout;
            if (spout.isPresent()) {
                spout.get().describePending(readings.get(index), deadlineNanos);
            }
        }
    }

    private List<Json> routes() {
        Map<NodeInfo, List<Integer>> tasksBySlot = new HashMap<>();
        new TreeMap<>(context.getTaskToNodePort().get())
                .forEach((task, slot) -> tasksBySlot.computeIfAbsent(slot, any -> new ArrayList<>()).add(task));
        List<Json> routes = new ArrayList<>();
        tasksBySlot.forEach((slot, tasks) -> routes.add(Json.object()
                .with("supervisor", slot.get_node())
                .with("port", slot.get_port_iterator().next())
                .with("tasks", tasks)
                .with("connected", worker.getLocalTaskIds().containsAll(tasks) || isConnected(slot))));
        return routes;
    }

    /** Storm drops what it sends to a worker that it is not connected to. */
    private boolean isConnected(NodeInfo slot) {
        IConnection connection = worker.getCachedNodeToPortSocket().get().get(slot);
        return connection != null && WorkerState.isConnectionReady(connection);
    }

    private static long firstTask(ExecutorShutdown executor) {
        return executor.getExecutorId().get(0);
    }
}
