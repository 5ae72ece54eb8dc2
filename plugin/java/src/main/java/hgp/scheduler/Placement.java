package hgp.scheduler;

import static java.util.stream.Collectors.toList;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.storm.scheduler.Cluster;
import org.apache.storm.scheduler.ExecutorDetails;
import org.apache.storm.scheduler.TopologyDetails;
import org.apache.storm.scheduler.WorkerSlot;

/** One topology's workers in one cluster, with executors named by their first tasks. */
final class Placement {
    final Cluster cluster;
    final TopologyDetails topology;
    final SpreadRules spreadRules;

    private final Map<Integer, ExecutorDetails> byFirstTask = new HashMap<>();

    Placement(Cluster cluster, TopologyDetails topology) {
        this.cluster = cluster;
        this.topology = topology;
        spreadRules = new SpreadRules(cluster, topology);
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

    void assign(WorkerSlot slot, List<Integer> executors) {
        cluster.assign(slot, topology.getId(), executors.stream().map(byFirstTask::get).collect(toList()));
    }

    double memoryMb(List<Integer> executors) {
        return executors.stream().map(byFirstTask::get).mapToDouble(topology::getTotalMemReqTask).sum();
    }

    /** Storm undoes nothing, so changes are made on a draft and then committed. */
    Placement draft() {
        return new Placement(new Cluster(cluster), topology);
    }

    void commit(Placement draft) {
        cluster.updateFrom(draft.cluster);
    }
}
