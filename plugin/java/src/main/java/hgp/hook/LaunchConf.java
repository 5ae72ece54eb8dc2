package hgp.hook;

import static java.util.stream.Collectors.toList;

import hgp.store.Json;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** The keys by which a supervisor limits a worker's heap and CPU. Nimbus does not know a supervisor's values. */
final class LaunchConf {
    private static final List<String> SUPERVISORS_OPTIONS =
            List.of("worker.childopts", "worker.gc.childopts", "worker.profiler.childopts");
    private static final List<String> TOPOLOGYS_OPTIONS =
            List.of("topology.worker.childopts", "topology.worker.gc.childopts");
    private static final List<String> SUPERVISORS_VALUES = List.of(
            "worker.profiler.enabled",
            "storm.resource.isolation.plugin",
            "storm.resource.isolation.plugin.enable",
            "storm.worker.cgroup.cpu.limit");

    /** Other options may hold secrets. */
    private static final Pattern HEAP_OPTION = Pattern.compile("(-Xmx|-XX:MaxHeapSize=).{1,20}");

    private LaunchConf() {}

    static Json of(Map<String, Object> supervisorConf, Map<String, Object> topologyConf) {
        Json conf = Json.object();
        SUPERVISORS_OPTIONS.forEach(key -> conf.with(key, heapOptions(supervisorConf.get(key))));
        TOPOLOGYS_OPTIONS.forEach(key -> conf.with(key, heapOptions(topologyConf.get(key))));
        SUPERVISORS_VALUES.forEach(key -> conf.with(key, supervisorConf.get(key)));
        return conf;
    }

    /** Null stays null: a topology's GC options replace the supervisor's even if they are empty. */
    private static List<String> heapOptions(Object value) {
        if (value == null) {
            return null;
        }
        return (value instanceof List ? ((List<?>) value).stream() : Stream.of(value))
                .flatMap(options -> Stream.of(String.valueOf(options).split("\\s+")))
                .filter(HEAP_OPTION.asMatchPredicate())
                .collect(toList());
    }
}
