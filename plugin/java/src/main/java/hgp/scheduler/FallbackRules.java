package hgp.scheduler;

import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.function.Function;
import org.apache.storm.scheduler.Cluster;
import org.apache.storm.scheduler.TopologyDetails;

/** What the fallback promises its tenants, which hgp must keep too. The defaults promise nothing. */
interface FallbackRules {
    /** Those of DefaultScheduler and EvenScheduler. */
    FallbackRules NONE = new FallbackRules() {};

    /** For a scheduler whose promises hgp does not know. */
    static FallbackRules unknown(String className) {
        return new FallbackRules() {
            @Override
            public Optional<String> whyDeclined(TopologyDetails topology) {
                return Optional.of("hgp does not know the rules by which " + className + " places workers");
            }
        };
    }

    /** Why only the fallback may place the topology's workers. */
    default Optional<String> whyDeclined(TopologyDetails topology) {
        return Optional.empty();
    }

    /** The hosts that the fallback keeps for topologies that hgp declines. */
    default Set<String> reservedHosts(Cluster cluster) {
        return Set.of();
    }

    /** For a supervisor's id, why it may not start one more worker with these executors. */
    default Function<String, Optional<String>> objections(TopologyAssignment assignment, List<Integer> executors) {
        return supervisorId -> Optional.empty();
    }

    /** Hosts of a lower rank are tried first. */
    default int rank(TopologyDetails topology, String host) {
        return 0;
    }

    /** Whether the fallback books executors' requests, and makes as many workers as they need. */
    default boolean isResourceAware() {
        return false;
    }
}
