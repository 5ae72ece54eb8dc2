package hgp.scheduler;

import static java.util.stream.Collectors.toList;
import static java.util.stream.Collectors.toSet;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** Finds the ports that the JVM's options give every worker. It mirrors {@code hgp_storm.model.jvm_options}. */
final class FixedPorts {
    private static final Pattern JMX =
            Pattern.compile("-Dcom\\.sun\\.management\\.jmxremote\\.((?:rmi\\.|local\\.)?port)=(.*)");
    private static final List<Pattern> AGENTS = List.of(
            Pattern.compile("(?:-agentlib:jdwp=|-Xrunjdwp:)(?=.*\\bserver=y).*\\baddress=(?:[^,]*:)?([^,]*).*"),
            Pattern.compile("-javaagent:[^=]*jmx_prometheus[^=]*=(?:.*:)?([0-9]+):.*"),
            Pattern.compile("-javaagent:[^=]*jolokia[^=]*=(?:.*,)?port=([^,]*).*"));

    /** The patterns backtrack, and Nimbus's thread runs them. */
    private static final int LONGEST_OPTION = 2000;

    private FixedPorts() {}

    static Set<Integer> inOptions(Map<String, Object> conf) {
        Object ownGc = conf.get("topology.worker.gc.childopts");
        boolean profiled = Boolean.TRUE.equals(conf.get("worker.profiler.enabled"));
        // In the order in which a supervisor puts them on the command line.
        List<String> worker = options(
                conf.get("worker.childopts"),
                conf.get("topology.worker.childopts"),
                ownGc == null ? conf.get("worker.gc.childopts") : ownGc,
                profiled ? conf.get("worker.profiler.childopts") : null);
        List<String> logWriter = options(conf.get("topology.worker.logwriter.childopts"));
        return Stream.concat(ports(worker).stream(), ports(logWriter).stream())
                .filter(FixedPorts::isPort)
                .map(Integer::valueOf)
                .collect(toSet());
    }

    /** Port 0 is any free port. With %ID% or %WORKER-PORT% in it, a port differs from slot to slot. */
    static boolean isPort(String text) {
        return text.matches("[1-9][0-9]{0,4}") && Integer.parseInt(text) < 1 << 16;
    }

    private static List<String> ports(List<String> options) {
        Map<String, String> lastSet = new HashMap<>();
        matches(JMX, options).forEach(found -> lastSet.put(found.group(1), found.group(2)));
        List<String> ports = new ArrayList<>(lastSet.values());
        AGENTS.forEach(agent -> matches(agent, options).forEach(found -> ports.add(found.group(1))));
        return ports;
    }

    private static Stream<Matcher> matches(Pattern pattern, List<String> options) {
        return options.stream().map(pattern::matcher).filter(Matcher::matches);
    }

    private static List<String> options(Object... values) {
        return Stream.of(values)
                .<Object>flatMap(value -> value instanceof List ? ((List<?>) value).stream() : Stream.of(value))
                .filter(String.class::isInstance)
                .flatMap(text -> Stream.of(((String) text).split("\\s+")))
                .filter(option -> option.length() <= LONGEST_OPTION)
                .collect(toList());
    }
}
