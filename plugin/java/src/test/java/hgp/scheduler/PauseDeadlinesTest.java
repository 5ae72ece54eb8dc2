package hgp.scheduler;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.apache.storm.generated.TopologyStatus.ACTIVE;
import static org.apache.storm.generated.TopologyStatus.INACTIVE;
import static org.apache.storm.generated.TopologyStatus.KILLED;
import static org.apache.storm.generated.TopologyStatus.REBALANCING;
import static org.apache.storm.shade.org.apache.zookeeper.CreateMode.PERSISTENT;
import static org.apache.storm.shade.org.apache.zookeeper.ZooDefs.Ids.OPEN_ACL_UNSAFE;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import hgp.store.DocumentStore;
import hgp.store.Json;
import hgp.support.LoneZooKeeper;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import org.apache.storm.generated.StormBase;
import org.apache.storm.generated.TopologyStatus;
import org.apache.storm.shade.org.apache.zookeeper.ZooKeeper;
import org.apache.storm.utils.Utils;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class PauseDeadlinesTest {
    private static final String BASE = "/storm/storms/a b-1";
    private static final String RECORD = "moves/a%20b-1";

    private LoneZooKeeper zooKeeper;
    private ZooKeeper client;
    private DocumentStore store;
    private PauseDeadlines deadlines;
    private long nowNanos;

    @BeforeEach
    void start(@TempDir Path folder) throws Exception {
        zooKeeper = new LoneZooKeeper(folder);
        client = zooKeeper.plainClient();
        store = zooKeeper.store(zooKeeper.conf(), Optional.empty());
        for (String path : List.of("moves", "plans", "outcomes")) {
            store.ensureFolder(path, OPEN_ACL_UNSAFE);
        }
        for (String path : List.of("/storm", "/storm/storms", BASE)) {
            client.create(path, null, OPEN_ACL_UNSAFE, PERSISTENT);
        }
        setStatus(INACTIVE);
        deadlines = new PauseDeadlines(zooKeeper.conf(), () -> nowNanos);
    }

    @AfterEach
    void stop() throws Exception {
        deadlines.finish();
        zooKeeper.close();
    }

    @Test
    void anAbandonedMoveEndsAtItsDeadlineWithItsOrderWithdrawn() throws Exception {
        write(RECORD, move("assign"));
        write("plans/a%20b-1", Json.document());
        pass(79);
        assertEquals(INACTIVE, status());

        pass(1);
        assertEquals(ACTIVE, status());
        assertEquals(List.of(List.of(), List.of()), List.of(store.names("moves"), store.names("plans")));
        Json entry = store.read("history/001700000000250-m").orElseThrow();
        assertEquals("interrupted", entry.text("outcome"));
        assertEquals(false, entry.flag("assigned"));
    }

    @Test
    void theHistoryTellsOfAnOrderThatWasTakenUnrecorded() throws Exception {
        write(RECORD, move("assign"));
        write("outcomes/a%20b-1", Json.document()
                .with("revision", 1)
                .with("answered", List.of("m"))
                .with("order_id", "m")
                .with("result", "applied")
                .with("time_ms", 1));
        pass(80);
        assertTrue(store.read("history/001700000000250-m").orElseThrow().flag("assigned"));
    }

    @Test
    void eachStepBeginsTheWaitAnew() throws Exception {
        write(RECORD, move("drain"));
        pass(79);
        write(RECORD, move("assign"));
        pass(79);
        assertEquals(INACTIVE, status());
    }

    @Test
    void anOwnersPauseIsKept() throws Exception {
        for (Json record : List.of(move("drain").with("was_active", false), move("verify"))) {
            write(RECORD, record);
            pass(100_000);
            assertEquals(INACTIVE, status());
        }
    }

    @Test
    void aRebalanceIsWaitedForAndAKillIsRespected() throws Exception {
        write(RECORD, move("assign"));
        setStatus(REBALANCING);
        pass(80);
        assertEquals(REBALANCING, status());
        assertTrue(store.read(RECORD).isPresent());

        setStatus(KILLED);
        pass(1);
        assertEquals(KILLED, status());
        assertEquals(List.of(), store.names("moves"));
    }

    @Test
    void anUnreadableRecordIsSetAsideAfterTheDefaultTime() throws Exception {
        client.create("/hgp/" + RECORD, "junk".getBytes(UTF_8), OPEN_ACL_UNSAFE, PERSISTENT);
        pass(MoveRecord.DEFAULT_RESUME_AFTER_SECS - 1);
        assertEquals(INACTIVE, status());

        pass(1);
        assertEquals(ACTIVE, status());
        String copy = "/hgp/unreadable/" + store.names("unreadable").get(0);
        assertEquals("junk", new String(client.getData(copy, false, null), UTF_8));
        assertEquals(List.of(), store.names("moves"));
    }

    private static Json move(String step) {
        return Json.document()
                .with("id", "m")
                .with("started_at", 1_700_000_000.25)
                .with("was_active", true)
                .with("assigned", false)
                .with("step", step)
                .with("resume_after_secs", 80);
    }

    private void pass(long secs) throws Exception {
        deadlines.step();
        nowNanos += TimeUnit.SECONDS.toNanos(secs);
        deadlines.step();
    }

    private void write(String path, Json document) throws Exception {
        store.write(path, document, OPEN_ACL_UNSAFE, PERSISTENT);
    }

    private void setStatus(TopologyStatus status) throws Exception {
        client.setData(BASE, Utils.serialize(new StormBase("a b", status, 1)), -1);
    }

    private TopologyStatus status() throws Exception {
        return Utils.deserialize(client.getData(BASE, false, null), StormBase.class).get_status();
    }
}
