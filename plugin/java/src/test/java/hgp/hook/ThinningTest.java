package hgp.hook;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;

import hgp.store.Json;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicBoolean;
import org.apache.storm.generated.SpoutSpec;
import org.apache.storm.generated.StormTopology;
import org.apache.storm.hooks.BaseTaskHook;
import org.apache.storm.hooks.ITaskHook;
import org.apache.storm.hooks.info.BoltExecuteInfo;
import org.apache.storm.hooks.info.EmitInfo;
import org.apache.storm.hooks.info.SpoutAckInfo;
import org.apache.storm.task.TopologyContext;
import org.apache.storm.tuple.Fields;
import org.apache.storm.tuple.Tuple;
import org.apache.storm.tuple.TupleImpl;
import org.apache.storm.utils.Utils;
import org.junit.jupiter.api.Test;

/** With Storm's own context and records, called as its executors call them. */
class ThinningTest {
    private static final int SPOUT = 1;
    private static final int BOLT = 2;
    private static final int MANY = 4_000_000;

    /** Over eight standard deviations for a count of half of {@link #MANY}. */
    private static final double NOISE = 0.05;

    private static final Map<String, Object> CONF = Utils.readDefaultConfig();

    @Test
    void aBusyBoltIsSparedMostCallsAndCountedWithoutBias() throws Exception {
        HookedTask bolt = new HookedTask(BOLT);
        bolt.relay(MANY);

        assertTrue(bolt.records < 2 * MANY / 20, bolt.records + " records");
        assertNear(MANY, bolt.read().number("executed"));
        assertNear(MANY, bolt.read().number("emitted"));
        List<Integer> counts = bolt.read().objects("sent").get(0).integers("counts");
        assertNear(MANY / 2, counts.get(0));
        assertNear(MANY / 2, counts.get(1));
    }

    @Test
    void aBusySpoutKeepsItsRateAndItsLatency() throws Exception {
        HookedTask spout = new HookedTask(SPOUT);
        for (int tuple = 0; tuple < MANY; tuple++) {
            spout.emit("default", BOLT);
            spout.emit("__ack_init", BOLT);
            if (spout.hasHooks()) {
                new SpoutAckInfo(tuple, SPOUT, 7L).applyOn(spout.context);
            }
        }

        assertTrue(spout.records < 3 * MANY / 20, spout.records + " records");
        assertNear(MANY, spout.read().number("emitted"));
        assertNear(MANY, spout.read().number("completed"));
        assertEquals(7 * spout.read().number("completed"), spout.read().number("completion_ms"));
    }

    @Test
    void aSteadyRateWithinTheAllowanceAndABurstAfterItAreExact() throws Exception {
        HookedTask bolt = new HookedTask(BOLT);
        for (int report = 0; report < 20; report++) {
            bolt.relay(5 * Thinning.EXACT_TUPLES_PER_SEC);
            bolt.thinning.renew(5000);
        }
        bolt.relay(Thinning.BURST_TUPLES);

        bolt.assertSawEveryEvent();
        assertEquals(100 * Thinning.EXACT_TUPLES_PER_SEC + Thinning.BURST_TUPLES, bolt.read().number("executed"));
    }

    @Test
    void aLongQuietSavesUpNoMoreThanABurst() {
        HookedTask bolt = new HookedTask(BOLT);
        for (int report = 0; report < 1000; report++) {
            bolt.thinning.renew(5000);
        }
        bolt.relay(2 * Thinning.BURST_TUPLES);
        assertTrue(bolt.records < bolt.events);
    }

    @Test
    void aBoltThatEmitsLargeBatchesForFewTuplesIsExact() throws Exception {
        HookedTask bolt = new HookedTask(BOLT);
        for (int batch = 0; batch < 3; batch++) {
            for (int tuple = 0; tuple < 100_000; tuple++) {
                bolt.emit("default", BOLT);
            }
            bolt.execute();
        }
        assertEquals(3, bolt.read().number("executed"));
        assertEquals(300_000, bolt.read().number("emitted"));
    }

    @Test
    void aTrickleAfterAFloodIsExactFromTheNextReport() throws Exception {
        HookedTask bolt = new HookedTask(BOLT);
        bolt.relay(200_000);
        bolt.thinning.renew(500);
        bolt.assertCountsExactly(3);
    }

    @Test
    void aPausedExecutorIsExactHoweverMuchItDrainsAndIsThinnedAgainAfterwards() throws Exception {
        HookedTask bolt = new HookedTask(BOLT);
        bolt.relay(200_000);
        bolt.thinning.suspend();
        bolt.assertCountsExactly(1);
        bolt.assertCountsExactly(200_001);

        bolt.thinning.renew(500);
        long before = bolt.records;
        bolt.relay(200_000);
        assertTrue(bolt.records - before < 200_000);
    }

    @Test
    void noRenewalLiftsABan() throws Exception {
        HookedTask bolt = new HookedTask(BOLT);
        bolt.thinning.forbid();
        bolt.thinning.renew(500);
        bolt.assertCountsExactly(200_001);
    }

