package hgp.support;

import hgp.store.DocumentStore;
import hgp.store.Identity;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.apache.storm.Config;
import org.apache.storm.shade.org.apache.zookeeper.ZooKeeper;
import org.apache.storm.shade.org.apache.zookeeper.server.ServerCnxnFactory;
import org.apache.storm.shade.org.apache.zookeeper.server.ZooKeeperServer;
import org.apache.storm.utils.Utils;

/** A real ZooKeeper server in this JVM, and the clients that a test opens on it. */
public final class LoneZooKeeper {
    private static final Map<String, Object> STORM_DEFAULTS = Utils.readDefaultConfig();

    private final Path folder;
    private final List<AutoCloseable> clients = new ArrayList<>();
    private ZooKeeperServer server;
    private ServerCnxnFactory listener;
    private int port;

    static {
        System.setProperty("zookeeper.forceSync", "no");
        System.setProperty("zookeeper.preAllocSize", "1024");
    }

    public LoneZooKeeper(Path folder) throws Exception {
        this.folder = folder;
        start();
    }

    /** On the same port and with the same data as before. */
    public void start() throws Exception {
        server = new ZooKeeperServer(folder.toFile(), folder.toFile(), 500);
        listener = ServerCnxnFactory.createFactory(new InetSocketAddress(InetAddress.getLoopbackAddress(), port), 0);
        listener.startup(server);
        port = listener.getLocalPort();
    }

    public void stop() throws Exception {
        listener.shutdown();
        server.getTxnLogFactory().close();
    }

    public void close() throws Exception {
        for (AutoCloseable client : clients) {
            client.close();
        }
        stop();
    }

    public void expireSessions() {
        server.getSessionTracker().globalSessions().forEach(server::expire);
    }

    public String address() {
        return "127.0.0.1:" + port;
    }

    /** Storm's defaults, pointed at this server. */
    public Map<String, Object> conf() {
        Map<String, Object> conf = new HashMap<>(STORM_DEFAULTS);
        conf.put(Config.STORM_ZOOKEEPER_SERVERS, List.of("127.0.0.1"));
        conf.put(Config.STORM_ZOOKEEPER_PORT, port);
        conf.put(Config.STORM_LOCAL_HOSTNAME, "127.0.0.1");
        return conf;
    }

    public DocumentStore store(Map<String, Object> conf, Optional<Identity> identity) throws Exception {
        DocumentStore store = new DocumentStore(conf, identity, () -> {});
        clients.add(store);
        Waiting.until(store::isConnected);
        return store;
    }

    public ZooKeeper plainClient() throws Exception {
        ZooKeeper client = new ZooKeeper(address(), 10_000, event -> {});
        clients.add(client);
        return client;
    }
}
