package hgp.scheduler;

import java.util.List;
import java.util.Map;
import org.apache.storm.Config;
import org.apache.storm.cluster.ClusterUtils;
import org.apache.storm.generated.StormBase;
import org.apache.storm.generated.TopologyStatus;
import org.apache.storm.shade.org.apache.curator.framework.CuratorFramework;
import org.apache.storm.shade.org.apache.zookeeper.KeeperException;
import org.apache.storm.shade.org.apache.zookeeper.data.Stat;
import org.apache.storm.utils.CuratorUtils;
import org.apache.storm.utils.Utils;
import org.apache.storm.utils.ZookeeperAuthInfo;

/**
 * Activates a topology as Nimbus does, by its status in Storm's own ZooKeeper tree. A scheduler has no handle on
 * Nimbus, and a Thrift call to it would need a client's credentials.
 */
final class TopologyActivator {
    private final Map<String, Object> conf;

    TopologyActivator(Map<String, Object> conf) {
        this.conf = conf;
    }

    /** False while a rebalance runs, since its end would restore the pause. A killed topology is left as it is. */
    boolean activate(String topologyId) throws Exception {
        String path = ClusterUtils.stormPath(topologyId);
        try (CuratorFramework client = connect()) {
            Stat stat = new Stat();
            StormBase base = Utils.deserialize(client.getData().storingStatIn(stat).forPath(path), StormBase.class);
            if (base.get_status() == TopologyStatus.INACTIVE) {
                base.set_status(TopologyStatus.ACTIVE);
                client.setData().withVersion(stat.getVersion()).forPath(path, Utils.serialize(base));
            }
            return base.get_status() != TopologyStatus.REBALANCING;
        } catch (KeeperException.NoNodeException gone) {
            return true;
        }
    }

    @SuppressWarnings("unchecked") // Storm has validated its configuration
    private CuratorFramework connect() {
        return CuratorUtils.newCuratorStarted(
                conf,
                (List<String>) conf.get(Config.STORM_ZOOKEEPER_SERVERS),
                conf.get(Config.STORM_ZOOKEEPER_PORT),
                String.valueOf(conf.get(Config.STORM_ZOOKEEPER_ROOT)),
                new ZookeeperAuthInfo(conf),
                null);
    }
}
