package hgp.scheduler;

import static hgp.scheduler.SimulatedNimbus.layout;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertNotEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import hgp.store.Json;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import org.apache.storm.Config;
import org.junit.jupiter.api.Test;

class FirstLayoutWaitTest extends RoundsFixture {
    private static final long ROUND_MS = 10_000;
    private static final Map<String, Object> OPTED_IN = Map.of("topology.hgp.managed", true);
    private static final Map<String, Object> NAMED_T = Map.of(Config.TOPOLOGY_NAME, "t");

    @Test
    void aSubmissionWaitsForTheDaemonAndStartsInItsLayout() throws Exception {
        offer();
        nimbus.submit("u", 2, 2, OPTED_IN);
        round();
        assertTrue(nimbus.running("u").isEmpty());
        assertEquals(nowMs, published("u").number("held_since_ms"));
        assertEquals(Set.of(), rounds.waitingWork(input(), nowMs));
        assertEquals(Set.of("u"), rounds.takeMoved());

        answer("u", nimbus.order("first", "u", "c2=1 c3=2"));
        assertEquals(1, rounds.waitingWork(input(), nowMs).size());
        round();
        assertEquals(layout("c2=1 c3=2"), nimbus.running("u"));
        assertFalse(published("u").has("held_since_ms"));
        assertEquals(Set.of("u"), rounds.takeMoved());
        assertEquals(Set.of(), rounds.waitingWork(input(), nowMs));
    }

    @Test
    void itWaitsForOneRoundAtMostHoweverManyComeBetween() throws Exception {
        offer("u");
        nimbus.submit("u", 2, 2);
        round();
        nowMs += ROUND_MS - 1;
        round();
        assertTrue(nimbus.running("u").isEmpty());
        nowMs += 1;
        assertEquals(Set.of("u"), rounds.waitingWork(input(), nowMs));
        round();
        assertEquals(2, nimbus.running("u").slots().size());
    }

    @Test
    void nothingWaitsWithoutAnOfferOrWithoutOptingIn() throws Exception {
        nimbus.submit("u", 2, 2, OPTED_IN);
        round();
        offer();
        nimbus.submit("v", 2, 2);
        round();
        assertFalse(nimbus.running("u").isEmpty() || nimbus.running("v").isEmpty());
    }

    @Test
    void aDaemonThatDeclinesEndsTheWait() throws Exception {
        offer("u");
        nimbus.submit("u", 2, 2);
        round();
        answer("u", nimbus.order("none", "u", "c2=1").with("after", List.of()).with("declined", "too large"));
        round();
        assertEquals(2, nimbus.running("u").slots().size());
        assertTrue(nimbus.status("u").endsWith("the daemon found no first layout: too large"));
    }

    @Test
    void aRebalanceWaitsOnlyIfItChangesTheSize() throws Exception {
        offer("t");
        nimbus.submit("t", 6, 3);
        round();
        assertFalse(nimbus.running("t").isEmpty());
        guard(PACKED);
        nimbus.submit("t", 6, 2);
        round();
        assertTrue(nimbus.running("t").isEmpty());
    }

    @Test
    void withNoDaemonAnUnchangedTopologyGetsItsLastWorkersEvenInOtherSlots() throws Exception {
        saveAndKill();
        nimbus.submit("other", 1, 1);
        nimbus.place("other", "b2=1");
        nimbus.submit("t-2", 6, 3, NAMED_T);
        round();
        assertEquals(layout("a1=1,2 b1=3,4,5,6"), nimbus.running("t-2"));
        round();
        assertEquals("hgp: guarding its layout", nimbus.status("t-2"));
    }

    @Test
    void theDaemonIsToldOfTheLastLayoutWhichAlsoServesIfItIsSilent() throws Exception {
        saveAndKill();
        offer("t");
        nimbus.submit("t-2", 6, 3, NAMED_T);
        round();
        assertEquals(layout(PACKED), Layout.parse(published("t-2").objects("saved_layout")));
        nowMs += ROUND_MS;
        round();
        assertEquals(layout(PACKED), nimbus.running("t-2"));
    }

    @Test
    void aChangedTopologyGoesToTheFallbackAtOnce() throws Exception {
        saveAndKill();
        List<Runnable> changes = List.of(
                () -> nimbus.submit("t-2", 7, 3, NAMED_T),
                () -> nimbus.submit("t-2", 6, 4, NAMED_T),
                () -> nimbus.submit("t-2", 6, 3, Map.of(Config.TOPOLOGY_NAME, "t", "topology.hgp.managed", false)));
        for (Runnable change : changes) {
            change.run();
            round();
            assertTrue(nimbus.running("t-2").slots().size() >= 3);
            assertNotEquals("hgp: guarding its layout", nimbus.status("t-2"));
        }
    }

    @Test
    void aNameThatIsNoLongerListedGoesToTheFallback() throws Exception {
        saveAndKill();
        offer();
        nimbus.submit("t-2", 6, 3, NAMED_T);
        round();
        assertEquals(3, nimbus.running("t-2").slots().size());
    }

    @Test
    void othersLeaveAHeldTopologyItsSlots() throws Exception {
        offer("t");
        nimbus.submit("hungry", 9, 9);
        nimbus.submit("t", 6, 2);
        round();
        assertTrue(nimbus.running("t").isEmpty());
        assertEquals(7, nimbus.running("hungry").slots().size());
        nowMs += ROUND_MS;
        round();
        assertEquals(2, nimbus.running("t").slots().size());
    }

    private void saveAndKill() throws Exception {
        offer("t");
        guard(PACKED);
        offer = Optional.empty();
        layouts.put("t", new SavedLayout(Json.parseDocument(output.layouts.get("t").toJson().toString())));
        nimbus.kill("t");
    }
}
