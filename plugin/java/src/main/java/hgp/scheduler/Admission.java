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
    private final Map<Placement, Layout> before;
    private final Map<Placement, Layout> granted;
    private final Set<Placement> withdrawn = new HashSet<>();

    /** @param passedOver those whose unassigned executors hgp places without asking */
    Admission(Fallback fallback, Cluster cluster, List<Placement> all, Collection<Placement> passedOver) {
        before = layouts(all);
        fallback.scheduleAll(cluster, passedOver.stream().map(any -> any.topology.getId()).collect(toSet()));
        granted = layouts(all);
        for (Placement placement : all) {
            placement.admitted = passedOver.contains(placement) ? !evicted(placement) : placement.unassigned().isEmpty();
        }
    }

    Layout before(Placement placement) {
        return before.get(placement);
    }

    /** Whether the fallback has taken away a live worker. */
    boolean evicted(Placement placement) {
        return !before.get(placement).slotsMissingFrom(granted.get(placement)).isEmpty();
    }

    /** Whether none of the workers that it was granted runs yet. */
    boolean startsAnew(Placement placement) {
        Layout layout = granted.get(placement);
        return layout.slotsMissingFrom(before.get(placement)).size() == layout.slots().size();
    }

    int grantedWorkers(Placement placement) {
        return granted.get(placement).slots().size();
    }

    /** Frees the slots of the workers that do not run yet. */
    void withdraw(Placement placement) {
        withdrawn.add(placement);
        placement.cluster.freeSlots(placement.running().slotsMissingFrom(before.get(placement)));
    }

    boolean isWithdrawn(Placement placement) {
        return withdrawn.contains(placement);
    }

    private static Map<Placement, Layout> layouts(List<Placement> all) {
        return all.stream().collect(toMap(any -> any, Placement::running));
    }
}
