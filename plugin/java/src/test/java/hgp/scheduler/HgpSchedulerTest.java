package hgp.scheduler;

import static hgp.scheduler.RoundsFixture.EVEN;
import static hgp.scheduler.RoundsFixture.PACKED;
import static hgp.scheduler.SimulatedNimbus.layout;
import static org.apache.storm.shade.org.apache.zookeeper.CreateMode.PERSISTENT;
import static org.apache.storm.shade.org.apache.zookeeper.ZooDefs.Ids.OPEN_ACL_UNSAFE;
import static org.junit.jupiter.api.Assertions.assertDoesNotThrow;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;

import hgp.store.DocumentStore;
import hgp.store.Json;
import hgp.support.LoneZooKeeper;
import hgp.support.Waiting;
import java.nio.file.Path;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.Callable;
import org.apache.storm.metric.StormMetricsRegistry;
import org.apache.storm.shade.org.apache.zookeeper.KeeperException;
import org.apache.storm.shade.org.apache.zookeeper.ZKUtil;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The whole scheduler, with a real ZooKeeper. */
class HgpSchedulerTest {
    private final SimulatedNimbus nimbus = new SimulatedNimbus();
    private LoneZooKeeper zooKeeper;
    private HgpScheduler scheduler;
    private DocumentStore store;

    @BeforeEach
    void start(@TempDir Path folder) throws Exception {
        zooKeeper = new LoneZooKeeper(folder);
        store = zooKeeper.store(zooKeeper.conf(), Optional.empty());
        scheduler = prepared(zooKeeper.conf());
        nimbus.submit("t", 6, 3);
        nimbus.place("t", EVEN);
        roundsUntil(() -> store.read("cluster").isPresent());
    }

    @AfterEach
    void stop() throws Exception {
        scheduler.cleanup();
        zooKeeper.close();
    }

    @Test
    void itPublishesTheCluster() throws Exception {
        Json cluster = store.read("cluster").orElseThrow();
        Json topology = cluster.objects("topologies").get(0);
        Json supervisor = cluster.objects("supervisors").get(2);

        assertEquals("127.0.0.1:6627", cluster.text("nimbus"));
        assertEquals(layout(EVEN), Layout.parse(topology.objects("workers")));
        assertEquals(6, topology.objects("executors").size());
        assertEquals("far", supervisor.text("rack"));
        assertEquals("c", supervisor.object("meta").text("zone"));
        assertEquals(List.of(1, 2, 3), supervisor.integers("ports"));
    }

    @Test
    void aStandbyThatTakesOverGuardsTheLayoutAndDoesNotApplyTheOrderAgain() throws Exception {
        HgpScheduler standby = prepared(zooKeeper.conf());
        apply("o", PACKED);
        scheduler.cleanup();
        scheduler = standby;
        roundsUntilPublished();
        assertEquals(layout(PACKED), nimbus.running("t"));

        nimbus.place("t", EVEN);
        roundsUntil(() -> Layout.parse(receipt().object("guard").objects("workers")).equals(layout(EVEN)));
        assertEquals(layout(EVEN), nimbus.running("t"));
    }

    @Test
    void anUnreadableOrderGetsAReceiptWithoutAnId() throws Exception {
        zooKeeper.plainClient().create("/hgp/plans/t", null, OPEN_ACL_UNSAFE, PERSISTENT);
        roundsUntil(() -> store.read("outcomes/t").isPresent());

        assertEquals("refused", receipt().text("result"));
        assertFalse(receipt().has("order_id"));
        apply("o", PACKED);
    }

    @Test
    void anOrderTooLargeForItsTopologyIsRefusedAlsoAfterARestart() throws Exception {
        apply("first", PACKED);
        scheduler.cleanup();
        post(nimbus.order("huge", "t", EVEN).with("after", Collections.nCopies(1_000_000, Json.object())));
        scheduler = prepared(zooKeeper.conf());
        roundsUntil(() -> receipt().text("result").equals("refused"));

        assertTrue(receipt().text("reason").contains("inflates past 68608 bytes"));
        assertEquals(layout(PACKED), nimbus.running("t"));
        apply("next", EVEN);
    }

    @Test
    void anIdTooLongToRememberIsRefused() throws Exception {
        post(nimbus.order("x".repeat(201), "t", PACKED));
        roundsUntil(() -> store.read("outcomes/t").isPresent());
        assertEquals("the order is unreadable: id may have at most 200 characters", receipt().text("reason"));
    }

