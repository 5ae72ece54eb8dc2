package hgp.scheduler;

import hgp.store.Json;
import hgp.store.Shelf;
import hgp.store.UnreadableException;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import java.util.function.BiFunction;
import org.apache.storm.shade.org.apache.zookeeper.KeeperException;

/** A folder's documents, each parsed once for each time that it is written. */
final class Folder<T> {
    interface Parser<T> {
        T parse(Json document) throws UnreadableException;
    }

    private final String path;
    private final Parser<T> parser;
    private final BiFunction<Long, String, T> standIn;
    private Map<String, Long> stamps = Map.of();
    private Map<String, T> documents = Map.of();

    /** @param standIn makes, from its stamp and its fault, what stands for an unreadable node */
    Folder(String path, Parser<T> parser, BiFunction<Long, String, T> standIn) {
        this.path = path;
        this.parser = parser;
        this.standIn = standIn;
    }

    String path(String name) {
        return path + "/" + name;
    }

    /** By name. It leaves a watch on the folder and on each node. */
    Map<String, T> read(Shelf shelf) throws Exception {
        Map<String, Long> newStamps = new HashMap<>();
        Map<String, T> newDocuments = new HashMap<>();
        for (String name : shelf.names(path)) {
            try {
                Optional<Long> stamp = shelf.stamp(path(name));
                if (stamp.isPresent()) {
                    newStamps.put(name, stamp.get());
                    load(shelf, name, stamp.get()).ifPresent(document -> newDocuments.put(name, document));
                }
            } catch (KeeperException.NoAuthException e) {
                newDocuments.put(name, standIn.apply(0L, "its ACL keeps the scheduler out"));
            }
        }
        stamps = newStamps;
        documents = Map.copyOf(newDocuments);
        return documents;
    }

    private Optional<T> load(Shelf shelf, String name, Long stamp) throws Exception {
        if (stamp.equals(stamps.get(name))) {
            return Optional.ofNullable(documents.get(name));
        }
        try {
            Optional<Json> document = shelf.read(path(name));
            return document.isPresent() ? Optional.of(parser.parse(document.get())) : Optional.empty();
        } catch (UnreadableException e) {
            return Optional.of(standIn.apply(stamp, e.getMessage()));
        }
    }
}
