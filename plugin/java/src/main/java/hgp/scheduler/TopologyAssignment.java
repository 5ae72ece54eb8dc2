package hgp.scheduler;

import static java.util.stream.Collectors.toList;

import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Function;
import org.apache.storm.scheduler.Cluster;
import org.apache.storm.scheduler.ExecutorDetails;
import org.apache.storm.scheduler.TopologyDetails;
import org.apache.storm.scheduler.WorkerSlot;

/** Reads and changes one topology's workers in a round's cluster. Executors are named by their first tasks. */
final class TopologyAssignment {
    final Cluster cluster;
    final TopologyDetails topology;
    final FallbackRules fallbackRules;
    final SpreadRules spreadRules;

    /** False if the fallback keeps it waiting in this round, in which case hgp starts none of its workers either. */
    boolean admitted = true;

    private final Map<Integer, ExecutorDetails> byFirstTask = new HashMap<>();

    TopologyAssignment(Cluster cluster, TopologyDetails topology, FallbackRules fallbackRules) {
        this.cluster = cluster;
        this.topology = topology;
        this.fallbackRules = fallbackRules;
        spreadRules = new SpreadRules(cluster, topology, fallbackRules);
        topology.getExecutors().forEach(executor -> byFirstTask.put(executor.getStartTask(), executor));
    }

    Layout running() {
        return Layout.running(cluster, topology.getId());
    }

    List<Integer> unassigned() {
        return Layout.firstTasks(cluster.getUnassignedExecutors(topology));
    }

    boolean has(int executor) {
        return byFirstTask.containsKey(executor);
    }

    List<ExecutorDetails> details(List<Integer> executors) {
        return executors.stream().map(byFirstTask::get).collect(toList());
    }

    /** Why only the fallback may place its workers. */
    Optional<String> whyDeclined() {
        return fallbackRules.whyDeclined(topology);
    }

    /** For a free slot of a live supervisor, why the fallback would not start this worker there. */
    Function<WorkerSlot, Optional<String>> objections(List<Integer> executors) {
        return fallbackRules.objections(this, executors).compose(WorkerSlot::getNodeId);
    }

    void assign(WorkerSlot slot, List<Integer> executors) {
        cluster.assign(slot, topology.getId(), details(executors));
    }

    /** False if the fallback's rules forbid it. */
    boolean tryToAssign(WorkerSlot slot, List<Integer> executors) {
        boolean allowed = objections(executors).apply(slot).isEmpty();
        if (allowed) {
            assign(slot, executors);
        }
        return allowed;
    }

    double memoryMb(List<Integer> executors) {
        return details(executors).stream().mapToDouble(topology::getTotalMemReqTask).sum();
    }

    /** Storm undoes nothing, so changes are made on a draft and then committed. */
    TopologyAssignment draft() {
        return new TopologyAssignment(new Cluster(cluster), topology, fallbackRules);
    }

    /** A cluster goes on booking a freed worker's shared memory, and only a copy of it does not. */
    TopologyAssignment draftWithout(Collection<WorkerSlot> slots) {
        TopologyAssignment draft = draft();
        draft.cluster.freeSlots(slots);
        return topology.getTopology().get_shared_memory_size() == 0 ? draft : draft.draft();
    }

    void commit(TopologyAssignment draft) {
        cluster.updateFrom(draft.cluster);
    }
}
