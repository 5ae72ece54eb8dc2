package hgp.scheduler;

import static java.util.stream.Collectors.toMap;
import static java.util.stream.Collectors.toSet;

import java.util.Collection;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.apache.storm.scheduler.Cluster;

/**
 * One run of a fallback that has tenants. It alone decides which topologies run and which are evicted. The workers
 * that it has just assigned have not started, so hgp may still withdraw them and put their executors elsewhere.
 */
final class Admission {
    private final Map<TopologyAssignment, Layout> before;
    private final Map<TopologyAssignment, Layout> granted;
    private final Set<TopologyAssignment> withdrawn = new HashSet<>();

    /** @param passedOver those whose unassigned executors hgp places without asking */
    Admission(
            Fallback fallback,
            Cluster cluster,
            List<TopologyAssignment> all,
            Collection<TopologyAssignment> passedOver) {
        before = layouts(all);
        fallback.scheduleAll(cluster, passedOver.stream().map(any -> any.topology.getId()).collect(toSet()));
        granted = layouts(all);
        for (TopologyAssignment assignment : all) {
            assignment.admitted = passedOver.contains(assignment)
                    ? !evicted(assignment)
                    : assignment.unassigned().isEmpty();
        }
    }

    Layout before(TopologyAssignment assignment) {
        return before.get(assignment);
    }

    boolean isEvictedOrUnstarted(TopologyAssignment assignment) {
        return evicted(assignment) || (!assignment.admitted && granted.get(assignment).isEmpty());
    }

    /** Whether none of the workers that it was granted runs yet. */
    boolean startsAnew(TopologyAssignment assignment) {
        Layout layout = granted.get(assignment);
        return layout.slotsMissingFrom(before.get(assignment)).size() == layout.slots().size();
    }

    int workers(TopologyAssignment assignment) {
        return granted.get(assignment).slots().size();
    }

    /** Frees the slots of the workers that do not run yet. */
    void withdraw(TopologyAssignment assignment) {
        withdrawn.add(assignment);
        assignment.cluster.freeSlots(assignment.running().slotsMissingFrom(before.get(assignment)));
    }

    boolean isWithdrawn(TopologyAssignment assignment) {
        return withdrawn.contains(assignment);
    }

    /** Whether the fallback has taken away a live worker. */
    private boolean evicted(TopologyAssignment assignment) {
        return !before.get(assignment).slotsMissingFrom(granted.get(assignment)).isEmpty();
    }

    private static Map<TopologyAssignment, Layout> layouts(List<TopologyAssignment> all) {
        return all.stream().collect(toMap(any -> any, TopologyAssignment::running));
    }
}
