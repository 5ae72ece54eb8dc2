package hgp.scheduler;

import hgp.store.Json;
import hgp.store.UnreadableException;
import org.apache.storm.scheduler.TopologyDetails;

/** A layout that came from an order, and that the fallback must leave alone. */
final class GuardedLayout {
    final int requestedWorkers;

    /** The last layout in which every executor was alive. A dead worker is one that it has and the cluster lacks. */
    final Layout layout;

    GuardedLayout(int requestedWorkers, Layout layout) {
        this.requestedWorkers = requestedWorkers;
        this.layout = layout;
    }

    static GuardedLayout parse(Json json) throws UnreadableException {
        return new GuardedLayout(json.integer("requested_workers"), Layout.parse(json.objects("workers")));
    }

    /** False once the owner has asked for other executors or another number of workers. */
    boolean matches(TopologyDetails topology) {
        return requestedWorkers == topology.getNumWorkers()
                && layout.executors().equals(Layout.firstTasks(topology.getExecutors()));
    }

    Json toJson() {
        return Json.object().with("requested_workers", requestedWorkers).with("workers", layout.toJson());
    }
}
