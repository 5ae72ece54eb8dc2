package hgp.scheduler;

import hgp.store.Json;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import org.apache.storm.Config;
import org.apache.storm.daemon.nimbus.Nimbus;
import org.apache.storm.metric.StormMetricsRegistry;
import org.apache.storm.scheduler.Cluster;
import org.apache.storm.scheduler.ExecutorDetails;
import org.apache.storm.scheduler.SchedulerAssignment;
import org.apache.storm.scheduler.SchedulerAssignmentImpl;
import org.apache.storm.scheduler.SupervisorDetails;
import org.apache.storm.scheduler.Topologies;
import org.apache.storm.scheduler.TopologyDetails;
import org.apache.storm.scheduler.WorkerSlot;
import org.apache.storm.scheduler.resource.normalization.ResourceMetrics;
import org.apache.storm.testing.TestWordSpout;
import org.apache.storm.topology.SpoutDeclarer;
import org.apache.storm.topology.TopologyBuilder;
import org.apache.storm.utils.Utils;

/**
 * Makes each round's real {@link Cluster} as Nimbus does, and keeps what the scheduler left in it. Supervisors
 * a and b stand in one rack, c in another. Each has ports 1 to 3, and memory for eight executors.
 */
final class SimulatedNimbus {
    static final Map<String, Object> CONF = Utils.readDefaultConfig();

    final Set<String> supervisors = new HashSet<>(Set.of("a", "b", "c"));
    final Map<String, String> hosts = new HashMap<>(Map.of("a", "host-a", "b", "host-b", "c", "host-c"));
    final Set<String> blacklist = new HashSet<>();
    final Map<String, Object> conf = new HashMap<>(CONF);

    /** By supervisor, what it has beside the usual resources, or in their place. */
    final Map<String, Map<String, Double>> resources = new HashMap<>();

    private final Map<String, TopologyDetails> topologies = new HashMap<>();
    private final Set<WorkerSlot> deadPorts = new HashSet<>();
    private Map<String, SchedulerAssignment> assignments = new HashMap<>();
    private Cluster last;

    /** "a1=1,2 b3=3" has executors 1 and 2 on port 1 of supervisor a, and executor 3 on port 3 of b. */
    static Layout layout(String text) {
        Map<WorkerSlot, List<Integer>> workers = new HashMap<>();
        for (String worker : text.split(" ")) {
            workers.put(slot(worker), Arrays.stream(worker.substring(3).split(","))
                    .filter(task -> !task.isEmpty())
                    .map(Integer::valueOf)
                    .collect(Collectors.toList()));
        }
        return new Layout(workers);
    }

    /** Also what a rebalance does: the topology comes to the next round with no assignment. */
    void submit(String id, int executors, int workers) {
        submit(id, executors, workers, Map.of());
    }

    void submit(String id, int executors, int workers, Map<String, Object> ownConf) {
        submit(id, executors, workers, ownConf, spout -> {});
    }

    void submit(String id, int executors, int workers, Map<String, Object> ownConf, Consumer<SpoutDeclarer> requests) {
        TopologyBuilder builder = new TopologyBuilder();
        requests.accept(builder.setSpout("spout", new TestWordSpout(), executors));
        Map<ExecutorDetails, String> components = new HashMap<>();
        for (int task = 1; task <= executors; task++) {
            components.put(new ExecutorDetails(task, task), "spout");
        }
        Map<String, Object> whole = new HashMap<>(CONF);
        whole.putAll(Map.of(Config.TOPOLOGY_NAME, id, Config.TOPOLOGY_ACKER_EXECUTORS, 0));
        whole.putAll(ownConf);
        String owner = (String) whole.getOrDefault(Config.TOPOLOGY_SUBMITTER_USER, "owner");
        topologies.put(id, new TopologyDetails(id, whole, builder.createTopology(), workers, components, owner));
        assignments.remove(id);
    }

    void kill(String id) {
        topologies.remove(id);
        assignments.remove(id);
    }

    void place(String id, String text) {
        Layout layout = layout(text);
        Map<ExecutorDetails, WorkerSlot> slots = new HashMap<>();
        for (WorkerSlot slot : layout.slots()) {
            layout.executors(slot).forEach(task -> slots.put(new ExecutorDetails(task, task), slot));
        }
        assignments.put(id, new SchedulerAssignmentImpl(id, slots, null, null));
    }

    /** Its executors come unassigned, and its port is hidden for one round. */
    void killWorker(String id, String name) {
        Map<ExecutorDetails, WorkerSlot> slots = new HashMap<>(assignments.get(id).getExecutorToSlot());
        slots.values().removeIf(slot(name)::equals);
        assignments.put(id, new SchedulerAssignmentImpl(id, slots, null, null));
        deadPorts.add(slot(name));
    }

    void round(Consumer<Cluster> scheduler) {
        Map<String, SupervisorDetails> details = new HashMap<>();
        for (String id : supervisors) {
            List<Integer> ports = new ArrayList<>(List.of(1, 2, 3));
            ports.removeIf(port -> deadPorts.contains(new WorkerSlot(id, port)));
            Map<String, Double> capacity = new HashMap<>(
                    Map.of(Config.SUPERVISOR_MEMORY_CAPACITY_MB, 1024.0, Config.SUPERVISOR_CPU_CAPACITY, 400.0));
            capacity.putAll(resources.getOrDefault(id, Map.of()));
            details.put(id, new SupervisorDetails(id, hosts.get(id), Map.of("zone", id), ports, capacity));
        }
        Cluster cluster = new Cluster(
                new Nimbus.StandaloneINimbus(),
                new ResourceMetrics(new StormMetricsRegistry()),
                details,
                assignments,
                new Topologies(topologies),
                conf);
        cluster.setNetworkTopography(Map.of("near", List.of("host-a", "host-b"), "far", List.of("host-c")));
        cluster.setBlacklistedHosts(blacklist);
        cluster.setStatusMap(last == null ? Map.of() : last.getStatusMap());
        scheduler.accept(cluster);
        assignments = cluster.getAssignments();
        deadPorts.clear();
        last = cluster;
    }

    /** After the last round. */
    Layout running(String id) {
        return Layout.running(last, id);
    }

    String status(String id) {
        return last.getStatus(id);
    }

    Json order(String orderId, String topologyId, String after) {
        return Json.document()
                .with("id", orderId)
                .with("topology_id", topologyId)
                .with("when", "now")
                .with("expires_ms", Long.MAX_VALUE)
                .with("requested_workers", topologies.get(topologyId).getNumWorkers())
                .with("before", running(topologyId).toJson())
                .with("after", layout(after).toJson());
    }

    private static WorkerSlot slot(String name) {
        return new WorkerSlot(name.substring(0, 1), name.charAt(1) - '0');
    }
}
