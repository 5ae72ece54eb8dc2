package hgp.scheduler;

import static java.nio.charset.StandardCharsets.UTF_8;

import hgp.store.Json;
import hgp.store.UnreadableException;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.UUID;
import java.util.concurrent.TimeUnit;
import org.apache.storm.generated.ComponentCommon;
import org.apache.storm.scheduler.TopologyDetails;

/** A node under {@code layouts}: the last guarded layout of a topology's name, which outlives the topology. */
final class SavedLayout {
    static final long LIFE_MS = TimeUnit.DAYS.toMillis(30);
    private static final long RENEWAL_MS = TimeUnit.DAYS.toMillis(1);
    private static final String KEYS_OF_PLACEMENT =
            "topology\\.(hgp\\..*|ras\\..*|scheduler\\..*|spread\\.components|worker\\.max\\.heap\\.size\\.mb)";

    /** When it was last known to run. */
    final long timeMs;

    /** Whether a daemon's settings opted the name in, when one last made an offer. */
    final boolean listed;

    private final String fingerprint;
    private final Layout layout;

    SavedLayout(TopologyDetails topology, Layout layout, boolean listed, long nowMs) {
        timeMs = nowMs;
        this.listed = listed;
        fingerprint = fingerprint(topology);
        this.layout = layout;
    }

    SavedLayout(Json document) throws UnreadableException {
        timeMs = document.number("time_ms");
        listed = document.flag("listed");
        fingerprint = document.text("fingerprint", Layout.MAX_NAME_LENGTH);
        layout = Layout.parse(document.objects("workers"));
    }

    boolean isCurrent(Layout running, boolean isListed, long nowMs) {
        return layout.equals(running) && listed == isListed && nowMs - timeMs < RENEWAL_MS;
    }

    /** The same workers, in free slots near their old ones. Empty if the topology differs, or does not fit. */
    Optional<Layout> onFreeSlots(TopologyAssignment assignment) {
        if (!fingerprint.equals(fingerprint(assignment.topology))) {
            return Optional.empty();
        }
        try {
            OrderApplier.checkExecutors(layout, assignment);
            TopologyAssignment draft = assignment.draft();
            Repairer.placeNear(draft, layout, layout.slots());
            OrderApplier.checkMemory(draft.running().supervisors(), assignment.cluster, draft.cluster);
            return draft.unassigned().isEmpty() ? Optional.of(draft.running()) : Optional.empty();
        } catch (OrderRefusedException refusal) {
            return Optional.empty();
        }
    }

    Json toJson() {
        return Json.document()
                .with("time_ms", timeMs)
                .with("listed", listed)
                .with("fingerprint", fingerprint)
                .with("workers", layout.toJson());
    }

    /** A hash of the topology's shape and rules of placement. New code alone does not change it. */
    private static String fingerprint(TopologyDetails topology) {
        Map<String, Object> conf = new TreeMap<>(topology.getConf());
        conf.keySet().removeIf(key -> !key.matches(KEYS_OF_PLACEMENT));
        TreeSet<String> streams = new TreeSet<>();
        topology.getTopology().get_bolts().forEach((name, bolt) -> addInputs(name, bolt.get_common(), streams));
        Json whole = Json.object()
                .with("workers", topology.getNumWorkers())
                .with("executors", ClusterState.executors(topology))
                .with("streams", streams)
                .with("conf", conf);
        return UUID.nameUUIDFromBytes(whole.toString().getBytes(UTF_8)).toString();
    }

    private static void addInputs(String bolt, ComponentCommon wiring, TreeSet<String> streams) {
        wiring.get_inputs().forEach((stream, grouping) -> streams.add(String.join("/",
                stream.get_componentId(), stream.get_streamId(), bolt, grouping.getSetField().getFieldName())));
    }
}
