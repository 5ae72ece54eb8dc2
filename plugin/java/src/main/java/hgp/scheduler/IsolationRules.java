package hgp.scheduler;

import static java.util.stream.Collectors.toSet;

import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.function.Function;
import java.util.function.Predicate;
import org.apache.storm.scheduler.Cluster;
import org.apache.storm.scheduler.SupervisorDetails;
import org.apache.storm.scheduler.TopologyDetails;

/** The rules of IsolationScheduler and MultitenantScheduler, which give some topologies hosts of their own. */
final class IsolationRules implements FallbackRules {
    private final String scheduler;
    private final Predicate<TopologyDetails> isolates;

    IsolationRules(String scheduler, Predicate<TopologyDetails> isolates) {
        this.scheduler = scheduler;
        this.isolates = isolates;
    }

    @Override
    public Optional<String> whyDeclined(TopologyDetails topology) {
        return isolates.test(topology) ? Optional.of(scheduler + " keeps it on hosts of its own") : Optional.empty();
    }

    @Override
    public Function<String, Optional<String>> objections(TopologyAssignment assignment, List<Integer> executors) {
        Set<String> reserved = reservedHosts(assignment.cluster);
        return id -> Optional.of(assignment.cluster.getSupervisorById(id).getHost())
                .filter(reserved::contains)
                .map(host -> scheduler + " keeps host " + host + " for another topology");
    }

    @Override
    public Set<String> reservedHosts(Cluster cluster) {
        return cluster.getTopologies().getTopologies().stream()
                .filter(isolates)
                .flatMap(topology -> cluster.getUsedSlotsByTopologyId(topology.getId()).stream())
                .map(slot -> cluster.getSupervisorById(slot.getNodeId()))
                .filter(Objects::nonNull)
                .map(SupervisorDetails::getHost)
                .collect(toSet());
    }
}
