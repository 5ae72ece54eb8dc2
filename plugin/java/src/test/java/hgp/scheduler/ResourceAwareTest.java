package hgp.scheduler;

import static hgp.scheduler.SimulatedNimbus.layout;
import static java.util.stream.Collectors.toMap;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertNotEquals;
import static org.junit.jupiter.api.Assertions.assertNull;
import static org.junit.jupiter.api.Assertions.assertTrue;

import hgp.store.Json;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.function.Consumer;
import org.apache.storm.Config;
import org.apache.storm.DaemonConfig;
import org.apache.storm.metric.StormMetricsRegistry;
import org.apache.storm.scheduler.Cluster;
import org.apache.storm.scheduler.SupervisorResources;
import org.apache.storm.scheduler.resource.ResourceAwareScheduler;
import org.apache.storm.scheduler.resource.strategies.scheduling.ConstraintSolverStrategy;
import org.apache.storm.scheduler.resource.strategies.scheduling.GenericResourceAwareStrategy;
import org.apache.storm.topology.SharedOffHeapWithinNode;
import org.apache.storm.topology.SpoutDeclarer;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Each supervisor has 400% of CPU and 1,024 MB, and an executor asks for 10% and 128 MB unless a test says more. */
class ResourceAwareTest extends RoundsFixture {
    private static final String GPU = "gpu.count";
    private static final Map<String, Object> ONE_A_NODE = Map.of(
            Config.TOPOLOGY_SCHEDULER_STRATEGY, ConstraintSolverStrategy.class.getName(),
            Config.TOPOLOGY_RAS_CONSTRAINTS, Map.of("spout", Map.of("maxNodeCoLocationCnt", 1)));

    @BeforeEach
    void fallBack() {
        Map<String, Object> guarantees = Map.of(
                "ann", Map.of("cpu", 600, "memory", 1536),
                "bob", Map.of("cpu", 600, "memory", 1400),
                "cat", Map.of("cpu", 600, "memory", 3072));
        fallBackOn("resource-aware", Map.of(DaemonConfig.RESOURCE_AWARE_SCHEDULER_USER_POOLS, guarantees));
    }

    @Test
    void aGuardedTopologyIsEvictedForAGuaranteeAndReturnsInItsLayout() throws Exception {
        offer("t");
        guard(PACKED);
        layouts.putAll(output.layouts);
        nimbus.submit("big", 20, 1, tenant("cat", 0));
        round();
        assertEquals(20, nimbus.running("big").executors().size());
        assertTrue(nimbus.running("t").isEmpty());
        assertTrue(nimbus.status("t").startsWith("Not enough resources"), nimbus.status("t"));

        nimbus.kill("big");
        round();
        nowMs += 10_000; // the daemon is silent
        round();
        assertRuns(PACKED);
    }

    @Test
    void aGuardedTopologyCountsInItsOwnersGuarantee() throws Exception {
        nimbus.submit("t", 12, 1, tenant("ann", 0));
        round();
        guard("a1=1,2,3,4,5,6 b1=7,8,9,10,11,12");
        nimbus.submit("ann's second", 8, 1, tenant("ann", 1));
        round();
        nimbus.submit("bob's first", 8, 1, tenant("bob", 9));
        round();

        assertEquals(8, nimbus.running("bob's first").executors().size());
        assertTrue(nimbus.running("ann's second").isEmpty());
        assertRuns("a1=1,2,3,4,5,6 b1=7,8,9,10,11,12");
    }

    @Test
    void aHeldTopologyKeepsItsRoomAndStartsInTheDaemonsLayout() throws Exception {
        offer("big");
        nimbus.submit("big", 20, 1, tenant("cat", 0));
        round();
        round();
        assertTrue(nimbus.running("big").isEmpty() && nimbus.running("t").isEmpty());
        assertEquals("hgp: waiting for the daemon's layout", nimbus.status("big"));
        assertTrue(published("big").object("scheduling").integer("resource_aware_workers") >= 4);

        String planned = "a1=1,2,3,4 a2=5,6,7,8 b1=9,10,11,12,13,14 c1=15,16,17,18,19,20";
        answer("big", nimbus.order("first", "big", planned));
        round();
        assertEquals(layout(planned), nimbus.running("big"));
    }

    @Test
    void whatResourceAwareKeepsWaitingGetsNoWorkerFromHgp() throws Exception {
        offer("u");
        nimbus.submit("u", 2, 1, Map.of(Config.TOPOLOGY_RAS_CONSTRAINT_MAX_STATE_SEARCH, 1));
        round();
        assertFalse(published("u").has("held_since_ms"));

        orders.put("u", Order.parse(Json.parseDocument(nimbus.order("now", "u", "c2=1,2").toString())));
        round();
        assertTrue(nimbus.running("u").isEmpty());
        assertEquals("the fallback has found no room for some of its executors", output.receipts.get("u").refusal);
    }

