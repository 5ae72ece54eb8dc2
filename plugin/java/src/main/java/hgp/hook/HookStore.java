package hgp.hook;

import hgp.store.Codec;
import hgp.store.DocumentStore;
import hgp.store.Identity;
import hgp.store.Json;
import hgp.store.ReadLimit;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.apache.storm.shade.org.apache.zookeeper.CreateMode;
import org.apache.storm.shade.org.apache.zookeeper.ZooDefs;
import org.apache.storm.shade.org.apache.zookeeper.data.ACL;

/** The hook's side of ZooKeeper. It makes no folder, since it could not give one the right owner. */
final class HookStore implements AutoCloseable {
    private final Optional<Identity> identity;
    private final DocumentStore documents;

    /** @param onChange runs when the connection changes, when a move begins or ends, and when the shares change */
    HookStore(Map<String, Object> conf, Runnable onChange) throws IOException {
        identity = Identity.read(conf, Identity.HOOK_KEY);
        documents = new DocumentStore(conf, identity, onChange);
    }

    boolean isConnected() throws Exception {
        return documents.isConnected();
    }

    /** The node is ephemeral. After the session has expired, the next write makes it again. */
    void write(String name, Json sample) throws Exception {
        documents.write("samples/" + name, sample, acl(), CreateMode.EPHEMERAL);
    }

    /** A number that changes with each step of the topology's move. Empty if there is none. */
    Optional<Long> moveStamp(String topologyId) throws Exception {
        return documents.stamp("moves/" + Codec.escape(topologyId));
    }

    Optional<Json> move(String topologyId, ReadLimit limit) throws Exception {
        return documents.read("moves/" + Codec.escape(topologyId), limit);
    }

    /** A number that changes with the topology's shares. Empty if it has none. */
    Optional<Long> steeringStamp(String topologyId) throws Exception {
        return documents.stamp(steeringPath(topologyId));
    }

    Optional<Json> steering(String topologyId, ReadLimit limit) throws Exception {
        return documents.read(steeringPath(topologyId), limit);
    }

    private static String steeringPath(String topologyId) {
        return "steering/" + Codec.escape(topologyId);
    }

    @Override
    public void close() {
        documents.close();
    }

    /**
     * On a secured root, hgp logs in as the hook too. Its own identity cannot be granted from here: ZooKeeper
     * blanks the digests in an ACL for those who may not administer the node.
     */
    private List<ACL> acl() throws Exception {
        boolean secured = identity.isPresent()
                && documents.acl("samples").stream()
                        .noneMatch(entry -> entry.getId().equals(ZooDefs.Ids.ANYONE_ID_UNSAFE));
        return secured ? ZooDefs.Ids.CREATOR_ALL_ACL : ZooDefs.Ids.OPEN_ACL_UNSAFE;
    }
}
