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
        stage.submit("new", 2, 2);
        post(stage.order("onto a", "t", "a2=1,2 b2=3,4,5,6"));
        round();
        assertEquals("host host-a is blacklisted or cordoned", receipt().refusal);
        assertEquals(Set.of("c"), stage.running("new").supervisors());
        assertRuns(PACKED);
        assertTrue(hostA().flag("cordoned"));
        assertFalse(hostA().flag("blacklisted"));

        stage.killWorker("t", "b2");
        round();
        assertEquals(Set.of("a", "c"), stage.running("t").supervisors());
    }

    @Test
    void aHostThatWasAwayUnderACordonIsExcusedFromTheBlacklistOnce() throws Exception {
        cordons.add("host-a");
        stage.supervisors.remove("a");
        round();
        cordons.clear();
        round();
        stage.supervisors.add("a");
        stage.blacklist.add("host-a");
        round();
        round();
        assertFalse(hostA().flag("blacklisted"));

        stage.supervisors.remove("a");
        round();
        stage.supervisors.add("a");
        round();
        assertTrue(hostA().flag("blacklisted"));
    }

    private Json hostA() throws Exception {
        return Json.parseDocument(outbox.clusterState.toString()).objects("supervisors").get(0);
    }
}
