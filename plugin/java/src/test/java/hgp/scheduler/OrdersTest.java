package hgp.scheduler;

import static hgp.scheduler.SimulatedNimbus.layout;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertNull;
import static org.junit.jupiter.api.Assertions.assertTrue;

import hgp.store.Json;
import java.util.List;
import java.util.Set;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class OrdersTest extends RoundsFixture {
    @ParameterizedTest
    @CsvSource(delimiter = '|', value = {
        "a1=1,2 b2=3,4,5         | executor 6 is missing",
        "a1=1,2 b2=3,4,5,6,7     | executor 7 is not among",
        "a1=1,2 b2=2,3,4,5,6     | executor 2 is placed twice",
        "a1=1,2 b2=3,3,4,5,6     | executor 3 is placed twice",
        "a1=1,2 b2=3,4,5,6 c2=   | slot c:2 has no executors",
        "a2=1,2 z1=3,4,5,6       | supervisor z is unknown",
        "a2=1,2 b9=3,4,5,6       | slot b:9 is unknown",
        "a2=1,2 b3=3,4,5,6       | slot b:3 is taken",
        "a2=1,2 c2=3,4,5,6       | host-c is blacklisted",
        "b2=1,2,3,4,5,6          | host-b would need 1152 MB of memory, and has 1024 MB",
    })
    void anImpossibleLayoutIsRefusedWhole(String after, String reason) throws Exception {
        nimbus.submit("other", 3, 1);
        nimbus.place("other", "b3=1,2,3");
        nimbus.blacklist.add("host-c");
        assertRefused(nimbus.order("o", "t", after), reason);
        assertEquals(layout("b3=1,2,3"), nimbus.running("other"));
    }

    @Test
    void anOrderThatNoLongerFitsIsRefused() throws Exception {
        assertRefused(order("1").with("expires_ms", 1000), "expired 4 s ago");
        assertRefused(order("2").with("before", layout("a1=1,2 b1=3,5 c1=4,6").toJson()), "has changed");
        assertRefused(order("3").with("before", List.of()), "has changed");
        assertRefused(order("4").with("requested_workers", 2), "asks for 3 workers, not 2");
        assertRefused(order("5").with("topology_id", "u"), "another topology");
    }

    @Test
    void aMalformedOrderIsRefusedUnderItsId() throws Exception {
        Json worker = layout("a2=1,2,3").toJson().get(0);
        assertRefused(order("1").with("when", "soon"), "when must be");
        assertRefused(order("2").with("after", null), "after must be a list");
        assertRefused(order("3").with("after", List.of(worker, worker)), "listed twice");
        assertRefused(order("4").with("after", List.of(worker.with("port", 1L << 32))), "port must be");
        assertEquals("4", receipt().toJson("t").text("order_id"));
    }

    @Test
    void anOrderIsAnsweredOnce() throws Exception {
        Json first = order("first");
        post(first);
        round();
        assertRuns(PACKED);
        long revision = receipt().revision;
        round();
        assertEquals(revision, receipt().revision);

        guard(EVEN);
        assertRefused(first, "answered before");
    }

    @Test
    void aRefusedOrderIsNotAppliedWhenItBecomesPossible() throws Exception {
        nimbus.blacklist.add("host-b");
        assertRefused(order("o"), "blacklisted");
        nimbus.blacklist.clear();
        round();
        assertRuns(EVEN);
    }

    @Test
    void anOrderThatTheLastLeaderAppliedButNeverAnsweredCountsAsApplied() throws Exception {
        post(order("o"));
        nimbus.place("t", PACKED);
        round();
        assertNull(receipt().refusal);
        assertRuns(PACKED);
    }

    @Test
    void workersThatStayMayBeOnAHostThatIsBlacklistedOrDown() throws Exception {
        nimbus.blacklist.add("host-a");
        nimbus.supervisors.remove("c");
        guard("a1=1,2 b2=3 b3=4 c1=5,6");
    }

    @Test
    void aNodeThatIsOverItsMemoryMayBeRelieved() throws Exception {
        nimbus.submit("other", 8, 1);
        nimbus.place("other", "b3=1,2,3,4,5,6,7,8");
        guard("a2=1,2,3 b2=4 c1=5,6");
    }

    @Test
    void anOrderWaitsWhileItMayHaveBeenWithdrawn() throws Exception {
        post(order("o"));
        current = false;
        round();
        assertRuns(EVEN);
        assertNull(receipt());
    }

    @Test
    void aRebalanceOrderWaitsSilentlyForTheRebalance() throws Exception {
        post(order("o").with("when", "rebalance"));
        round();
        assertRuns(EVEN);
        assertNull(receipt());

        nimbus.submit("t", 6, 3);
        round();
        assertRuns(PACKED);
    }

    @Test
    void aRebalanceOrderIsRefusedIfTheOwnerAsksForOtherWorkers() throws Exception {
        post(order("o").with("when", "rebalance"));
        nimbus.submit("t", 6, 6);
        round();
        assertTrue(receipt().refusal.contains("6 workers"));
        assertEquals(6, nimbus.running("t").slots().size());
    }

    @Test
    void aTopologysNodesAreObsoleteOnlyAfterItHasStayedAway() throws Exception {
        guard(PACKED);
        nimbus.kill("t");
        round();
        round();
        assertEquals(Set.of(), output.obsolete);
        round();
        assertEquals(Set.of("t"), output.obsolete);
    }

    private Json order(String id) {
        return nimbus.order(id, "t", PACKED);
    }

    private void assertRefused(Json order, String reason) throws Exception {
        post(order);
        round();
        assertTrue(String.valueOf(receipt().refusal).contains(reason), receipt().refusal);
        assertTrue(nimbus.status("t").contains(reason));
        assertRuns(EVEN);
    }
}
