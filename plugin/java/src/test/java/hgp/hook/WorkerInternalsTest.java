package hgp.hook;

import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.util.Map;
import org.apache.storm.executor.spout.SpoutExecutor;
import org.apache.storm.utils.RotatingMap;
import org.junit.jupiter.api.Test;

class WorkerInternalsTest {
    @Test
    void anOptionalFieldMayHaveGoneOrChangedItsType() {
        assertTrue(WorkerInternals.optionalField(SpoutExecutor.class, "pending", RotatingMap.class).isPresent());
        assertFalse(WorkerInternals.optionalField(SpoutExecutor.class, "renamed", RotatingMap.class).isPresent());
        assertFalse(WorkerInternals.optionalField(SpoutExecutor.class, "pending", Map.class).isPresent());
    }
}
