package hgp.scheduler;

import static java.util.stream.Collectors.counting;
import static java.util.stream.Collectors.groupingBy;
import static java.util.stream.Collectors.toList;

import java.math.BigDecimal;
import java.math.RoundingMode;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Function;
import org.apache.storm.Config;
import org.apache.storm.generated.SharedMemory;
import org.apache.storm.scheduler.Cluster;
import org.apache.storm.scheduler.ExecutorDetails;
import org.apache.storm.scheduler.SupervisorDetails;
import org.apache.storm.scheduler.TopologyDetails;
import org.apache.storm.scheduler.resource.normalization.NormalizedResourceRequest;
import org.apache.storm.scheduler.resource.strategies.scheduling.ConstraintSolverConfig;

/** What ResourceAwareScheduler checks before it starts a worker. */
final class ResourceAwareRules implements FallbackRules {
    private static final String STORMS_STRATEGIES = "(org\\.apache|backtype)\\.storm\\.scheduler\\.resource\\..*";

    @Override
    public boolean isResourceAware() {
        return true;
    }

    @Override
    public Optional<String> whyDeclined(TopologyDetails topology) {
        String strategy = strategy(topology);
        if (!strategy.matches(STORMS_STRATEGIES)) {
            return FallbackRules.unknown(strategy).whyDeclined(topology);
        }
        if (strategy.contains("RoundRobin") && topology.getConf().get(Config.TOPOLOGY_ISOLATED_MACHINES) != null) {
            return Optional.of("hgp cannot keep its " + Config.TOPOLOGY_ISOLATED_MACHINES);
        }
        return Optional.empty();
    }

    @Override
    public int rank(TopologyDetails topology, String host) {
        if (lists(topology, Config.TOPOLOGY_SCHEDULER_FAVORED_NODES, host)) {
            return -1;
        }
        return lists(topology, Config.TOPOLOGY_SCHEDULER_UNFAVORED_NODES, host) ? 1 : 0;
    }

    @Override
    public Function<String, Optional<String>> objections(TopologyAssignment assignment, List<Integer> executors) {
        NewWorker worker = new NewWorker(assignment, assignment.details(executors));
        Optional<String> anywhere = worker.tooMuchHeap().or(worker::clash);
        Map<String, Optional<String>> known = new HashMap<>();
        return id -> anywhere.or(() -> known.computeIfAbsent(id, worker::objectionOn));
    }

    private static String strategy(TopologyDetails topology) {
        return String.valueOf(topology.getConf().get(Config.TOPOLOGY_SCHEDULER_STRATEGY));
    }

    private static boolean lists(TopologyDetails topology, String key, String host) {
        Object hosts = topology.getConf().get(key);
        return hosts instanceof Collection && ((Collection<?>) hosts).contains(host);
    }

    /** A worker that is yet to be assigned. */
    private static final class NewWorker {
        private static final double ROUNDING = 1e-6;

        private final TopologyAssignment assignment;
        private final Cluster cluster;
        private final TopologyDetails topology;
        private final List<ExecutorDetails> executors;
        private final Map<String, Long> components;
        private final Map<String, Double> requests;
        private final Set<SharedMemory> regions;
        private final Map<String, Set<String>> incompatible;
        private final Map<String, Integer> mostOnANode;

        NewWorker(TopologyAssignment assignment, List<ExecutorDetails> executors) {
            this.assignment = assignment;
            this.executors = executors;
            cluster = assignment.cluster;
            topology = assignment.topology;
            components = count(executors);
            requests = Requests.of(topology, executors);
            if (cluster.getMinWorkerCpu() > 0) {
                requests.merge(Requests.CPU, cluster.getMinWorkerCpu(), Math::max);
            }
            regions = topology.getSharedMemoryRequests(executors);
            // Storm's other strategies ignore the constraints, so their layouts may break them.
            boolean constrained = strategy(topology).endsWith(".ConstraintSolverStrategy");
            ConstraintSolverConfig constraints = constrained ? new ConstraintSolverConfig(topology) : null;
            incompatible = constrained ? constraints.getIncompatibleComponentSets() : Map.of();
            mostOnANode = constrained ? constraints.getMaxNodeCoLocationCnts() : Map.of();
        }

