package hgp.scheduler;

import static java.util.stream.Collectors.toList;
import static java.util.stream.Collectors.toSet;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;

/** How widely a topology's workers must be spread. It mirrors {@code hgp_storm.model.spread}. */
final class Spread {
    static final String MAX_WORKERS_PER_NODE = "topology.hgp.max.workers.per.node";
    static final String MIN_RACKS = "topology.hgp.min.racks";
    static final String FIXED_PORTS = "topology.hgp.worker.fixed.ports";
    static final int UNLIMITED = Integer.MAX_VALUE;

    /** A key that cannot be read is passed over, since the topology must run somewhere. */
    final List<String> faults = new ArrayList<>();

    /** A node is a host, with all its supervisors. */
    final int maxWorkersPerNode;

    final int minRacks;
    final Set<Integer> fixedPorts;

    Spread(Map<String, Object> conf) {
        maxWorkersPerNode = count(conf, MAX_WORKERS_PER_NODE, UNLIMITED);
        minRacks = count(conf, MIN_RACKS, 1);
        fixedPorts = ports(conf);
    }

    boolean limitsAnything() {
        return maxWorkersPerNode < UNLIMITED || minRacks > 1 || !fixedPorts.isEmpty();
    }

    private int count(Map<String, Object> conf, String key, int otherwise) {
        Object given = conf.get(key);
        if (given == null) {
            return otherwise;
        }
        String text = given.toString().strip();
        if (text.matches("[1-9][0-9]{0,8}")) {
            return Integer.parseInt(text);
        }
        faults.add(key + " must be a whole number, 1 or more");
        return otherwise;
    }

    private Set<Integer> ports(Map<String, Object> conf) {
        Object given = conf.get(FIXED_PORTS);
        if (given != null) {
            List<?> listed = given instanceof List ? (List<?>) given : List.of(given.toString().split(",", -1));
            List<String> ports = listed.stream().map(port -> String.valueOf(port).strip()).collect(toList());
            if (ports.stream().allMatch(FixedPorts::isPort)) {
                return ports.stream().map(Integer::valueOf).collect(toSet());
            }
            faults.add(FIXED_PORTS + " must be a list of ports, from 1 to 65535");
        }
        return FixedPorts.inOptions(conf);
    }
}
