package hgp.scheduler;

import static java.util.Comparator.comparing;
import static java.util.stream.Collectors.toList;
import static org.apache.storm.networktopography.DNSToSwitchMapping.DEFAULT_RACK;

import hgp.store.Json;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import org.apache.storm.DaemonConfig;
import org.apache.storm.scheduler.Cluster;
import org.apache.storm.scheduler.ExecutorDetails;
import org.apache.storm.scheduler.SupervisorDetails;
import org.apache.storm.scheduler.TopologyDetails;
import org.apache.storm.utils.ObjectReader;
import org.apache.storm.utils.VersionInfo;

/** The {@code cluster} document, which tells what Thrift does not: ports, racks and supervisors' ids. */
final class ClusterState {
    private ClusterState() {}

    /**
     * It lacks {@code nimbus}, whose look-up may wait for DNS.
     *
     * @param held by id, the topologies that wait for the daemon's layout
     */
    static Json of(Cluster cluster, Fallback fallback, Cordons cordons, Map<String, FirstLayoutWait> held, long nowMs) {
        return Json.document()
                .with("storm_version", VersionInfo.getVersion())
                .with("time_ms", nowMs)
                .with("round_secs", cluster.getConf().get(DaemonConfig.NIMBUS_MONITOR_FREQ_SECS))
                .with("fallback", fallback.scheduler.getClass().getName())
                .with("supervisors", supervisors(cluster, cordons, fallback.rules.reservedHosts(cluster)))
                .with("topologies", cluster.getTopologies().getTopologies().stream()
                        .sorted(comparing(TopologyDetails::getId))
                        .map(topology -> topology(cluster, topology, fallback.rules, held.get(topology.getId())))
                        .collect(toList()));
    }

    static long roundMs(Cluster cluster) {
        return 1000L * ObjectReader.getInt(cluster.getConf().get(DaemonConfig.NIMBUS_MONITOR_FREQ_SECS));
    }

    static List<Json> executors(TopologyDetails topology) {
        return topology.getExecutors().stream()
                .sorted(comparing(ExecutorDetails::getStartTask))
                .map(executor -> executor(topology, executor))
                .collect(toList());
    }

    static Map<String, String> racksByHost(Cluster cluster) {
        Map<String, String> racks = new HashMap<>();
        cluster.getNetworkTopography().forEach((rack, hosts) -> hosts.forEach(host -> racks.put(host, rack)));
        return racks;
    }

    private static List<Json> supervisors(Cluster cluster, Cordons cordons, Set<String> reserved) {
        Map<String, String> racks = racksByHost(cluster);
        return cluster.getSupervisors().values().stream()
                .sorted(comparing(SupervisorDetails::getId))
                .map(supervisor -> Json.object()
                        .with("id", supervisor.getId())
                        .with("host", supervisor.getHost())
                        .with("rack", Objects.toString(racks.get(supervisor.getHost()), DEFAULT_RACK))
                        .with("meta", meta(supervisor))
                        .with("ports", new TreeSet<>(supervisor.getAllPorts()))
                        .with("cpu_percent", supervisor.getTotalCpu())
                        .with("memory_mb", supervisor.getTotalMemory())
                        .with("resources", Requests.capacity(supervisor))
                        .with("reserved", reserved.contains(supervisor.getHost()))
                        .with("blacklisted", cordons.isBlacklisted(supervisor.getHost()))
                        .with("cordoned", cordons.isCordoned(supervisor.getHost())))
                .collect(toList());
    }

    private static Json meta(SupervisorDetails supervisor) {
        Json meta = Json.object();
        if (supervisor.getSchedulerMeta() instanceof Map) {
            ((Map<?, ?>) supervisor.getSchedulerMeta())
                    .forEach((key, value) -> meta.with(String.valueOf(key), String.valueOf(value)));
        }
        return meta;
    }

    private static Json topology(Cluster cluster, TopologyDetails topology, FallbackRules rules, FirstLayoutWait held) {
        int workers = held == null ? cluster.getAssignedNumWorkers(topology) : held.grantedWorkers;
        Json scheduling = Json.object()
                .with("requests", requests(topology))
                .with("least_worker_cpu_percent", Math.max(cluster.getMinWorkerCpu(), 0))
                .with("resource_aware_workers", rules.isResourceAware() ? workers : null)
                .with("declined", rules.whyDeclined(topology).orElse(null));
        Json json = Json.object()
                .with("id", topology.getId())
                .with("name", topology.getName())
                .with("requested_workers", topology.getNumWorkers())
                .with("workers", Layout.running(cluster, topology.getId()).toJson())
                .with("executors", executors(topology))
                .with("scheduling", scheduling);
        return held == null
                ? json
                : json.with("held_since_ms", held.heldSinceMs()).with("saved_layout", held.saved().toJson());
    }

    /** By component, what each of its executors asks for. */
    private static Json requests(TopologyDetails topology) {
        Json requests = Json.object();
        new TreeMap<>(topology.getComponentToExecutors()).forEach((component, executors) ->
                requests.with(component, Requests.of(topology, List.of(executors.iterator().next()))));
        return requests;
    }

    private static Json executor(TopologyDetails topology, ExecutorDetails executor) {
        return Json.object()
                .with("first_task", executor.getStartTask())
                .with("last_task", executor.getEndTask())
                .with("component", topology.getComponentFromExecutor(executor))
                .with("heap_mb", Objects.requireNonNullElse(topology.getOnHeapMemoryRequirement(executor), 0.0))
                .with("offheap_mb", Objects.requireNonNullElse(topology.getOffHeapMemoryRequirement(executor), 0.0));
    }
}
