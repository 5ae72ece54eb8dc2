package hgp.scheduler;

import static java.util.stream.Collectors.toList;

import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.function.Predicate;
import org.apache.storm.DaemonConfig;
import org.apache.storm.metric.StormMetricsRegistry;
import org.apache.storm.scheduler.Cluster;
import org.apache.storm.scheduler.DefaultScheduler;
import org.apache.storm.scheduler.EvenScheduler;
import org.apache.storm.scheduler.IScheduler;
import org.apache.storm.scheduler.IsolationScheduler;
import org.apache.storm.scheduler.Topologies;
import org.apache.storm.scheduler.TopologyDetails;
import org.apache.storm.scheduler.multitenant.MultitenantScheduler;
import org.apache.storm.scheduler.resource.ResourceAwareScheduler;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The scheduler that hgp stands in front of. It runs on a copy of the cluster, so a failure changes nothing. */
final class Fallback {
    private static final Logger LOG = LoggerFactory.getLogger(Fallback.class);
    private static final String KEY = "hgp.scheduler.fallback";

    /** With this key of Storm 3, DefaultScheduler also moves workers of topologies that lack none. */
    private static final String FILLS_IDLE_SUPERVISORS = "nimbus.even.rebalance.idle.supervisor.enabled";

    final IScheduler scheduler;
    final FallbackRules rules;

    Fallback(IScheduler scheduler, FallbackRules rules) {
        this.scheduler = scheduler;
        this.rules = rules;
    }

    static Fallback stormsDefault() {
        return new Fallback(new DefaultScheduler(), FallbackRules.NONE);
    }

    /** The one that the configuration names. */
    static Fallback prepare(Map<String, Object> conf, StormMetricsRegistry metrics) {
        IScheduler scheduler = instantiate(conf.get(KEY) == null ? "default" : conf.get(KEY).toString().strip());
        scheduler.prepare(conf, metrics);
        return new Fallback(scheduler, rulesOf(scheduler, conf));
    }

    /** Whether it chooses between topologies, and so must see them all before hgp places any. */
    boolean hasTenants() {
        return rules != FallbackRules.NONE;
    }

    /** Shows it only these topologies. Returns those on which it failed, which are as they were. */
    List<TopologyDetails> scheduleOnly(List<TopologyDetails> topologies, Cluster cluster) {
        List<TopologyDetails> needy = topologies.stream().filter(cluster::needsScheduling).collect(toList());
        boolean hasWork = !needy.isEmpty() || Boolean.TRUE.equals(cluster.getConf().get(FILLS_IDLE_SUPERVISORS));
        if (!hasWork || attempt(cluster, topologies, any -> true)) {
            return List.of();
        }
        // One topology that it cannot handle must not hold up the others.
        List<TopologyDetails> failed = new ArrayList<>();
        for (TopologyDetails topology : needy) {
            if (topologies.size() == 1 || !attempt(cluster, List.of(topology), any -> true)) {
                failed.add(topology);
            }
        }
        return failed;
    }

    /** @param passedOver the ids of topologies that it may count and evict, but is not to place */
    void scheduleAll(Cluster cluster, Set<String> passedOver) {
        List<TopologyDetails> all = List.copyOf(cluster.getTopologies().getTopologies());
        Predicate<TopologyDetails> toPlace = topology -> !passedOver.contains(topology.getId());
        if (!attempt(cluster, all, toPlace)) {
            all.stream()
                    .filter(toPlace.and(cluster::needsSchedulingRas))
                    .forEach(one -> attempt(cluster, all, one::equals));
        }
    }

    private boolean attempt(Cluster cluster, List<TopologyDetails> visible, Predicate<TopologyDetails> toPlace) {
        try {
            View view = new View(cluster, new Topologies(visible.toArray(new TopologyDetails[0])), toPlace);
            scheduler.schedule(view.visible, view);
            for (String id : cluster.getTopologies().getAllIds()) {
                if (view.visible.getById(id) == null && !Layout.running(view, id).equals(Layout.running(cluster, id))) {
                    throw new IllegalStateException("it moved " + id + ", which it was not given");
                }
            }
            cluster.updateFrom(view);
            return true;
        } catch (Throwable failure) {
            LOG.error("{} failed, and its changes are dropped", scheduler.getClass().getSimpleName(), failure);
            return false;
        }
    }

    private static IScheduler instantiate(String name) {
        switch (name.toLowerCase(Locale.ROOT)) {
            case "default":
                return new DefaultScheduler();
            case "resource-aware":
                return new ResourceAwareScheduler();
            default:
                break;
        }
        String fault = KEY + " is '" + name + "', but must be default, resource-aware or another scheduler's class";
        if (name.equals(HgpScheduler.class.getName())) {
            throw new IllegalArgumentException(fault);
        }
        try {
            return Class.forName(name).asSubclass(IScheduler.class).getConstructor().newInstance();
        } catch (ReflectiveOperationException | ClassCastException e) {
            throw new IllegalArgumentException(fault, e);
        }
    }

    /** By the exact class, since a subclass may have rules of its own. */
    private static FallbackRules rulesOf(IScheduler scheduler, Map<String, Object> conf) {
        Class<?> type = scheduler.getClass();
        if (type == DefaultScheduler.class || type == EvenScheduler.class) {
            return FallbackRules.NONE;
        }
        if (type == ResourceAwareScheduler.class) {
            return new ResourceAwareRules();
        }
        if (type == IsolationScheduler.class) {
            Map<?, ?> machines = (Map<?, ?>) conf.get(DaemonConfig.ISOLATION_SCHEDULER_MACHINES);
            return new IsolationRules(type.getSimpleName(), topology -> machines.containsKey(topology.getName()));
        }
        if (type == MultitenantScheduler.class) {
            return new IsolationRules(
                    type.getSimpleName(), topology -> scheduler.config().containsKey(topology.getTopologySubmitter()));
        }
        return FallbackRules.unknown(type.getName());
    }

    /**
     * A copy of the cluster with every slot as it is, but only some topologies listed or in need of scheduling.
     * Storm's schedulers ask the cluster for their work, and {@code new Cluster(cluster, some)} would show the
     * others' slots as free.
     */
    private static final class View extends Cluster {
        final Topologies visible;
        private final Predicate<TopologyDetails> toPlace;

        View(Cluster cluster, Topologies visible, Predicate<TopologyDetails> toPlace) {
            super(cluster);
            this.visible = visible;
            this.toPlace = toPlace;
        }

        @Override
        public Topologies getTopologies() {
            return visible;
        }

        @Override
        public boolean needsScheduling(TopologyDetails topology) {
            return toPlace.test(topology) && super.needsScheduling(topology);
        }

        @Override
        public boolean needsSchedulingRas(TopologyDetails topology) {
            return toPlace.test(topology) && super.needsSchedulingRas(topology);
        }
    }
}
