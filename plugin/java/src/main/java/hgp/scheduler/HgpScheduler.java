package hgp.scheduler;

import java.util.Map;
import org.apache.storm.DaemonConfig;
import org.apache.storm.metric.StormMetricsRegistry;
import org.apache.storm.scheduler.Cluster;
import org.apache.storm.scheduler.IScheduler;
import org.apache.storm.scheduler.Topologies;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The class to name in {@code storm.scheduler}. It applies hgp's orders, guards the layouts that come from
 * them, leaves every other topology to the {@link Fallback}, and publishes the cluster's state.
 *
 * <p>Any throw from a scheduler ends Nimbus, and any wait stalls it. So nothing escapes from here, and only
 * the threads of {@link ZooKeeperSync} and {@link PauseDeadlines} talk to ZooKeeper.
 */
public final class HgpScheduler implements IScheduler {
    private static final Logger LOG = LoggerFactory.getLogger(HgpScheduler.class);

    /** Tells a client of Nimbus that hgp runs, where {@code storm.scheduler} no longer does. */
    private static final String INSTALLED = "hgp.scheduler.installed";

    private Fallback fallback = Fallback.stormsDefault();
    private boolean hasScheduled;
    private RoundRunner rounds;
    private ZooKeeperSync sync;
    private ExtraRounds extraRounds;
    private PauseDeadlines deadlines;

    @Override
    public void prepare(Map<String, Object> conf, StormMetricsRegistry metrics) {
        logFailure("set up its fallback, and uses DefaultScheduler", () -> fallback = Fallback.prepare(conf, metrics));
        if (fallback.rules.isResourceAware()) {
            logFailure("have Nimbus count ackers as for ResourceAwareScheduler", () -> nameFallbackIn(conf));
        }
        rounds = new RoundRunner(fallback);
        sync = new ZooKeeperSync(conf);
        extraRounds = new ExtraRounds(rounds, sync);
        deadlines = new PauseDeadlines(conf, System::nanoTime);
        logFailure("start", sync::start);
        logFailure("watch over pauses", deadlines::start);
    }

    @Override
    public void schedule(Topologies topologies, Cluster cluster) {
        if (!hasScheduled && fallback.hasTenants()) {
            logFailure("keep the fallback's figures in Storm's UI",
                    () -> NimbusInternals.ofThisThread().ifPresent(nimbus -> nimbus.nameScheduler(fallback.scheduler)));
        }
        hasScheduled = true;
        logFailure("finish this round", () -> {
            RoundOutput output = rounds.run(cluster, sync.input(), System.currentTimeMillis());
            sync.send(output);
        });
        logFailure("schedule early, so its orders wait for the next round", extraRounds::noteRound);
    }

    @Override
    @SuppressWarnings("unchecked") // the interface returns a raw Map
    public Map<String, Map<String, Double>> config() {
        try {
            return fallback.scheduler.config();
        } catch (Throwable failure) {
            LOG.error("hgp could not read its fallback's configuration", failure);
            return Map.of();
        }
    }

    @Override
    public void cleanup() {
        logFailure("stop", () -> {
            sync.stop();
            deadlines.stop();
            fallback.scheduler.cleanup();
        });
    }

    /** This map is Nimbus's own. At each submission, Nimbus looks in it for ResourceAwareScheduler's name. */
    private void nameFallbackIn(Map<String, Object> conf) {
        conf.put(INSTALLED, true);
        conf.put(DaemonConfig.STORM_SCHEDULER, fallback.scheduler.getClass().getName());
    }

    private static void logFailure(String purpose, Runnable work) {
        try {
            work.run();
        } catch (Throwable failure) {
            LOG.error("hgp could not {}", purpose, failure);
        }
    }
}
