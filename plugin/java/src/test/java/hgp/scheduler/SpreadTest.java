package hgp.scheduler;

import static java.util.stream.Collectors.joining;
import static java.util.stream.Collectors.toSet;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.Map;
import org.apache.storm.scheduler.Cluster;
import org.apache.storm.scheduler.DefaultScheduler;
import org.apache.storm.scheduler.Topologies;
import org.apache.storm.scheduler.WorkerSlot;
import org.apache.storm.shade.net.minidev.json.JSONValue;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

class SpreadTest extends RoundsFixture {
    private static final Map<String, Object> ONE_A_NODE = Map.of(Spread.MAX_WORKERS_PER_NODE, 1);
    private static final Map<String, Object> TWO_RACKS = Map.of(Spread.MIN_RACKS, 2);
    private static final Map<String, Object> JMX =
            Map.of("topology.worker.childopts", "-Dcom.sun.management.jmxremote.port=9010");

    static List<Map<String, Object>> readable() throws Exception {
        return cases("readable");
    }

    static List<Map<String, Object>> unreadable() throws Exception {
        return cases("unreadable");
    }

    static List<Map<String, Object>> oneAHost() {
        return List.of(ONE_A_NODE, JMX);
    }

    @ParameterizedTest
    @MethodSource("readable")
    @SuppressWarnings("unchecked")
    void limitsAreReadAsThePlannerReadsThem(Map<String, Object> given) {
        Spread spread = new Spread((Map<String, Object>) given.get("conf"));
        List<Number> ports = (List<Number>) given.getOrDefault("ports", List.of());

        assertEquals(List.of(), spread.faults);
        assertEquals(given.getOrDefault("per_node", Spread.UNLIMITED), spread.maxWorkersPerNode);
        assertEquals(given.getOrDefault("racks", 1), spread.minRacks);
        assertEquals(ports.stream().map(Number::intValue).collect(toSet()), spread.fixedPorts);
    }

    @ParameterizedTest
    @MethodSource("unreadable")
    void anUnreadableLimitIsShownAndTheTopologyRuns(Map<String, Object> conf) {
        nimbus.submit("t", 6, 3, conf);
        round();
        assertEquals("abc", nodes("t"));
        assertSays(conf.keySet().iterator().next() + " must be");
    }

    @ParameterizedTest
    @MethodSource("oneAHost")
    void resourceAwaresFirstPlacementIsSpreadOverHosts(Map<String, Object> conf) {
        fallBackOn("resource-aware", Map.of());
        nimbus.submit("t", 8, 2); // two workers' heap, and one node's memory
        round();
        assertEquals(1, nodes("t").chars().distinct().count());

        nimbus.submit("t", 8, 2, conf);
        round();
        assertEquals(2, nodes("t").chars().distinct().count());
        assertEquals(8, nimbus.running("t").executors().size());
    }

    @ParameterizedTest
    @ValueSource(strings = {"default", "resource-aware"})
    void aFirstPlacementSpansTheRacks(String fallback) {
        fallBackOn(fallback, Map.of());
        nimbus.submit("other", 1, 1);
        nimbus.place("other", "c1=1"); // so that either would stay in the other rack
        nimbus.submit("t", 7, 2);
        round();
        assertEquals(-1, nodes("t").indexOf('c'));

        nimbus.submit("t", 7, 2, TWO_RACKS);
        round();
        assertTrue(nodes("t").matches("[ab]c"), nodes("t"));
    }

    @Test
    void aFirstPlacementThatKeepsTheLimitsIsLeftAsItIs() {
        nimbus.submit("t", 6, 3);
        round();
        Layout unlimited = nimbus.running("t");
        nimbus.submit("t", 6, 3, Map.of(Spread.MAX_WORKERS_PER_NODE, 1, Spread.MIN_RACKS, 2));
        round();
        assertEquals(unlimited, nimbus.running("t"));
    }

    @ParameterizedTest
    @MethodSource("oneAHost")
    void withTooFewHostsItGetsFewerWorkersUntilOneMoreComes(Map<String, Object> conf) {
        nimbus.supervisors.remove("c");
        nimbus.submit("t", 12, 5, conf);
        round();
        Layout first = nimbus.running("t");
        assertEquals("ab", nodes("t"));
        first.slots().forEach(slot -> assertEquals(6, first.executors(slot).size()));
        assertSays(conf == JMX ? "fixed ports" : "allows no more workers");
        assertStays();

        nimbus.supervisors.add("c");
        round();
        assertEquals("abc", nodes("t"));
        assertEquals(12, nimbus.running("t").executors().size());
        assertStays();
    }

    @ParameterizedTest
    @MethodSource("oneAHost")
    void twoSupervisorsOfAHostAreOneNode(Map<String, Object> conf) {
        nimbus.hosts.put("b", "host-a");
        nimbus.submit("t", 6, 3, conf);
        round();
        assertTrue(nodes("t").matches("[ab]c"), nodes("t"));
    }

