package hgp.scheduler;

import static java.util.stream.Collectors.toList;

import hgp.store.Json;
import hgp.store.UnreadableException;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Comparator;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import org.apache.storm.scheduler.Cluster;
import org.apache.storm.scheduler.ExecutorDetails;
import org.apache.storm.scheduler.SchedulerAssignment;
import org.apache.storm.scheduler.WorkerSlot;

/** The executors in each slot, named by their first tasks. Immutable. */
final class Layout {
    static final Comparator<WorkerSlot> SLOT_ORDER =
            Comparator.comparing(WorkerSlot::getNodeId).thenComparing(WorkerSlot::getPort);
    static final int MAX_NAME_LENGTH = 1000;
    static final Layout EMPTY = new Layout(Map.of());

    private final Map<WorkerSlot, List<Integer>> workers = new TreeMap<>(SLOT_ORDER);

    Layout(Map<WorkerSlot, ? extends Collection<Integer>> workers) {
        workers.forEach((slot, tasks) -> this.workers.put(slot, tasks.stream().sorted().collect(toList())));
    }

    /** The topology's live executors, in their slots. */
    static Layout running(Cluster cluster, String topologyId) {
        SchedulerAssignment assignment = cluster.getAssignmentById(topologyId);
        Map<WorkerSlot, List<Integer>> workers = new TreeMap<>(SLOT_ORDER);
        if (assignment != null) {
            assignment.getExecutorToSlot().forEach((executor, slot) ->
                    workers.computeIfAbsent(slot, any -> new ArrayList<>()).add(executor.getStartTask()));
        }
        return new Layout(workers);
    }

    static Layout parse(List<Json> entries) throws UnreadableException {
        Map<WorkerSlot, List<Integer>> workers = new TreeMap<>(SLOT_ORDER);
        for (Json entry : entries) {
            WorkerSlot slot = new WorkerSlot(entry.text("supervisor", MAX_NAME_LENGTH), entry.integer("port"));
            if (workers.put(slot, entry.integers("executors")) != null) {
                throw new UnreadableException("slot " + slot.getId() + " is listed twice");
            }
        }
        return new Layout(workers);
    }

    static List<Integer> firstTasks(Collection<ExecutorDetails> executors) {
        return executors.stream().map(ExecutorDetails::getStartTask).sorted().collect(toList());
    }

    boolean isEmpty() {
        return workers.isEmpty();
    }

    List<WorkerSlot> slots() {
        return List.copyOf(workers.keySet());
    }

    List<Integer> executors(WorkerSlot slot) {
        return workers.getOrDefault(slot, List.of());
    }

    /** In rising order. One that is placed twice appears twice. */
    List<Integer> executors() {
        return workers.values().stream().flatMap(List::stream).sorted().collect(toList());
    }

    /** The slots whose workers differ in the other layout, or are absent from it. */
    List<WorkerSlot> slotsMissingFrom(Layout other) {
        return workers.keySet().stream()
                .filter(slot -> !workers.get(slot).equals(other.workers.get(slot)))
                .collect(toList());
    }

    Set<String> supervisors() {
        Set<String> supervisors = new HashSet<>();
        workers.keySet().forEach(slot -> supervisors.add(slot.getNodeId()));
        return supervisors;
    }

    List<Json> toJson() {
        return workers.keySet().stream()
                .map(slot -> Json.object()
                        .with("supervisor", slot.getNodeId())
                        .with("port", slot.getPort())
                        .with("executors", workers.get(slot)))
                .collect(toList());
    }

    @Override
    public boolean equals(Object other) {
        return other instanceof Layout && workers.equals(((Layout) other).workers);
    }

    @Override
    public int hashCode() {
        return workers.hashCode();
    }
}