    @Test
    void anOrderMayNotOverbookCpu() throws Exception {
        run(6, Map.of(), spout -> spout.setCPULoad(100));
        assertRefused("a1=1,2,3 a2=4,5,6", "host host-a would need 600 of cpu.pcore.percent, and has 400");
        guard("a1=1,2 a2=3,4 b1=5,6");
    }

    @Test
    void eachWorkerBooksTheLeastCpuThatNimbusSets() throws Exception {
        nimbus.conf.put(DaemonConfig.STORM_WORKER_MIN_CPU_PCORE_PERCENT, 150);
        assertRefused("a1=1,2 a2=3,4 a3=5,6", "would need 450 of cpu");
    }

    @Test
    void ordersAndRepairsKeepToTheNodesWithAGpu() throws Exception {
        nimbus.resources.putAll(Map.of("a", Map.of(GPU, 2.0), "c", Map.of(GPU, 2.0)));
        Map<String, Object> generic =
                Map.of(Config.TOPOLOGY_SCHEDULER_STRATEGY, GenericResourceAwareStrategy.class.getName());
        run(2, generic, spout -> spout.addResource(GPU, 1));
        assertEquals(1, published("t").object("scheduling").object("requests").object("spout").decimal(GPU));
        assertRefused("b1=1,2", "host host-b would need 2 of gpu.count, and has 0");

        guard("a2=1,2");
        nimbus.supervisors.remove("a");
        nimbus.killWorker("t", "a2");
        round();
        assertRuns("c1=1,2");
    }

    @Test
    void memoryThatANodeSharesCountsOnceThere() throws Exception {
        run(5, Map.of(), spout -> spout.addSharedMemory(new SharedOffHeapWithinNode(500, "cache")));
        assertRefused("a1=1,2 a2=3,4,5", "would need 1140 MB of memory");
        guard("a1=1,2 a2=3,4 b1=5");
        guard("a1=1,2 b2=3,4 b3=5");
    }

    @Test
    void anOrderKeepsTheRulesOnOneWorker() throws Exception {
        run(7, Map.of(), spout -> {});
        assertRefused("a1=1,2,3,4,5,6,7", "896 MB of heap, and topology.worker.max.heap.size.mb is 768");
        run(2, Map.of(Config.TOPOLOGY_RAS_ONE_EXECUTOR_PER_WORKER, true), spout -> {});
        assertRefused("a1=1,2", "one.executor.per.worker");
        run(2, Map.of(
                Config.TOPOLOGY_SCHEDULER_STRATEGY, ConstraintSolverStrategy.class.getName(),
                Config.TOPOLOGY_RAS_CONSTRAINTS, List.of(List.of("spout", "spout"))), spout -> {});
        assertRefused("a1=1,2", "spout and spout may not share a worker");
    }

    @Test
    void ordersAndRepairsKeepTheLimitOnANodesExecutors() throws Exception {
        run(2, ONE_A_NODE, spout -> {});
        assertRefused("a1=1 a2=2", "host host-a would run 2 executors of spout, and may run 1");
        guard("a1=1 b1=2");
        nimbus.blacklist.add("host-b");
        nimbus.killWorker("t", "b1");
        round();
        assertRuns("a1=1 c1=2");
    }

    @Test
    void aRepairAvoidsAnUnfavoredNode() throws Exception {
        run(2, Map.of(Config.TOPOLOGY_SCHEDULER_UNFAVORED_NODES, List.of("host-a")), spout -> {});
        guard("b1=1,2");
        nimbus.blacklist.add("host-b");
        nimbus.killWorker("t", "b1");
        round();
        assertRuns("c1=1,2");
    }

    @Test
    void aDeadWorkerThatFitsNowhereWholeIsLeftToResourceAware() throws Exception {
        run(6, Map.of(), spout -> spout.setCPULoad(100));
        guard("a1=1,2 b1=3,4,5,6");
        nimbus.resources.put("c", Map.of(Config.SUPERVISOR_CPU_CAPACITY, 200.0));
        nimbus.supervisors.remove("b");
        nimbus.killWorker("t", "b1");
        round();

        assertEquals(List.of(), layout("a1=1,2").slotsMissingFrom(nimbus.running("t")));
        assertEquals(6, nimbus.running("t").executors().size());
        nimbus.round(ResourceAwareTest::assertNotOverbooked);
    }

    @Test
    void aRebalanceWithOtherRequestsKeepsTheLayoutOnlyWhereItStillFits() throws Exception {
        guard(PACKED);
        nimbus.submit("t", 6, 3, Map.of(), spout -> spout.setCPULoad(100));
        round();
        assertRuns(PACKED);

        nimbus.submit("t", 6, 3, Map.of(), spout -> spout.setCPULoad(150));
        round();
        assertEquals(6, nimbus.running("t").executors().size());
        assertNull(receipt().guard);
        nimbus.round(ResourceAwareTest::assertNotOverbooked);
    }

    @Test
    void aRebalanceThatAsksForMoreThanThereIsWaits() throws Exception {
        guard(PACKED);
        nimbus.submit("t", 6, 3, Map.of(), spout -> spout.setCPULoad(300));
        round();
        assertTrue(nimbus.running("t").isEmpty());
        assertTrue(nimbus.status("t").startsWith("Not enough resources"), nimbus.status("t"));
    }

