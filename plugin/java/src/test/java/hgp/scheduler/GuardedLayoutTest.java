package hgp.scheduler;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertNull;

import hgp.store.Json;
import java.util.Map;
import java.util.Optional;
import org.apache.storm.scheduler.Cluster;
import org.apache.storm.scheduler.DefaultScheduler;
import org.apache.storm.scheduler.Topologies;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class GuardedLayoutTest extends RoundsFixture {
    @ParameterizedTest
    @ValueSource(strings = {"default", "resource-aware"})
    void aGuardedLayoutHoldsBesideTheFallbacksTopologies(String name) throws Exception {
        fallBackOn(name, Map.of());
        guard(PACKED);

        nimbus.submit("other", 4, 2);
        nimbus.submit("too-large", 23, 1); // for which ResourceAwareScheduler would like to evict
        round();
        round();

        assertRuns(PACKED);
        assertEquals(4, nimbus.running("other").executors().size());
    }

    @Test
    void withoutAGuardTheFallbackUndoesThatLayout() {
        nimbus.place("t", PACKED);
        round();
        assertEquals(3, nimbus.running("t").slots().size());
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void aFallbackThatThrowsOrTrespassesHarmsNoTopology(boolean throwing) throws Exception {
        rounds = new RoundRunner(new Fallback(new DefaultScheduler() {
            @Override
            public void schedule(Topologies topologies, Cluster cluster) {
                if (topologies.getById("cursed") == null) {
                    super.schedule(topologies, cluster);
                    return;
                }
                cluster.freeSlot(cluster.getUsedSlotsByTopologyId("t").iterator().next());
                if (throwing) {
                    throw new NoClassDefFoundError();
                }
            }
        }, FallbackRules.NONE));
        guard(PACKED);

        nimbus.submit("cursed", 4, 2);
        nimbus.submit("other", 4, 2);
        round();

        assertRuns(PACKED);
        assertEquals(4, nimbus.running("other").executors().size());
        assertEquals(4, nimbus.running("cursed").executors().size());
    }

    @Test
    void aDeadWorkerComesBackWholeOnItsNodeAndThenElsewhere() throws Exception {
        guard(PACKED);
        nimbus.killWorker("t", "b2");
        round();
        assertRuns("a1=1,2 b1=3,4,5,6");

        nimbus.killWorker("t", "b1");
        round();
        assertRuns("a1=1,2 c1=3,4,5,6");
    }

    @Test
    void aDeadWorkerStaysInItsRackIfItsNodeIsBlacklisted() throws Exception {
        guard(PACKED);
        nimbus.blacklist.add("host-b");
        nimbus.killWorker("t", "b2");
        round();
        assertRuns("a1=1,2 a2=3,4,5,6");
    }

    @Test
    void aDeadWorkerGoesWhereThereIsMemory() throws Exception {
        guard(PACKED);
        nimbus.submit("other", 12, 2);
        nimbus.place("other", "a3=1,2,3,4,5,6 b3=7,8,9,10,11,12");
        nimbus.killWorker("t", "b2");
        round();
        assertRuns("a1=1,2 c1=3,4,5,6");
    }

    @Test
    void aHalfDeadWorkerMovesWhole() throws Exception {
        guard(PACKED);
        nimbus.place("t", "a1=1,2 b2=3,4");
        round();
        assertRuns("a1=1,2 b1=3,4,5,6");
    }

    @Test
    void inAFullClusterADeadWorkerWaitsForItsOwnPort() throws Exception {
        fillTheCluster();
        nimbus.killWorker("t", "b2");
        round();
        assertRuns("a1=1,2");
        round();
        assertRuns(PACKED);
    }

    @Test
    void whenNoSlotComesFreeASurvivorTakesTheExecutors() throws Exception {
        fillTheCluster();
        nimbus.supervisors.remove("b");
        nimbus.killWorker("t", "b2");
        round();
        round();
        assertRuns("a1=1,2");
        round();
        assertRuns("a1=1,2,3,4,5,6");
    }

    @Test
    void aRebalanceKeepsTheLayoutThoughANewTopologyWantsItsSlots() throws Exception {
        guard(PACKED);
        nimbus.submit("t", 6, 3);
        nimbus.submit("a-newcomer", 9, 9);
        round();
        assertRuns(PACKED);
    }

    @ParameterizedTest
    @CsvSource({"6, 2", "9, 3"})
    void aRebalanceToAnotherShapeReleasesTheTopology(int executors, int workers) throws Exception {
        guard(PACKED);
        nimbus.submit("t", executors, workers);
        round();
        assertNull(receipt().guard);
        assertEquals(workers, nimbus.running("t").slots().size());
        assertEquals(executors, nimbus.running("t").executors().size());
    }

    @Test
    void theNextLeaderGuardsFromTheReceiptAlone() throws Exception {
        guard(PACKED);
        stored.put("t", Receipt.parse(Json.parseDocument(receipt().toJson("t").toString())));
        orders.clear();
        rounds = new RoundRunner(Fallback.stormsDefault());

        nimbus.submit("t", 6, 3);
        round();
        assertRuns(PACKED);
    }

    @Test
    void beforeZooKeeperHasBeenReadNoLiveWorkerIsMovedAndAllElseIsPlaced() {
        rounds = new RoundRunner(Fallback.stormsDefault());
        nimbus.place("t", PACKED);
        nimbus.killWorker("t", "a1");
        nimbus.submit("other", 4, 2);
        nimbus.round(cluster -> rounds.run(cluster, Optional.empty(), 0));

        assertEquals(0, SimulatedNimbus.layout("b2=3,4,5,6").slotsMissingFrom(nimbus.running("t")).size());
        assertEquals(6, nimbus.running("t").executors().size());
        assertEquals(4, nimbus.running("other").executors().size());
    }

    @Test
    void aReturningLeaderMovesNoLiveWorkerUntilItHasCaughtUp() {
        nimbus.place("t", PACKED); // as another leader may have ordered it
        nowMs += 60_000;
        current = false;
        round();
        round();
        assertRuns(PACKED);

        current = true;
        round();
        assertEquals(3, nimbus.running("t").slots().size());
    }

    @Test
    void aLeaderThatLosesZooKeeperStillLeavesOtherTopologiesToTheFallback() {
        nimbus.place("t", PACKED);
        current = false;
        round();
        assertEquals(3, nimbus.running("t").slots().size());
    }

    private void fillTheCluster() throws Exception {
        guard(PACKED);
        nimbus.submit("other", 7, 7);
        round();
    }
}
