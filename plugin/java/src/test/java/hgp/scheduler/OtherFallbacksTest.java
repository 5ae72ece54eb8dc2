package hgp.scheduler;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertNull;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import hgp.store.Json;
import java.util.Collections;
import java.util.Map;
import java.util.Set;
import org.apache.storm.Config;
import org.apache.storm.DaemonConfig;
import org.apache.storm.scheduler.Cluster;
import org.apache.storm.scheduler.DefaultScheduler;
import org.apache.storm.scheduler.Topologies;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class OtherFallbacksTest extends RoundsFixture {
    private static final String ISOLATION = "org.apache.storm.scheduler.IsolationScheduler";
    private static final String MULTITENANT = "org.apache.storm.scheduler.multitenant.MultitenantScheduler";
    private static final Map<String, Object> VIP = Map.of(Config.TOPOLOGY_SUBMITTER_USER, "vip");

    @ParameterizedTest
    @ValueSource(strings = {ISOLATION, MULTITENANT})
    void anIsolatedTopologyIsDeclinedAndOthersKeepOffItsHost(String name) throws Exception {
        isolate(name, 1);
        nimbus.kill("t");
        offer("vip");
        nimbus.submit("vip", 2, 1, VIP);
        round();
        nimbus.submit("t", 6, 3);
        round();
        String host = nimbus.running("vip").supervisors().iterator().next();
        String other = host.equals("a") ? "b" : "a";

        assertTrue(published("vip").object("scheduling").text("declined").endsWith("keeps it on hosts of its own"));
        for (Json supervisor : output.clusterState.objects("supervisors")) {
            assertEquals(supervisor.text("id").equals(host), supervisor.flag("reserved"));
        }
        int freePort = nimbus.running("vip").slots().get(0).getPort() % 3 + 1;
        assertRefused(host + freePort + "=1,2,3,4,5,6", "keeps host host-" + host + " for another topology");

        guard(other + "1=1,2,3,4,5,6");
        round();
        assertRuns(other + "1=1,2,3,4,5,6");
        nimbus.blacklist.add("host-" + other);
        nimbus.killWorker("t", other + "1");
        round();
        assertEquals(1, nimbus.running("t").slots().size());
        assertTrue(Collections.disjoint(nimbus.running("t").supervisors(), Set.of(host, other)));
    }

    @ParameterizedTest
    @ValueSource(strings = {ISOLATION, MULTITENANT})
    void aGuardedTopologyGivesUpHostsThatAreTakenForIsolation(String name) throws Exception {
        isolate(name, 2);
        guard("a1=1 b1=2 c1=3,4,5,6");
        nimbus.submit("vip", 2, 2, Map.of(Config.TOPOLOGY_SUBMITTER_USER, "vip", Config.TOPOLOGY_ISOLATED_MACHINES, 2));
        round();

        assertEquals(2, nimbus.running("vip").supervisors().size());
        assertTrue(Collections.disjoint(nimbus.running("vip").supervisors(), nimbus.running("t").supervisors()));
        assertEquals(6, nimbus.running("t").executors().size());
        assertNull(receipt().guard);
    }

    @Test
    void underAnUnknownSchedulerHgpPlacesNothing() throws Exception {
        fallBackOn(Picky.class.getName(), Map.of());
        offer("u");
        nimbus.submit("u", 2, 2, Map.of(Spread.MIN_RACKS, 3));
        round();
        assertEquals(2, nimbus.running("u").slots().size());
        assertFalse(published("u").has("held_since_ms"));
        assertRefused(PACKED, "hgp does not know the rules by which " + Picky.class.getName());
    }

    @Test
    void aTopologyOnWhichItThrowsWaitsAndHoldsUpNoOther() {
        fallBackOn(Picky.class.getName(), Map.of());
        nimbus.submit("cursed", 2, 2);
        nimbus.submit("u", 2, 2);
        round();
        assertTrue(nimbus.running("cursed").isEmpty());
        assertEquals(2, nimbus.running("u").slots().size());
    }

    @ParameterizedTest
    @ValueSource(strings = {"best", "java.lang.String", "hgp.scheduler.HgpScheduler"})
    void aNameThatIsNoOtherSchedulerIsRefused(String name) {
        String fault = assertThrows(IllegalArgumentException.class, () -> fallBackOn(name, Map.of())).getMessage();
        assertTrue(fault.startsWith("hgp.scheduler.fallback is '" + name + "'"));
    }

    @Test
    void storm3FillsAnIdleSupervisorFromUnguardedTopologiesAlone() throws Exception {
        String key = "nimbus.even.rebalance.idle.supervisor.enabled";
        assumeTrue(SimulatedNimbus.CONF.containsKey(key));
        guard("a1=1,2 a2=3,4 b1=5,6");
        nimbus.submit("u", 3, 3);
        nimbus.place("u", "a3=1 b2=2 b3=3");
        nimbus.conf.putAll(Map.of(key, true, "nimbus.even.rebalance.idle.supervisor.min.stable.rounds", 0));
        round();
        assertTrue(nimbus.running("u").supervisors().contains("c"));
        assertRuns("a1=1,2 a2=3,4 b1=5,6");
    }

    public static final class Picky extends DefaultScheduler {
        @Override
        public void schedule(Topologies topologies, Cluster cluster) {
            if (cluster.needsSchedulingTopologies().contains(topologies.getById("cursed"))) {
                throw new IllegalStateException();
            }
            super.schedule(topologies, cluster);
        }
    }

    private void isolate(String name, int hosts) {
        fallBackOn(name, Map.of(
                DaemonConfig.ISOLATION_SCHEDULER_MACHINES, Map.of("vip", hosts),
                DaemonConfig.MULTITENANT_SCHEDULER_USER_POOLS, Map.of("vip", hosts)));
    }
}