    @Test
    void aRebalanceThatLowersTheHeapOfAWorkerSplitsIt() throws Exception {
        guard(PACKED);
        nimbus.submit("t", 6, 3, Map.of(Config.TOPOLOGY_WORKER_MAX_HEAP_SIZE_MB, 256));
        round();
        Layout running = nimbus.running("t");
        assertEquals(6, running.executors().size());
        running.slots().forEach(slot -> assertTrue(running.executors(slot).size() <= 2));
    }

    @Test
    void aSpreadThatWouldOverbookGivesWay() {
        nimbus.submit("t", 20, 1, Map.of(Spread.MAX_WORKERS_PER_NODE, 1));
        round();
        assertEquals(20, nimbus.running("t").executors().size());
        assertTrue(nimbus.status("t").endsWith("a host runs more than 1 of its workers"), nimbus.status("t"));
        nimbus.round(ResourceAwareTest::assertNotOverbooked);
    }

    @Test
    void aTopologyWithAStrategyOfItsOwnIsDeclined() throws Exception {
        run(2, Map.of(Config.TOPOLOGY_SCHEDULER_STRATEGY, OwnStrategy.class.getName()), spout -> {});
        assertRefused("a1=1 b1=2", "hgp does not know the rules by which " + OwnStrategy.class.getName());
    }

    /** All executors are of one size, so where they run does not change what else fits. */
    @ParameterizedTest
    @ValueSource(ints = {1, 2, 4, 6})
    void theSameTopologiesRunAsUnderResourceAwareAlone(int seed) throws Exception {
        SimulatedNimbus alone = new SimulatedNimbus();
        ResourceAwareScheduler reference = new ResourceAwareScheduler();
        reference.prepare(nimbus.conf, new StormMetricsRegistry());
        nimbus.kill("t");
        // An executor to a worker, and nine slots, which run out before anything else does.
        Random random = new Random(seed);
        Map<String, Integer> sizes = new HashMap<>();
        int evictions = 0;
        Map<String, Boolean> ran = Map.of();
        for (int step = 0; step < 40; step++) {
            String id = "t" + random.nextInt(6);
            if (sizes.remove(id) != null) {
                List.of(nimbus, alone).forEach(each -> each.kill(id));
            } else {
                sizes.put(id, 1 + random.nextInt(4));
                Map<String, Object> conf = new HashMap<>(tenant(random.nextBoolean() ? "ann" : "bob", step));
                conf.put(Config.TOPOLOGY_RAS_ONE_EXECUTOR_PER_WORKER, true);
                List.of(nimbus, alone)
                        .forEach(each -> each.submit(id, sizes.get(id), 1, conf, spout -> spout.setCPULoad(130)));
            }
            round();
            alone.round(cluster -> reference.schedule(cluster.getTopologies(), cluster));
            Map<String, Boolean> runs = sizes.keySet().stream()
                    .collect(toMap(any -> any, any -> !alone.running(any).isEmpty()));
            for (String each : sizes.keySet()) {
                assertEquals(alone.running(each).executors(), nimbus.running(each).executors(), each + " at " + step);
                evictions += ran.getOrDefault(each, false) && !runs.get(each) ? 1 : 0;
                if (runs.get(each)) {
                    shuffle(each, "order " + step, random);
                }
            }
            ran = runs;
            round();
            alone.round(cluster -> reference.schedule(cluster.getTopologies(), cluster));
            orders.clear();
        }
        reference.cleanup();
        assertNotEquals(0, evictions);
    }

    public static final class OwnStrategy extends GenericResourceAwareStrategy {}

    /** Orders other executors into the same slots, so that the topology is guarded. */
    private void shuffle(String id, String orderId, Random random) throws Exception {
        Layout running = nimbus.running(id);
        List<Integer> executors = new ArrayList<>(running.executors());
        Layout after = new Layout(running.slots().stream()
                .collect(toMap(slot -> slot, slot -> List.of(executors.remove(random.nextInt(executors.size()))))));
        orders.put(
                id,
                Order.parse(Json.parseDocument(nimbus.order(orderId, id, "a1=1")
                        .with("after", after.toJson())
                        .toString())));
    }

    private static Map<String, Object> tenant(String owner, int priority) {
        return Map.of(Config.TOPOLOGY_SUBMITTER_USER, owner, Config.TOPOLOGY_PRIORITY, priority);
    }

    private void run(int executors, Map<String, Object> conf, Consumer<SpoutDeclarer> requests) {
        nimbus.submit("t", executors, 1, conf, requests);
        round();
        assertEquals(executors, nimbus.running("t").executors().size());
    }

    private static void assertNotOverbooked(Cluster cluster) {
        for (SupervisorResources each : cluster.getSupervisorsResourcesMap().values()) {
            assertTrue(each.getUsedCpu() <= each.getTotalCpu() && each.getUsedMem() <= each.getTotalMem());
        }
    }
}
