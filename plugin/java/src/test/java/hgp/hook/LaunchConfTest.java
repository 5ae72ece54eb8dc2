package hgp.hook;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;

import hgp.store.Json;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;

class LaunchConfTest {
    @Test
    void eachKeyComesFromWhereStormReadsItAndNoOtherOptionGetsOut() throws Exception {
        Json conf = LaunchConf.of(
                Map.of("worker.childopts", "-Dpassword=secret  -Xmx2g", "topology.worker.childopts", "-Xmx9g"),
                Map.of(
                        "worker.childopts",
                        "-Xmx9g",
                        "topology.worker.childopts",
                        List.of("-Dkey=secret", "-Xmx%HEAP-MEM%m")));

        assertEquals(List.of("-Xmx2g"), conf.texts("worker.childopts"));
        assertEquals(List.of("-Xmx%HEAP-MEM%m"), conf.texts("topology.worker.childopts"));
        assertFalse(conf.has("topology.worker.gc.childopts"));
    }
}
