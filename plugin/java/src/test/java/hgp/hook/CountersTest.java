package hgp.hook;

import static org.junit.jupiter.api.Assertions.assertDoesNotThrow;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;

import hgp.store.Json;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import org.apache.storm.hooks.info.BoltExecuteInfo;
import org.apache.storm.hooks.info.EmitInfo;
import org.apache.storm.hooks.info.SpoutAckInfo;
import org.junit.jupiter.api.Test;

class CountersTest {
    private final Counters counters = new Counters(20_000, false);

    @Test
    void emitsFromManyThreadsAreAllCounted() throws Exception {
        inFourThreads(() -> counters.countEmit("default", List.of(31, 32, 20_000)));

        Json sent = read().objects("sent").get(0);
        assertEquals(List.of(31, 32, 20_000), sent.integers("tasks"));
        assertEquals(Collections.nCopies(3, 1_000_000), sent.integers("counts"));
        assertEquals(1_000_000, read().number("emitted"));
    }

    @Test
    void threadsThatTakeTurnsAtManyStreamsCountEachApart() throws Exception {
        List<String> streams = List.of("a", "b", "a", "c", new String("a")); // as a ShellBolt names them
        List<Integer> target = new ArrayList<>(List.of(7));
        inFourThreads(() -> streams.forEach(stream -> counters.countEmit(stream, target)));

        List<Json> sent = read().objects("sent");
        assertEquals(List.of(3_000_000), sent.get(0).integers("counts"));
        assertEquals(List.of(1_000_000), sent.get(1).integers("counts"));
        assertEquals(List.of(1_000_000), sent.get(2).integers("counts"));
        assertEquals(5_000_000, read().number("emitted"));
    }

    @Test
    void acksAreSentButNotEmittedAndUnheardTuplesTheReverse() throws Exception {
        counters.countEmit("__ack_ack", List.of(1));
        counters.countEmit("unheard", List.of());
        counters.countEmit("direct", Collections.singletonList(null));

        assertEquals(2, read().number("emitted"));
        assertEquals(1, read().objects("sent").size());
        assertEquals("__ack_ack", read().objects("sent").get(0).text("stream"));
    }

    @Test
    void spoiledCountersAreNotReported() {
        counters.spoil(new OutOfMemoryError());
        assertThrows(IllegalStateException.class, this::read);
    }

    @Test
    void theHookThrowsNothingAtStormWhateverItIsGiven() {
        TrafficHook hook = new TrafficHook();
        assertDoesNotThrow(() -> {
            hook.prepare(null, null);
            hook.emit(new EmitInfo(null, null, 1, null));
            hook.emit(new EmitInfo(null, "default", 1, List.of(Integer.MAX_VALUE)));
            hook.boltExecute(new BoltExecuteInfo(null, 1, null));
            hook.spoutAck(new SpoutAckInfo(null, 1, null));
            hook.cleanup();
        });
    }

    @Test
    void thisStormHasEveryFieldThatTheHookReads() {
        assertDoesNotThrow(WorkerInternals::new);
    }

    /** A million times in all. */
    private static void inFourThreads(Runnable emit) throws InterruptedException {
        List<Thread> threads = new ArrayList<>();
        for (int index = 0; index < 4; index++) {
            threads.add(new Thread(() -> {
                for (int round = 0; round < 250_000; round++) {
                    emit.run();
                }
            }));
        }
        threads.forEach(Thread::start);
        for (Thread thread : threads) {
            thread.join();
        }
    }

    private Json read() throws Exception {
        Json json = Json.document();
        counters.describe(json);
        return Json.parseDocument(json.toString());
    }
}
