package hgp.scheduler;

import hgp.store.DocumentStore;
import hgp.store.Json;
import hgp.store.ReadLimit;
import hgp.store.UnreadableException;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.function.BiFunction;
import org.apache.storm.shade.org.apache.zookeeper.KeeperException;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * A folder in ZooKeeper with a document for each topology, whose size is limited by that topology's tasks.
 *
 * <p>A standby has no rounds, and so knows no topology. Nodes of unknown topologies share one limit on their size,
 * and those that do not fit are deferred until a round has told which topologies exist.
 */
final class TopologyDocuments<T> {
    private static final Logger LOG = LoggerFactory.getLogger(TopologyDocuments.class);
    private static final int MAX_UNKNOWN_NODES = 2000;
    private static final int LISTING_ATTEMPTS = 3;
    private static final long LISTING_RETRY_NANOS = TimeUnit.MINUTES.toNanos(10);

    interface Parser<T> {
        T parse(Json document) throws UnreadableException;
    }

    /** What one pass found, by the names of the nodes. */
    static final class Contents<T> {
        final Map<String, T> documents = new HashMap<>();

        /** These were not read, and have a placeholder among the documents. */
        final Set<String> deferred = new HashSet<>();

        /** If not, only the nodes of known topologies were looked for. */
        boolean listed;

        /** Of the nodes of known topologies, which are parsed once for each time that they are written. */
        private final Map<String, Long> stamps = new HashMap<>();
    }

    private final String path;
    private final Parser<T> parser;
    private final BiFunction<Long, String, T> placeholder;
    private Contents<T> last = new Contents<>();
    private int failedListings;
    private long lastListingNanos;

    /** @param placeholder makes the document for an unreadable node, from the node's stamp and the fault */
    TopologyDocuments(String path, Parser<T> parser, BiFunction<Long, String, T> placeholder) {
        this.path = path;
        this.parser = parser;
        this.placeholder = placeholder;
    }

    String path(String name) {
        return path + "/" + name;
    }

    /**
     * It leaves a watch on the folder and on each node that it reads.
     *
     * @param tasks of each known topology, by the name of its node
     */
    Contents<T> read(DocumentStore store, Map<String, Integer> tasks) throws Exception {
        Contents<T> found = new Contents<>();
        Optional<List<String>> listing = list(store);
        found.listed = listing.isPresent();
        ReadLimit shared = ReadLimit.largest();
        int unknown = 0;
        for (String name : listing.orElse(List.copyOf(tasks.keySet()))) {
            try {
                if (tasks.containsKey(name)) {
                    readKnown(store, name, tasks.get(name), found);
                } else if (++unknown > MAX_UNKNOWN_NODES
                        || shared.isSpent()
                        || !readUnknown(store, name, shared, found)) {
                    found.deferred.add(name);
                    found.documents.put(name, placeholder.apply(0L, "its topology is unknown"));
                }
            } catch (KeeperException.NoAuthException e) {
                found.documents.put(name, placeholder.apply(0L, "its ACL keeps the scheduler out"));
            }
        }
        last = found;
        return found;
    }

    /** ZooKeeper's client drops the connection over an answer that is too long for it. */
    private Optional<List<String>> list(DocumentStore store) throws Exception {
        if (failedListings >= LISTING_ATTEMPTS && System.nanoTime() - lastListingNanos < LISTING_RETRY_NANOS) {
            return Optional.empty();
        }
        lastListingNanos = System.nanoTime();
        try {
            List<String> names = store.names(path);
            failedListings = 0;
            return Optional.of(names);
        } catch (KeeperException.ConnectionLossException e) {
            if (++failedListings >= LISTING_ATTEMPTS) {
                LOG.warn("hgp's folder {} is too large to list. Delete the nodes that name no topology.", path);
            }
            throw e;
        }
    }

    private void readKnown(DocumentStore store, String name, int tasks, Contents<T> found) throws Exception {
        Optional<Long> stamp = store.stamp(path(name));
        if (stamp.isEmpty()) {
            return;
        }
        Optional<T> document;
        try {
            document = stamp.get().equals(last.stamps.get(name))
                    ? Optional.ofNullable(last.documents.get(name))
                    : load(store, name, ReadLimit.forTasks(tasks));
        } catch (UnreadableException e) {
            document = Optional.of(placeholder.apply(stamp.get(), e.getMessage()));
        }
        found.stamps.put(name, stamp.get());
        document.ifPresent(present -> found.documents.put(name, present));
    }

    /** False if it does not fit. */
    private boolean readUnknown(DocumentStore store, String name, ReadLimit shared, Contents<T> found)
            throws Exception {
        Optional<Long> stamp = store.stamp(path(name));
        try {
            if (stamp.isPresent()) {
                load(store, name, shared).ifPresent(document -> found.documents.put(name, document));
            }
        } catch (ReadLimit.Exceeded e) {
            return false;
        } catch (UnreadableException e) {
            found.documents.put(name, placeholder.apply(stamp.get(), e.getMessage()));
        }
        return true;
    }

    private Optional<T> load(DocumentStore store, String name, ReadLimit limit) throws Exception {
        Optional<Json> document = store.read(path(name), limit);
        return document.isPresent() ? Optional.of(parser.parse(document.get())) : Optional.empty();
    }
}
