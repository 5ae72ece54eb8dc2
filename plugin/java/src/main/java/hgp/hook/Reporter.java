package hgp.hook;

import hgp.store.BackgroundLoop;
import hgp.store.Json;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import org.apache.storm.daemon.worker.Worker;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Sends one worker's samples to ZooKeeper and fetches its spouts' shares, from a thread of its own. */
final class Reporter implements BackgroundLoop.Job {
    private static final Logger LOG = LoggerFactory.getLogger(Reporter.class);
    private static final String PERIOD_KEY = "hgp.hook.report.secs";
    private static final double DEFAULT_PERIOD_SECS = 5;
    private static final long MOVE_PERIOD_MS = 500;
    private static final long START_POLL_MS = 50;
    private static final int SEARCHES_BEFORE_COMPLAINT = 400;

    /** Storm's LocalCluster runs many workers in one JVM. */
    private static final Map<String, Reporter> BY_WORKER = new ConcurrentHashMap<>();

    private final Map<String, Object> conf;
    private final String topologyId;
    private final int port;
    private final double periodSecs;
    private final BackgroundLoop loop = new BackgroundLoop("hgp-hook");
    private int searches;
    private boolean moving;
    private Worker worker;
    private WorkerProbe probe;
    private HookStore store;
    private long nextReportNanos = System.nanoTime();

    private Reporter(Map<String, Object> conf, String topologyId, int port) {
        this.conf = conf;
        this.topologyId = topologyId;
        this.port = port;
        periodSecs = periodSecs(conf);
    }

    /** Starts it, if this is the worker's first task. */
    static Reporter of(Map<String, Object> conf, String topologyId, int port) {
        return BY_WORKER.computeIfAbsent(topologyId + "@" + port, key -> {
            Reporter reporter = new Reporter(conf, topologyId, port);
            reporter.loop.start(reporter);
            return reporter;
        });
    }

    void stop() {
        BY_WORKER.values().remove(this);
        loop.stop();
    }

    @Override
    public long step() throws Exception {
        if (!isReady()) {
            return START_POLL_MS;
        }
        // Two equal samples in a row mean a drained topology, so a wake-up must not shorten the time between them.
        long earlyMs = (nextReportNanos - System.nanoTime()) / 1_000_000;
        if (earlyMs > 0) {
            return earlyMs;
        }
        nextReportNanos = System.nanoTime() + MOVE_PERIOD_MS * 1_000_000;
        Json steering = probe.steering.follow(store);
        store.write(probe.nodeName(), probe.read(moving).with("report_secs", periodSecs).with("steering", steering));
        moving = probe.moves.follow(store);
        if (!moving) {
            return probe.steering.awaitsSpouts() ? 0 : Math.round(periodSecs * 1000);
        }
        probe.requestFlush(); // after the sample, which would count the request as a backlog
        return 0;
    }

    @Override
    public void finish() {
        if (store != null) {
            store.close();
        }
    }

    private boolean isReady() throws Exception {
        if (probe == null) {
            probe = findProbe().orElse(null);
        }
        if (probe != null && store == null) {
            store = new HookStore(zooKeeperConf(), loop::wake);
        }
        return store != null && store.isConnected();
    }

    private Optional<WorkerProbe> findProbe() {
        WorkerInternals internals = new WorkerInternals();
        if (worker == null) {
            worker = internals.findWorker(topologyId, port).orElse(null);
        }
        if (worker == null && ++searches > SEARCHES_BEFORE_COMPLAINT) {
            throw new IllegalStateException("hgp does not support this Storm: no timer leads to the worker");
        }
        return Optional.ofNullable(worker)
                .flatMap(internals::executors)
                .map(executors -> new WorkerProbe(internals, internals.state(worker), executors));
    }

    /** A topology's configuration has Nimbus's paths to key stores, and its supervisor's may differ. */
    private Map<String, Object> zooKeeperConf() {
        Map<String, Object> merged = new HashMap<>(conf);
        probe.worker.getConf().forEach((key, value) -> {
            if (key.startsWith("storm.zookeeper.")) {
                merged.put(key, value);
            }
        });
        return merged;
    }

    private static double periodSecs(Map<String, Object> conf) {
        Object given = conf.get(PERIOD_KEY);
        if (given instanceof Number && ((Number) given).doubleValue() > 0) {
            return Math.max(((Number) given).doubleValue(), MOVE_PERIOD_MS / 1000.0);
        }
        if (given != null) {
            LOG.warn("{} is '{}', but must be a positive number. Using {}.", PERIOD_KEY, given, DEFAULT_PERIOD_SECS);
        }
        return DEFAULT_PERIOD_SECS;
    }
}