        Optional<String> tooMuchHeap() {
            double heapMb = executors.stream().mapToDouble(topology::getOnHeapMemoryRequirement).sum()
                    + regions.stream().mapToDouble(SharedMemory::get_on_heap).sum();
            double mostMb = topology.getTopologyWorkerMaxHeapSize();
            return heapMb > mostMb + ROUNDING
                    ? Optional.of("a worker would need " + figure(heapMb) + " MB of heap, and "
                            + Config.TOPOLOGY_WORKER_MAX_HEAP_SIZE_MB + " is " + figure(mostMb))
                    : Optional.empty();
        }

        Optional<String> clash() {
            if (executors.size() > 1 && isSet(Config.TOPOLOGY_RAS_ONE_EXECUTOR_PER_WORKER)) {
                return Optional.of("a worker would break " + Config.TOPOLOGY_RAS_ONE_EXECUTOR_PER_WORKER);
            }
            if (components.size() > 1 && isSet(Config.TOPOLOGY_RAS_ONE_COMPONENT_PER_WORKER)) {
                return Optional.of("a worker would break " + Config.TOPOLOGY_RAS_ONE_COMPONENT_PER_WORKER);
            }
            for (String one : components.keySet()) {
                for (String other : incompatible.getOrDefault(one, Set.of())) {
                    if (components.getOrDefault(other, 0L) > (one.equals(other) ? 1 : 0)) {
                        return Optional.of(one + " and " + other + " may not share a worker");
                    }
                }
            }
            return Optional.empty();
        }

        Optional<String> objectionOn(String supervisorId) {
            SupervisorDetails supervisor = cluster.getSupervisorById(supervisorId);
            NormalizedResourceRequest booked = cluster.getAllScheduledResourcesForNode(supervisorId);
            List<ExecutorDetails> neighbours =
                    regions.isEmpty() && mostOnANode.isEmpty() ? List.of() : ownExecutorsOn(supervisorId);
            List<String> faults = new ArrayList<>();

            double memoryMb = booked.getTotalMemoryMb() + memoryMb(neighbours);
            if (memoryMb > supervisor.getTotalMemory() + ROUNDING) {
                faults.add(lack(memoryMb, "MB of memory", supervisor.getTotalMemory()));
            }
            Map<String, Double> taken = booked.getNormalizedResources().toNormalizedMap();
            Map<String, Double> capacity = Requests.capacity(supervisor);
            requests.forEach((name, amount) -> {
                double needed = taken.getOrDefault(name, 0.0) + amount;
                if (needed > capacity.getOrDefault(name, 0.0) + ROUNDING) {
                    faults.add(lack(needed, "of " + name, capacity.getOrDefault(name, 0.0)));
                }
            });
            Map<String, Long> present = count(neighbours);
            components.forEach((name, added) -> {
                long together = added + present.getOrDefault(name, 0L);
                if (together > mostOnANode.getOrDefault(name, Integer.MAX_VALUE)) {
                    faults.add("would run " + together + " executors of " + name + ", and may run "
                            + mostOnANode.get(name));
                }
            });
            return faults.stream().findFirst().map(fault -> "host " + supervisor.getHost() + " " + fault);
        }

        /** A region that is shared within a node is booked already if one of the neighbours uses it. */
        private double memoryMb(List<ExecutorDetails> neighbours) {
            Set<SharedMemory> booked = topology.getSharedMemoryRequests(neighbours);
            double sum = executors.stream().mapToDouble(topology::getTotalMemReqTask).sum();
            for (SharedMemory region : regions) {
                sum += region.get_on_heap() + region.get_off_heap_worker();
                sum += booked.contains(region) ? 0 : region.get_off_heap_node();
            }
            return sum;
        }

        private List<ExecutorDetails> ownExecutorsOn(String supervisorId) {
            Layout running = assignment.running();
            return assignment.details(running.slots().stream()
                    .filter(slot -> slot.getNodeId().equals(supervisorId))
                    .flatMap(slot -> running.executors(slot).stream())
                    .collect(toList()));
        }

        private Map<String, Long> count(List<ExecutorDetails> some) {
            return some.stream().collect(groupingBy(topology::getComponentFromExecutor, TreeMap::new, counting()));
        }

        private boolean isSet(String key) {
            return Boolean.TRUE.equals(topology.getConf().get(key));
        }

        private static String lack(double needed, String unit, double capacity) {
            return "would need " + figure(needed) + " " + unit + ", and has " + figure(capacity);
        }

        private static String figure(double amount) {
            return BigDecimal.valueOf(amount).setScale(2, RoundingMode.HALF_UP).stripTrailingZeros().toPlainString();
        }
    }
}
