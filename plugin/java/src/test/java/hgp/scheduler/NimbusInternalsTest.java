package hgp.scheduler;

import static org.junit.jupiter.api.Assertions.assertDoesNotThrow;
import static org.junit.jupiter.api.Assertions.assertTrue;

import org.junit.jupiter.api.Test;

class NimbusInternalsTest {
    @Test
    void thisStormHasEveryMember() {
        assertDoesNotThrow(() -> new NimbusInternals(null));
    }

    @Test
    void anotherThreadLeadsToNoNimbus() {
        assertTrue(NimbusInternals.ofThisThread().isEmpty());
    }
}
