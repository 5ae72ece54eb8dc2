import hgp.store.Codec;
import hgp.store.Json;
import java.lang.reflect.Proxy;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.apache.storm.Config;
import org.apache.storm.daemon.StormCommon;
import org.apache.storm.daemon.worker.Worker;
import org.apache.storm.generated.Assignment;
import org.apache.storm.generated.NodeInfo;
import org.apache.storm.generated.StormBase;
import org.apache.storm.generated.StormTopology;
import org.apache.storm.generated.Supervisor;
import org.apache.storm.generated.TopologyStatus;
import org.apache.storm.messaging.local.Context;
import org.apache.storm.shade.org.apache.zookeeper.CreateMode;
import org.apache.storm.shade.org.apache.zookeeper.ZooDefs;
import org.apache.storm.shade.org.apache.zookeeper.ZooKeeper;
import org.apache.storm.shade.org.apache.zookeeper.server.ServerCnxnFactory;
import org.apache.storm.shade.org.apache.zookeeper.server.ZooKeeperServer;
import org.apache.storm.utils.ConfigUtils;
import org.apache.storm.utils.Utils;

/** Storm's real worker with a whole topology in it, and a ZooKeeper in the same JVM. It has no Nimbus or supervisor. */
final class LoneWorker {
    private static final String ID = "cost-1-0";
    private static final String NODE = "node";
    private static final String HOST = "127.0.0.1";
    private static final int PORT = 6700; // only a name: nothing listens

    final Map<Integer, String> components;

    private final ZooKeeper zooKeeper;
    private final Worker worker;

    LoneWorker(Path folder, StormTopology topology, Map<String, Object> ownConf) throws Exception {
        ServerCnxnFactory listener =
                ServerCnxnFactory.createFactory(new InetSocketAddress(InetAddress.getByName(HOST), 0), 0);
        listener.startup(new ZooKeeperServer(folder.toFile(), folder.toFile(), 10_000));
        zooKeeper = new ZooKeeper(HOST + ":" + listener.getLocalPort(), 200_000, event -> {});
        for (String path : List.of("/storm", "/storm/storms", "/hgp", "/hgp/samples", "/hgp/steering")) {
            create(path, new byte[0]);
        }
        StormBase base = new StormBase("cost", TopologyStatus.ACTIVE, 1);
        base.set_component_debug(Map.of());
        create("/storm/storms/" + ID, Utils.serialize(base));

        Map<String, Object> conf = new HashMap<>(Utils.readDefaultConfig());
        conf.put(Config.STORM_ZOOKEEPER_SERVERS, List.of(HOST));
        conf.put(Config.STORM_ZOOKEEPER_PORT, listener.getLocalPort());
        conf.put(Config.STORM_ZOOKEEPER_SESSION_TIMEOUT, 200_000);
        conf.put(Config.NIMBUS_SEEDS, List.of());
        conf.put(Config.STORM_LOCAL_HOSTNAME, HOST);
        conf.put(Config.STORM_LOCAL_DIR, folder.toString());
        conf.put(Config.STORM_WORKERS_ARTIFACTS_DIR, folder.toString());
        conf.put(Config.STORM_ID, ID);
        conf.put(Config.TOPOLOGY_NAME, "cost");
        conf.putAll(ownConf);
        String code = Files.createDirectories(Path.of(ConfigUtils.supervisorStormDistRoot(conf, ID))).toString();
        Files.write(Path.of(ConfigUtils.supervisorStormCodePath(code)), Utils.serialize(topology));
        Files.write(Path.of(ConfigUtils.supervisorStormConfPath(code)), Utils.toCompressedJsonConf(conf));

        components = StormCommon.stormTaskInfo(topology, conf);
        Supervisor.Iface supervisor = supervisor();
        Context transport = new Context();
        transport.prepare(conf);
        worker = new Worker(conf, transport, ID, NODE, 0, PORT, "worker", () -> () -> supervisor);
    }

    void start() throws Exception {
        worker.start();
    }

    void publishSteering(Json order) throws Exception {
        create("/hgp/steering/" + ID, Codec.encode(order));
    }

    /** Null until the hook has reported. */
    byte[] sample() throws Exception {
        List<String> names = zooKeeper.getChildren("/hgp/samples", false);
        return names.isEmpty() ? null : zooKeeper.getData("/hgp/samples/" + names.get(0), false, null);
    }

    /** It tells the assignment, and ignores heartbeats. */
    private Supervisor.Iface supervisor() {
        Assignment assignment = new Assignment("");
        assignment.put_to_node_host(NODE, HOST);
        NodeInfo slot = new NodeInfo(NODE, Set.of((long) PORT));
        components.keySet().forEach(task -> assignment.put_to_executor_node_port(List.of((long) task, (long) task), slot));
        return (Supervisor.Iface) Proxy.newProxyInstance(
                getClass().getClassLoader(), new Class<?>[] {Supervisor.Iface.class}, (any, method, given) -> assignment);
    }

    private void create(String path, byte[] data) throws Exception {
        zooKeeper.create(path, data, ZooDefs.Ids.OPEN_ACL_UNSAFE, CreateMode.PERSISTENT);
    }
}
