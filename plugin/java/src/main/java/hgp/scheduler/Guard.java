package hgp.scheduler;

import hgp.store.Json;
import hgp.store.UnreadableException;
import org.apache.storm.scheduler.TopologyDetails;

/** A layout that came from an order, and that the fallback must leave alone. */
final class Guard {
    final int requestedWorkers;

    /** The latest with every executor alive, so it tells which worker has died. */
    final Layout layout;

    Guard(int requestedWorkers, Layout layout) {
        this.requestedWorkers = requestedWorkers;
        this.layout = layout;
    }

    static Guard parse(Json json) throws UnreadableException {
        return new Guard(json.integer("requested_workers"), Layout.parse(json.objects("workers")));
    }

    /** False once the owner has asked for other executors or another number of workers. */
    boolean suits(TopologyDetails topology) {
        return requestedWorkers == topology.getNumWorkers()
                && layout.executors().equals(Layout.firstTasks(topology.getExecutors()));
    }

    Json toJson() {
        return Json.object().with("requested_workers", requestedWorkers).with("workers", layout.toJson());
    }
}
