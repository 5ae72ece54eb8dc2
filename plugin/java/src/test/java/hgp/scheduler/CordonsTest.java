package hgp.scheduler;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;

import hgp.store.Json;
import java.util.Set;
import org.junit.jupiter.api.Test;

class CordonsTest extends RoundsFixture {
    @Test
    void noOrderRepairOrFallbackStartsAWorkerThereAndThoseThatRunStay() throws Exception {
        guard(PACKED);
        cordons.addAll(Set.of("host-a", "host-b"));
        nimbus.submit("new", 2, 2);
        post(nimbus.order("onto a", "t", "a2=1,2 b2=3,4,5,6"));
        round();
        assertEquals("host host-a is blacklisted or cordoned", receipt().refusal);
        assertEquals(Set.of("c"), nimbus.running("new").supervisors());
        assertRuns(PACKED);
        assertTrue(hostA().flag("cordoned"));
        assertFalse(hostA().flag("blacklisted"));

        nimbus.killWorker("t", "b2");
        round();
        assertEquals(Set.of("a", "c"), nimbus.running("t").supervisors());
    }

    @Test
    void aHostThatWasAwayUnderACordonIsExcusedFromTheBlacklistOnce() throws Exception {
        cordons.add("host-a");
        nimbus.supervisors.remove("a");
        round();
        cordons.clear();
        round();
        nimbus.supervisors.add("a");
        nimbus.blacklist.add("host-a");
        round();
        round();
        assertFalse(hostA().flag("blacklisted"));

        nimbus.supervisors.remove("a");
        round();
        nimbus.supervisors.add("a");
        round();
        assertTrue(hostA().flag("blacklisted"));
    }

    private Json hostA() throws Exception {
        return Json.parseDocument(output.clusterState.toString()).objects("supervisors").get(0);
    }
}
