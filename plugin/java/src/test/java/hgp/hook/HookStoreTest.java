package hgp.hook;

import static org.apache.storm.shade.org.apache.zookeeper.CreateMode.PERSISTENT;
import static org.apache.storm.shade.org.apache.zookeeper.ZooDefs.Ids.OPEN_ACL_UNSAFE;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import hgp.scheduler.HgpScheduler;
import hgp.store.DocumentStore;
import hgp.store.Identity;
import hgp.store.Json;
import hgp.support.LoneZooKeeper;
import hgp.support.Waiting;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import org.apache.storm.metric.StormMetricsRegistry;
import org.apache.storm.shade.org.apache.zookeeper.KeeperException;
import org.apache.storm.shade.org.apache.zookeeper.KeeperException.NoAuthException;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The hook's side of a root that the scheduler has set up. */
class HookStoreTest {
    private static final Json SAMPLE = Json.document().with("pid", 7);

    @TempDir
    Path folder;

    private final HgpScheduler scheduler = new HgpScheduler();
    private final Semaphore changes = new Semaphore(0);
    private LoneZooKeeper zooKeeper;
    private Map<String, Object> conf;
    private HookStore store;

    @BeforeEach
    void start() throws Exception {
        zooKeeper = new LoneZooKeeper(folder);
        conf = zooKeeper.conf();
    }

    @AfterEach
    void stop() throws Exception {
        store.close();
        scheduler.cleanup();
        zooKeeper.close();
    }

    @Test
    void onASecuredRootTheHookMayWriteSamplesAndNothingElse() throws Exception {
        giveSecret(Identity.SCHEDULER_KEY, "hgp:one");
        giveSecret(Identity.HOOK_KEY, "hook:two");
        scheduler.prepare(conf, new StormMetricsRegistry());
        store = new HookStore(conf, changes::release);
        writeSample();
        store.write("w", SAMPLE);
        assertFalse(store.moveStamp("t").isPresent());

        DocumentStore hook = zooKeeper.store(conf, Identity.read(conf, Identity.HOOK_KEY));
        DocumentStore stranger = zooKeeper.store(conf, Optional.empty());
        assertEquals(7, hook.read("samples/w").orElseThrow().integer("pid"));
        for (String path : new String[] {"plans/t", "outcomes/t", "cluster"}) {
            assertThrows(NoAuthException.class, () -> hook.write(path, SAMPLE, OPEN_ACL_UNSAFE, PERSISTENT));
        }
        assertThrows(NoAuthException.class, () -> stranger.read("samples/w"));
        assertThrows(NoAuthException.class, () -> stranger.write("samples/x", SAMPLE, OPEN_ACL_UNSAFE, PERSISTENT));
    }

    @Test
    void onAnOpenRootAHookWithASecretLeavesItsSamplesReadable() throws Exception {
        scheduler.prepare(zooKeeper.conf(), new StormMetricsRegistry());
        giveSecret(Identity.HOOK_KEY, "hook:two");
        store = new HookStore(conf, changes::release);
        writeSample();

        assertTrue(zooKeeper.store(conf, Optional.empty()).read("samples/w").isPresent());
    }

    @Test
    void afterAnExpiryTheSampleComesBackAndMovesAreNoticed() throws Exception {
        scheduler.prepare(conf, new StormMetricsRegistry());
        store = new HookStore(conf, changes::release);
        writeSample();
        zooKeeper.expireSessions();
        DocumentStore reader = zooKeeper.store(conf, Optional.empty());
        Waiting.until(() -> reader.read("samples/w").isEmpty());

        writeSample();
        assertTrue(reader.read("samples/w").isPresent());
        assertFalse(store.moveStamp("t").isPresent());
        changes.drainPermits();
        reader.ensureFolder("moves/t", OPEN_ACL_UNSAFE);
        assertTrue(changes.tryAcquire(30, TimeUnit.SECONDS));
        assertTrue(store.moveStamp("t").isPresent());
    }

    private void giveSecret(String key, String secret) throws Exception {
        conf.put(key, Files.writeString(folder.resolve(key), secret).toString());
    }

    private void writeSample() throws Exception {
        Waiting.until(() -> {
            try {
                store.write("w", SAMPLE);
                return true;
            } catch (KeeperException e) {
                return false;
            }
        });
    }
}