    @Test
    void aTopologyWaitsForAHostWhereItsPortIsFree() {
        nimbus.submit("other", 3, 3, Map.of(Spread.FIXED_PORTS, List.of(8080, 9010)));
        round();
        nimbus.submit("t", 6, 2, JMX);
        round();
        assertEquals("", nodes("t"));
        assertSays("fixed ports");

        nimbus.kill("other");
        round();
        assertEquals(2, nodes("t").length());
        assertEquals("hgp: left to the fallback", nimbus.status("t"));
    }

    @Test
    void topologiesThatComeTogetherShareAHostOnlyIfTheirPortsDiffer() {
        nimbus.submit("t", 4, 2, JMX);
        nimbus.submit("same", 1, 1, JMX);
        nimbus.submit("another", 3, 3, Map.of(Spread.FIXED_PORTS, 9011));
        round();
        assertEquals(3, (nodes("t") + nodes("same")).chars().distinct().count());
        assertEquals("abc", nodes("another"));
    }

    @ParameterizedTest
    @MethodSource("oneAHost")
    void aRepairPassesOverANearerHostThatIsFull(Map<String, Object> conf) throws Exception {
        guard(conf, PACKED);
        nimbus.blacklist.add("host-b");
        nimbus.killWorker("t", "b2");
        round();
        assertRuns("a1=1,2 c1=3,4,5,6");
    }

    @ParameterizedTest
    @MethodSource("oneAHost")
    void aHalfDeadWorkerDoesNotCountAgainstItsOwnHost(Map<String, Object> conf) throws Exception {
        guard(conf, EVEN);
        nimbus.place("t", "a1=1,2 b1=3 c1=5,6");
        round();
        assertEquals("abc", nodes("t"));
        assertEquals(6, nimbus.running("t").executors().size());
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void whereNoHostMayTakeADeadWorkerASurvivorDoes(boolean guarded) throws Exception {
        nimbus.submit("t", 6, 3, JMX);
        nimbus.place("t", EVEN);
        round();
        if (guarded) {
            guard(EVEN);
        }
        nimbus.supervisors.remove("c");
        nimbus.killWorker("t", "c1");
        round();
        round();
        round();
        assertRuns("a1=1,2,5,6 b1=3,4");
        assertStays();
    }

    @Test
    void aWorkerThatDiesTwiceStaysInTheRackThatOnlyItSpans() throws Exception {
        guard(TWO_RACKS, "a1=1,2 c1=3,4,5,6");
        nimbus.killWorker("t", "c1");
        round();
        nimbus.killWorker("t", "c2");
        round();
        assertRuns("a1=1,2 c1=3,4,5,6");
    }

    @Test
    void racksGiveWayWhenOnlyOneIsLeft() throws Exception {
        guard(TWO_RACKS, "a1=1,2 c1=3,4,5,6");
        nimbus.supervisors.remove("c");
        nimbus.killWorker("t", "c1");
        round();
        assertRuns("a1=1,2 b1=3,4,5,6");
        assertSays("spans 1 of the 2 racks");
    }

    @Test
    void noRunningWorkerRestartsForALimit() {
        nimbus.submit("t", 6, 3, ONE_A_NODE);
        nimbus.place("t", "a1=1,2 a2=3,4 a3=5,6");
        nimbus.killWorker("t", "a3");
        round();
        assertEquals(List.of(), SimulatedNimbus.layout("a1=1,2 a2=3,4").slotsMissingFrom(nimbus.running("t")));
        assertTrue(nodes("t").matches("aa[bc]"), nodes("t"));
    }

    @Test
    void theLimitsHoldWhenTheFallbackFails() {
        rounds = new RoundRunner(new Fallback(new DefaultScheduler() {
            @Override
            public void schedule(Topologies topologies, Cluster cluster) {
                throw new IllegalStateException();
            }
        }, FallbackRules.NONE));
        nimbus.submit("t", 12, 5, ONE_A_NODE);
        round();
        assertEquals("abc", nodes("t"));
        assertEquals(12, nimbus.running("t").executors().size());
    }

    private void guard(Map<String, Object> conf, String layout) throws Exception {
        nimbus.submit("t", 6, 3, conf);
        round();
        guard(layout);
    }

    /** The supervisor of each worker, in order. */
    private String nodes(String id) {
        return nimbus.running(id).slots().stream().map(WorkerSlot::getNodeId).collect(joining());
    }

    private void assertStays() {
        Layout before = nimbus.running("t");
        for (int round = 0; round < 4; round++) {
            round();
            assertEquals(before, nimbus.running("t"));
        }
    }

    private void assertSays(String words) {
        assertTrue(nimbus.status("t").contains(words), nimbus.status("t"));
    }

    @SuppressWarnings("unchecked")
    private static List<Map<String, Object>> cases(String kind) throws Exception {
        try (InputStream file = SpreadTest.class.getResourceAsStream("/spread-cases.json")) {
            Object all = JSONValue.parseWithException(new String(file.readAllBytes(), StandardCharsets.UTF_8));
            return ((Map<String, List<Map<String, Object>>>) all).get(kind);
        }
    }
}
