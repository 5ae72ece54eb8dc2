package hgp.store;

import java.io.ByteArrayOutputStream;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import org.apache.storm.shade.org.apache.curator.CuratorZookeeperClient;
import org.apache.storm.shade.org.apache.curator.framework.CuratorFramework;
import org.apache.storm.shade.org.apache.zookeeper.CreateMode;
import org.apache.storm.shade.org.apache.zookeeper.KeeperException;
import org.apache.storm.shade.org.apache.zookeeper.Op;
import org.apache.storm.shade.org.apache.zookeeper.Watcher;
import org.apache.storm.shade.org.apache.zookeeper.ZooKeeper;
import org.apache.storm.shade.org.apache.zookeeper.data.ACL;
import org.apache.storm.shade.org.apache.zookeeper.data.Stat;

/**
 * Documents of any size under hgp's root, to which paths are relative.
 *
 * <p>Calls wait for ZooKeeper, so they belong on a thread of our own. None is retried, and an expired
 * session is replaced.
 */
public final class DocumentStore implements AutoCloseable {
    private static final int READ_ATTEMPTS = 4;
    private static final int SYNC_TIMEOUT_SECS = 5;
    private static final long LOGIN_RETRY_NANOS = TimeUnit.SECONDS.toNanos(5);

    private final String root;
    private final CuratorFramework client;
    private final Watcher watcher;
    private long lastLoginNanos = System.nanoTime();

    /**
     * @param onChange runs when the connection changes, or a node that {@link #names} or {@link #stamp}
     *     has looked at
     */
    public DocumentStore(Map<String, Object> conf, Optional<Identity> identity, Runnable onChange) {
        Ensemble ensemble = new Ensemble(conf);
        root = ensemble.root;
        watcher = event -> onChange.run();
        client = ensemble.connect(identity);
        client.getConnectionStateListenable().addListener((source, state) -> onChange.run());
    }

    public boolean isConnected() throws Exception {
        session();
        return client.getZookeeperClient().isConnected();
    }

    /** Returns once every change made before the call has been announced to {@code onChange}. */
    public void catchUp() throws Exception {
        CompletableFuture<Integer> answer = new CompletableFuture<>();
        session().sync(root, (code, path, context) -> answer.complete(code), null);
        KeeperException.Code code = KeeperException.Code.get(answer.get(SYNC_TIMEOUT_SECS, TimeUnit.SECONDS));
        if (code != KeeperException.Code.OK) {
            throw KeeperException.create(code, root);
        }
    }

    /** Makes the folder if it is missing. The empty path makes the root, with its parents. */
    public void ensureFolder(String path, List<ACL> acl) throws Exception {
        ensure(path.isEmpty() ? root : absolute(path), acl);
    }

    public List<String> names(String folder) throws Exception {
        return session().getChildren(absolute(folder), watcher).stream()
                .filter(name -> !name.contains(Parts.MARK))
                .collect(Collectors.toList());
    }

    /** A number that changes with each write to the node. Empty if there is no such node. */
    public Optional<Long> stamp(String path) throws Exception {
        return Optional.ofNullable(session().exists(absolute(path), watcher)).map(Stat::getMzxid);
    }

    public List<ACL> acl(String path) throws Exception {
        return session().getACL(absolute(path), new Stat());
    }

    public Optional<Json> read(String path) throws Exception {
        return read(path, ReadLimit.largest());
    }

    public Optional<Json> read(String path, ReadLimit limit) throws Exception {
        for (int attempt = 0; attempt < READ_ATTEMPTS; attempt++) {
            Optional<byte[]> node = get(path);
            if (node.isEmpty()) {
                return Optional.empty();
            }
            Optional<Parts> parts = Parts.in(node.get());
            Optional<byte[]> whole = parts.isPresent() ? join(parts.get().paths(path), limit) : node;
            if (whole.isPresent()) {
                return Optional.of(Codec.decode(whole.get(), limit));
            }
        }
        throw new UnreadableException("a part of it is missing");
    }