    @Test
    void anotherThreadIsExactWhileTheExecutorsIsThinned() throws Exception {
        HookedTask bolt = new HookedTask(BOLT);
        bolt.relay(200_000);
        Thread other = new Thread(() -> {
            for (int tuple = 0; tuple < 500_001; tuple++) {
                bolt.emit("aside", BOLT);
            }
        });
        other.start();
        bolt.relay(500_000);
        other.join();

        assertEquals(List.of(500_001), bolt.read().objects("sent").get(0).integers("counts"));
    }

    @Test
    void hooksAddedBeforeAndAfterGetEveryEvent() throws Exception {
        EmitCounter earlier = new EmitCounter();
        EmitCounter later = new EmitCounter();
        HookedTask bolt = new HookedTask(BOLT, earlier);
        bolt.context.addTaskHook(later);
        bolt.relay(MANY);

        assertEquals(MANY, earlier.emits);
        assertEquals(MANY, later.emits);
        assertNear(MANY, bolt.read().number("emitted"));

        bolt.context.getHooks().remove(earlier);
        bolt.relay(1000);
        assertEquals(MANY, earlier.emits);
        assertEquals(MANY + 1000, later.emits);
    }

    @Test
    void aHookThatWrapsHgpsLeavesItsCountsRight() throws Exception {
        HookedTask bolt = new HookedTask(BOLT);
        bolt.context.getHooks().remove(bolt.hook);
        bolt.context.addTaskHook(new BaseTaskHook() {
            @Override
            public void boltExecute(BoltExecuteInfo info) {
                bolt.hook.boltExecute(info);
            }
        });
        bolt.relay(MANY);
        assertNear(MANY, bolt.read().number("executed"));
    }

    @Test
    void theThreadThatShutsTheWorkerDownFindsTheHook() throws Exception {
        HookedTask bolt = new HookedTask(BOLT);
        bolt.relay(200_000);
        while (bolt.hasHooks()) {
            bolt.execute(); // until it is in a gap
        }
        assertFalse(bolt.context.getHooks().iterator().hasNext());

        List<ITaskHook> found = new ArrayList<>();
        Thread shutdown = new Thread(() -> bolt.context.getHooks().forEach(found::add));
        shutdown.start();
        shutdown.join();
        assertEquals(List.of(bolt.hook), found);
    }

    private static void assertNear(long expected, long actual) {
        assertEquals(expected, actual, NOISE * expected);
    }

    private static final class EmitCounter extends BaseTaskHook {
        int emits;

        @Override
        public void emit(EmitInfo info) {
            emits++;
        }
    }

    /** A task after its worker's first report. */
    private static final class HookedTask {
        final TrafficHook hook = new TrafficHook();
        final TopologyContext context;
        final Thinning thinning;
        final Tuple input;
        long events;
        long records;

        HookedTask(int task, ITaskHook... earlier) {
            context = new TopologyContext(
                    new StormTopology(Map.of("spout", new SpoutSpec()), Map.of(), Map.of()), CONF,
                    Map.of(SPOUT, "spout", BOLT, "bolt", BOLT + 1, "bolt"), Map.of(),
                    Map.of("spout", Map.of("default", new Fields())), Map.of(), "thinned", null, null, task, 0,
                    List.of(task), Map.of(), Map.of(), new HashMap<>(), new HashMap<>(), new AtomicBoolean(), null);
            List.of(earlier).forEach(context::addTaskHook);
            context.addTaskHook(hook);
            hook.cleanup(); // ends the reporter, which has no worker here
            thinning = Counters.of(context).thinning;
            thinning.renew(0);
            input = new TupleImpl(context, List.of(), "spout", SPOUT, "default");
        }

        boolean hasHooks() {
            boolean any = !context.getHooks().isEmpty();
            events++;
            records += any ? 1 : 0;
            return any;
        }

        void emit(String stream, int target) {
            if (hasHooks()) {
                new EmitInfo(List.of(), stream, context.getThisTaskId(), List.of(target)).applyOn(context);
            }
        }

        void execute() {
            if (hasHooks()) {
                new BoltExecuteInfo(input, context.getThisTaskId(), -1L).applyOn(context);
            }
        }

        /** In a strict rhythm, which fixed gaps would fall in step with. */
        void relay(long tuples) {
            for (long tuple = 0; tuple < tuples; tuple++) {
                emit("default", BOLT + (int) (tuple % 2));
                execute();
            }
        }

        void assertSawEveryEvent() {
            assertEquals(events, records);
        }

        void assertCountsExactly(int tuples) throws Exception {
            Json before = read();
            relay(tuples);
            assertEquals(tuples, read().number("executed") - before.number("executed"));
            assertEquals(tuples, read().number("emitted") - before.number("emitted"));
        }

        Json read() throws Exception {
            Json json = Json.document();
            Counters.of(context).describe(json);
            return Json.parseDocument(json.toString());
        }
    }
}
