package hgp.scheduler;

import java.util.Collection;
import java.util.Map;
import java.util.Objects;
import java.util.TreeMap;
import org.apache.storm.Constants;
import org.apache.storm.scheduler.ExecutorDetails;
import org.apache.storm.scheduler.SupervisorDetails;
import org.apache.storm.scheduler.TopologyDetails;
import org.apache.storm.scheduler.resource.normalization.NormalizedResourceRequest;

/** CPU and generic resources, by Storm's names for them. Memory is counted apart, since it can be shared. */
final class Requests {
    static final String CPU = Constants.COMMON_CPU_RESOURCE_NAME;

    private Requests() {}

    static Map<String, Double> of(TopologyDetails topology, Collection<ExecutorDetails> executors) {
        NormalizedResourceRequest sum = new NormalizedResourceRequest();
        executors.stream().map(topology::getTotalResources).filter(Objects::nonNull).forEach(sum::add);
        return usable(sum.getNormalizedResources().toNormalizedMap());
    }

    static Map<String, Double> capacity(SupervisorDetails supervisor) {
        return usable(supervisor.getTotalResources().getNormalizedResources().toNormalizedMap());
    }

    /** Storm lists every resource that it has ever seen, and takes any number from a topology. */
    private static Map<String, Double> usable(Map<String, Double> amounts) {
        Map<String, Double> positive = new TreeMap<>(amounts);
        positive.values().removeIf(amount -> !(amount > 0 && Double.isFinite(amount)));
        return positive;
    }
}
