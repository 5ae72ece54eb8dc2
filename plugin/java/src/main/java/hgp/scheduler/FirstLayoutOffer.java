package hgp.scheduler;

import hgp.store.Json;
import hgp.store.UnreadableException;
import java.util.Set;
import org.apache.storm.scheduler.TopologyDetails;

/** The node {@code offer}: a daemon stands ready to plan the first layout of each topology that opted in. */
final class FirstLayoutOffer {
    static final String PATH = "offer";
    private static final String MANAGED = "topology.hgp.managed";

    /** Opted in by the daemon's settings. */
    private final Set<String> names;

    FirstLayoutOffer(Json document) throws UnreadableException {
        names = Set.copyOf(document.texts("managed"));
    }

    static boolean optsInItself(TopologyDetails topology) {
        return String.valueOf(topology.getConf().get(MANAGED)).strip().equalsIgnoreCase("true");
    }

    boolean lists(TopologyDetails topology) {
        return names.contains(topology.getName());
    }
}
