package hgp.scheduler;

import static java.util.Collections.disjoint;
import static java.util.stream.Collectors.counting;
import static java.util.stream.Collectors.groupingBy;
import static java.util.stream.Collectors.toList;
import static java.util.stream.Collectors.toSet;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.Predicate;
import java.util.function.ToLongFunction;
import java.util.stream.Stream;
import org.apache.storm.scheduler.Cluster;
import org.apache.storm.scheduler.SupervisorDetails;
import org.apache.storm.scheduler.TopologyDetails;
import org.apache.storm.scheduler.WorkerSlot;

/** Where a topology's {@link Spread} lets its next worker start, in the cluster as it is at each call. */
final class SpreadRules {
    private final Cluster cluster;
    private final TopologyDetails topology;
    private final FallbackRules fallbackRules;
    private final Spread spread;

    SpreadRules(Cluster cluster, TopologyDetails topology, FallbackRules fallbackRules) {
        this.cluster = cluster;
        this.topology = topology;
        this.fallbackRules = fallbackRules;
        spread = new Spread(topology.getConf());
    }

    boolean limitAnything() {
        return spread.limitsAnything();
    }

    /** The free slots on hosts that may take one more worker. */
    List<WorkerSlot> allowedSlots() {
        ToLongFunction<String> room = roomByHost();
        return freeSlots().filter(slot -> room.applyAsLong(host(slot)) > 0).collect(toList());
    }

    /** How many more workers can start. */
    int roomForWorkers() {
        ToLongFunction<String> room = roomByHost();
        Map<String, Long> free = allowedSlots().stream().collect(groupingBy(this::host, counting()));
        return (int) free.keySet().stream().mapToLong(host -> Math.min(free.get(host), room.applyAsLong(host))).sum();
    }

    /** Whether it lacks a worker, and only these rules keep it from the free slots. */
    boolean barEveryFreeSlot() {
        return limitAnything()
                && (fallbackRules.isResourceAware()
                        ? cluster.needsSchedulingRas(topology)
                        : cluster.needsScheduling(topology))
                && freeSlots().findAny().isPresent()
                && allowedSlots().isEmpty();
    }

    /**
     * True for a slot if, with a worker there, the remaining workers could not reach enough racks.
     *
     * @param workersToStart counts the one that is being placed
     */
    Predicate<WorkerSlot> leavesTooFewRacks(int workersToStart) {
        Map<String, String> racks = ClusterState.racksByHost(cluster);
        Set<String> spanned = racksSpanned();
        boolean needsNewRack = spread.minRacks - spanned.size() >= workersToStart;
        return slot -> needsNewRack && spanned.contains(racks.get(host(slot)));
    }

    /** For {@code sched_status}. */
    List<String> notes() {
        List<String> notes = new ArrayList<>(spread.faults);
        if (barEveryFreeSlot()) {
            notes.add(spread.fixedPorts.isEmpty()
                    ? Spread.MAX_WORKERS_PER_NODE + " allows no more workers"
                    : "every host with a free slot has a worker with one of its fixed ports");
        }
        int most = spread.fixedPorts.isEmpty() ? spread.maxWorkersPerNode : 1;
        if (fallbackRules.isResourceAware() && workersByHost().values().stream().anyMatch(count -> count > most)) {
            notes.add("a host runs more than " + most + " of its workers");
        }
        if (spread.minRacks > 1 && racksSpanned().size() < spread.minRacks) {
            notes.add("it spans " + racksSpanned().size() + " of the " + spread.minRacks + " racks that it asks for");
        }
        return notes;
    }

    private ToLongFunction<String> roomByHost() {
        if (!spread.fixedPorts.isEmpty()) {
            Set<String> taken = hostsWithPortTaken();
            return host -> taken.contains(host) ? 0 : 1;
        }
        Map<String, Long> workers = workersByHost();
        return host -> spread.maxWorkersPerNode - workers.getOrDefault(host, 0L);
    }

    private Stream<WorkerSlot> freeSlots() {
        Set<String> reserved = fallbackRules.reservedHosts(cluster);
        return cluster.getAvailableSlots().stream().filter(slot -> !reserved.contains(host(slot)));
    }

    private Map<String, Long> workersByHost() {
        return hosts(topology).collect(groupingBy(host -> host, counting()));
    }

    private Set<String> hostsWithPortTaken() {
        return cluster.getTopologies().getTopologies().stream()
                .filter(any -> !disjoint(spread.fixedPorts, new Spread(any.getConf()).fixedPorts))
                .flatMap(this::hosts)
                .collect(toSet());
    }

    private Set<String> racksSpanned() {
        return hosts(topology).map(ClusterState.racksByHost(cluster)::get).filter(Objects::nonNull).collect(toSet());
    }

    /** One for each worker. */
    private Stream<String> hosts(TopologyDetails any) {
        return cluster.getUsedSlotsByTopologyId(any.getId()).stream().map(this::host);
    }

    /** A worker can outlive its supervisor, and then Storm no longer tells its host. */
    private String host(WorkerSlot slot) {
        SupervisorDetails supervisor = cluster.getSupervisorById(slot.getNodeId());
        return supervisor == null ? slot.getNodeId() : supervisor.getHost();
    }
}
