package hgp.scheduler;

import static java.util.Comparator.comparing;
import static java.util.stream.Collectors.toList;

import hgp.store.DocumentStore;
import hgp.store.Json;
import hgp.store.ReadLimit;
import hgp.store.UnreadableException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.apache.storm.shade.org.apache.zookeeper.CreateMode;
import org.apache.storm.shade.org.apache.zookeeper.KeeperException;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The folder {@code layouts}, and a copy of it for the rounds. Only {@link #byName} is for another thread. */
final class SavedLayouts {
    static final String FOLDER = "layouts";
    private static final Logger LOG = LoggerFactory.getLogger(SavedLayouts.class);
    private static final int MOST = 1000;

    private volatile Map<String, SavedLayout> byName = Map.of();
    private Map<String, Long> stamps = Map.of();

    /** By the names of their nodes. */
    Map<String, SavedLayout> byName() {
        return byName;
    }

    /** It leaves a watch on the folder and on each node. */
    void read(DocumentStore store) throws Exception {
        Map<String, Long> found = new HashMap<>();
        for (String name : store.names(FOLDER).stream().limit(2 * MOST).collect(toList())) {
            try {
                store.stamp(path(name)).ifPresent(stamp -> found.put(name, stamp));
            } catch (KeeperException.NoAuthException e) {
                // It is someone else's node.
            }
        }
        if (!found.equals(stamps)) {
            Map<String, SavedLayout> layouts = new HashMap<>();
            ReadLimit shared = ReadLimit.largest();
            for (String name : found.keySet()) {
                load(store, name, shared).ifPresent(layout -> layouts.put(name, layout));
            }
            byName = layouts;
            stamps = found;
        }
    }

    /** Saves those of the running topologies, and deletes those that have expired or are too many. */
    void write(DocumentStore store, Acls acls, Map<String, SavedLayout> running, long nowMs) throws Exception {
        Map<String, SavedLayout> all = new HashMap<>(byName);
        for (Map.Entry<String, SavedLayout> entry : running.entrySet()) {
            SavedLayout earlier = all.put(entry.getKey(), entry.getValue());
            if (earlier == null || earlier.timeMs != entry.getValue().timeMs) {
                String path = path(entry.getKey());
                store.write(path, entry.getValue().toJson(), acls.acl(path), CreateMode.PERSISTENT);
            }
        }
        byName = all;
        List<String> newestFirst = all.keySet().stream()
                .sorted(comparing(name -> -all.get(name).timeMs))
                .collect(toList());
        for (int rank = 0; rank < newestFirst.size(); rank++) {
            String name = newestFirst.get(rank);
            if (!running.containsKey(name) && (rank >= MOST || nowMs - all.get(name).timeMs > SavedLayout.LIFE_MS)) {
                store.delete(path(name));
            }
        }
    }

    private static Optional<SavedLayout> load(DocumentStore store, String name, ReadLimit limit) throws Exception {
        try {
            Optional<Json> document = store.read(path(name), limit);
            return document.isPresent() ? Optional.of(new SavedLayout(document.get())) : Optional.empty();
        } catch (UnreadableException | KeeperException.NoAuthException e) {
            LOG.warn("hgp passes over its node {}: {}", path(name), e.getMessage());
            return Optional.empty();
        }
    }

    private static String path(String name) {
        return FOLDER + "/" + name;
    }
}