    public void write(String path, Json document, List<ACL> acl, CreateMode mode) throws Exception {
        byte[] data = Codec.encode(document);
        List<Op> change = new ArrayList<>();
        if (data.length > Parts.MAX_NODE_BYTES) {
            Parts parts = Parts.forSize(data.length);
            int start = 0;
            for (String part : parts.paths(path)) {
                int end = Math.min(start + Parts.MAX_NODE_BYTES, data.length);
                session().create(absolute(part), Arrays.copyOfRange(data, start, end), acl, mode);
                // It is taken for an orphan if this JVM stands still for long.
                change.add(Op.check(absolute(part), -1));
                start = end;
            }
            data = Codec.encode(parts.toJson());
        }
        Optional<byte[]> earlier = get(path);
        change.add(earlier.isPresent()
                ? Op.setData(absolute(path), data, -1)
                : Op.create(absolute(path), data, acl, mode));
        session().multi(change);
        if (earlier.isPresent()) {
            deleteParts(path, earlier.get());
        }
    }

    /** The node's own bytes, whatever they are. */
    public void copy(String from, String to, List<ACL> acl) throws Exception {
        Optional<byte[]> data = getOrBlank(from);
        if (data.isPresent()) {
            session().create(absolute(to), data.get(), acl, CreateMode.PERSISTENT);
        }
    }

    public void delete(String path) throws Exception {
        Optional<byte[]> earlier = getOrBlank(path);
        if (earlier.isPresent()) {
            deleteNode(path);
            deleteParts(path, earlier.get());
        }
    }

    @Override
    public void close() {
        client.close();
    }

    private void ensure(String absolute, List<ACL> acl) throws Exception {
        if (absolute.isEmpty() || session().exists(absolute, false) != null) {
            return;
        }
        ensure(absolute.substring(0, absolute.lastIndexOf('/')), acl);
        try {
            session().create(absolute, new byte[0], acl, CreateMode.PERSISTENT);
        } catch (KeeperException.NodeExistsException e) {
            // Another Nimbus or a daemon came first.
        }
    }

    private Optional<byte[]> get(String path) throws Exception {
        try {
            byte[] data = session().getData(absolute(path), false, null);
            return Optional.of(data == null ? new byte[0] : data);
        } catch (KeeperException.NoNodeException e) {
            return Optional.empty();
        }
    }

    /** A node that may not be read can still be deleted, since that right comes from its folder. */
    private Optional<byte[]> getOrBlank(String path) throws Exception {
        try {
            return get(path);
        } catch (KeeperException.NoAuthException e) {
            return Optional.of(new byte[0]);
        }
    }

    private Optional<byte[]> join(List<String> paths, ReadLimit limit) throws Exception {
        ByteArrayOutputStream whole = new ByteArrayOutputStream();
        for (String path : paths) {
            Optional<byte[]> part = get(path);
            if (part.isEmpty()) {
                return Optional.empty();
            }
            whole.writeBytes(part.get());
            if (whole.size() > limit.bytes() + Parts.MAX_NODE_BYTES) {
                break; // enough to inflate past the limit
            }
        }
        return Optional.of(whole.toByteArray());
    }

    private void deleteParts(String path, byte[] node) throws Exception {
        for (String part : Parts.in(node).map(parts -> parts.paths(path)).orElse(List.of())) {
            deleteNode(part);
        }
    }

    private void deleteNode(String path) throws Exception {
        try {
            session().delete(absolute(path), -1);
        } catch (KeeperException.NoNodeException e) {
            // Gone already.
        }
    }

    /** ZooKeeper's client gives up for good after one failed SASL login, as when the KDC is away. */
    private synchronized ZooKeeper session() throws Exception {
        CuratorZookeeperClient connection = client.getZookeeperClient();
        boolean refused = connection.getZooKeeper().getState() == ZooKeeper.States.AUTH_FAILED;
        if (refused && System.nanoTime() - lastLoginNanos > LOGIN_RETRY_NANOS) {
            lastLoginNanos = System.nanoTime();
            connection.reset();
        }
        return connection.getZooKeeper();
    }

    private String absolute(String path) {
        return root + "/" + path;
    }
}