    @Test
    void nodesOfNoTopologyCostNoGuardAndAreRemoved() throws Exception {
        apply("first", PACKED);
        scheduler.cleanup();
        Json junk = Json.document().with("answered", Collections.nCopies(200_000, 1));
        for (int number = 0; number < 30; number++) {
            store.write("outcomes/" + number, junk, OPEN_ACL_UNSAFE, PERSISTENT);
        }
        scheduler = prepared(zooKeeper.conf());
        roundsUntil(() -> store.names("outcomes").equals(List.of("t")));

        assertEquals(layout(PACKED), nimbus.running("t"));
        apply("next", EVEN);
    }

    @Test
    void aFolderTooLargeToListStopsNoOrder() throws Exception {
        for (int number = 0; number < 10; number++) {
            String name = number + "x".repeat(500_000);
            zooKeeper.plainClient().create("/hgp/plans/" + name, null, OPEN_ACL_UNSAFE, PERSISTENT);
        }
        apply("o", PACKED);
    }

    @Test
    void anOrderIsNotAppliedWhileZooKeeperIsAwayButRepairsGoOn() throws Exception {
        apply("first", PACKED);
        post(nimbus.order("second", "t", EVEN).with("when", "rebalance"));
        roundsUntilPublished();
        zooKeeper.stop();
        Thread.sleep(ZooKeeperSync.CONFIRMATION_LIFE_MS); // the promise is about this time

        nimbus.submit("t", 6, 3);
        round();
        assertEquals(layout(PACKED), nimbus.running("t"));
        nimbus.killWorker("t", "b2");
        round();
        assertEquals(6, nimbus.running("t").executors().size());

        zooKeeper.start();
        roundsUntil(() -> Layout.parse(receipt().object("guard").objects("workers")).equals(nimbus.running("t")));
    }

    @Test
    void itOutlivesItsSession() throws Exception {
        zooKeeper.expireSessions();
        roundsUntilPublished();
        apply("o", PACKED);
    }

    @Test
    void itRebuildsAWipedRootWithItsGuards() throws Exception {
        apply("o", PACKED);
        var plain = zooKeeper.plainClient();
        Waiting.until(() -> succeeds(() -> ZKUtil.deleteRecursive(plain, "/hgp", 100)));

        roundsUntil(() -> store.read("outcomes/t").isPresent());
        assertTrue(receipt().has("guard"));
        apply("next", EVEN);
    }

    @Test
    void itRemovesTheNodesOfADeadTopology() throws Exception {
        apply("o", PACKED);
        nimbus.kill("t");
        roundsUntil(() -> store.names("plans").isEmpty() && store.names("outcomes").isEmpty());
    }

    @Test
    void withBadSettingsItStillSchedules() {
        Map<String, Object> conf = zooKeeper.conf();
        conf.putAll(Map.of("hgp.scheduler.fallback", "best", "hgp.zookeeper.root", "no slash"));
        scheduler.cleanup();
        scheduler = prepared(conf);
        nimbus.submit("other", 4, 2);

        assertDoesNotThrow(() -> scheduler.schedule(null, null));
        round();

        assertEquals(4, nimbus.running("other").executors().size());
        assertEquals(Map.of(), scheduler.config());
    }

    private static HgpScheduler prepared(Map<String, Object> conf) {
        HgpScheduler scheduler = new HgpScheduler();
        scheduler.prepare(conf, new StormMetricsRegistry());
        return scheduler;
    }

    private void round() {
        nimbus.round(cluster -> scheduler.schedule(cluster.getTopologies(), cluster));
    }

    private void roundsUntil(Callable<Boolean> condition) throws Exception {
        Waiting.until(() -> {
            round();
            return succeeds(condition);
        });
    }

    private static boolean succeeds(Callable<Boolean> call) throws Exception {
        try {
            return call.call();
        } catch (KeeperException e) {
            return false;
        }
    }

    private void roundsUntilPublished() throws Exception {
        long now = System.currentTimeMillis();
        roundsUntil(() -> store.read("cluster").orElseThrow().number("time_ms") > now);
    }

    private void post(Json order) throws Exception {
        store.write("plans/t", order, OPEN_ACL_UNSAFE, PERSISTENT);
    }

    private void apply(String id, String layout) throws Exception {
        post(nimbus.order(id, "t", layout));
        roundsUntil(() -> store.read("outcomes/t").isPresent() && receipt().texts("answered").contains(id));
        assertEquals("applied", receipt().text("result"));
        assertEquals(layout(layout), nimbus.running("t"));
    }

    private Json receipt() throws Exception {
        return store.read("outcomes/t").orElseThrow();
    }
}
