package hgp.scheduler;

import static java.util.stream.Collectors.toList;

import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import org.apache.storm.scheduler.Cluster;
import org.apache.storm.scheduler.DefaultScheduler;
import org.apache.storm.scheduler.IScheduler;
import org.apache.storm.scheduler.Topologies;
import org.apache.storm.scheduler.TopologyDetails;
import org.apache.storm.scheduler.resource.ResourceAwareScheduler;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Runs a stock scheduler on some of the topologies, and keeps it from all others. */
final class Fallback {
    private static final Logger LOG = LoggerFactory.getLogger(Fallback.class);
    private static final String KEY = "hgp.scheduler.fallback";

    final IScheduler stock;

    Fallback(IScheduler stock) {
        this.stock = stock;
    }

    static IScheduler chosenBy(Map<String, Object> conf) {
        Object name = conf.get(KEY);
        switch (name == null ? "default" : name.toString().strip().toLowerCase(Locale.ROOT)) {
            case "default":
                return new DefaultScheduler();
            case "resource-aware":
                return new ResourceAwareScheduler();
            default:
                throw new IllegalArgumentException(KEY + " is '" + name + "', but must be default or resource-aware");
        }
    }

    /** Returns the topologies on which the stock scheduler failed. They are as they were. */
    List<TopologyDetails> schedule(List<TopologyDetails> topologies, Cluster cluster) {
        List<TopologyDetails> needy = topologies.stream().filter(cluster::needsScheduling).collect(toList());
        if (needy.isEmpty() || attempt(topologies, cluster)) {
            return List.of();
        }
        // One topology that it cannot handle must not hold up the others.
        List<TopologyDetails> failed = new ArrayList<>();
        for (TopologyDetails topology : needy) {
            if (topologies.size() == 1 || !attempt(List.of(topology), cluster)) {
                failed.add(topology);
            }
        }
        return failed;
    }

    private boolean attempt(List<TopologyDetails> topologies, Cluster cluster) {
        try {
            View view = new View(cluster, new Topologies(topologies.toArray(new TopologyDetails[0])));
            stock.schedule(view.visible, view);
            for (String id : cluster.getTopologies().getAllIds()) {
                if (view.visible.getById(id) == null && !Layout.running(view, id).equals(Layout.running(cluster, id))) {
                    throw new IllegalStateException("it moved " + id + ", which it was not given");
                }
            }
            cluster.updateFrom(view);
            return true;
        } catch (Throwable failure) {
            LOG.error("{} failed, and its changes are dropped", stock.getClass().getSimpleName(), failure);
            return false;
        }
    }

    /**
     * A copy of the cluster with every slot as it is, but only some topologies listed. Stock schedulers ask
     * the cluster for their work, and {@code new Cluster(cluster, some)} would show the others' slots as free.
     */
    private static final class View extends Cluster {
        final Topologies visible;

        View(Cluster cluster, Topologies visible) {
            super(cluster);
            this.visible = visible;
        }

        @Override
        public Topologies getTopologies() {
            return visible;
        }
    }
}
