package hgp.scheduler;

import hgp.store.BackgroundLoop;
import hgp.store.Codec;
import hgp.store.DocumentStore;
import hgp.store.Json;
import hgp.store.UnreadableException;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import java.util.function.LongSupplier;
import org.apache.storm.shade.org.apache.zookeeper.CreateMode;
import org.apache.storm.shade.org.apache.zookeeper.KeeperException;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Resumes a topology whose move nobody carries on, so that a pause ends with no hgp process alive.
 *
 * <p>Time counts from when this JVM first saw the record as it is, so no two clocks need agree. Every Nimbus does
 * this, leader or not, and each step is safe to repeat.
 */
final class PauseDeadlines implements BackgroundLoop.Job {
    private static final Logger LOG = LoggerFactory.getLogger(PauseDeadlines.class);
    private static final long PERIOD_MS = 1000;
    private static final long NEVER = Long.MAX_VALUE;

    private final Map<String, Object> conf;
    private final LongSupplier nanoClock;
    private final BackgroundLoop loop = new BackgroundLoop("hgp-pause-deadlines");
    private final Map<String, Deadline> deadlines = new HashMap<>();
    private Acls acls;
    private DocumentStore store;

    PauseDeadlines(Map<String, Object> conf, LongSupplier nanoClock) {
        this.conf = conf;
        this.nanoClock = nanoClock;
    }

    void start() {
        loop.start(this);
    }

    void stop() {
        loop.stop();
    }

    @Override
    public long step() throws Exception {
        if (store == null) {
            acls = new Acls(conf);
            store = new DocumentStore(conf, acls.scheduler, () -> {});
        }
        List<String> names = recordNames();
        deadlines.keySet().retainAll(names);
        Exception failure = null;
        for (String name : names) {
            try {
                enforce(name);
            } catch (Exception e) {
                failure = e; // one record must not keep the other topologies paused
            }
        }
        if (failure != null) {
            throw failure;
        }
        return PERIOD_MS;
    }

    @Override
    public void finish() {
        if (store != null) {
            store.close();
        }
    }

    private List<String> recordNames() throws Exception {
        try {
            return store.names("moves");
        } catch (KeeperException.NoNodeException e) {
            return List.of();
        }
    }

    private void enforce(String name) throws Exception {
        Optional<Long> stamp = store.stamp("moves/" + name);
        if (stamp.isEmpty()) {
            return;
        }
        Deadline deadline = deadlines.get(name);
        if (deadline == null || deadline.stamp != stamp.get()) {
            long secs = read(name)
                    .map(record -> record.holdsPause ? record.resumeAfterSecs : NEVER)
                    .orElse(MoveRecord.DEFAULT_RESUME_AFTER_SECS);
            deadlines.put(name, new Deadline(stamp.get(), nanoClock.getAsLong(), secs));
        } else if (nanoClock.getAsLong() - deadline.seenNanos >= TimeUnit.SECONDS.toNanos(deadline.secs)) {
            resume(name, stamp);
        }
    }

    private void resume(String name, Optional<Long> stamp) throws Exception {
        String path = "moves/" + name;
        // An order that was taken after the activation would restart workers that have not drained.
        store.delete("plans/" + name);
        if (!new TopologyActivator(conf).activate(Codec.unescape(name))) {
            return;
        }
        LOG.warn("hgp has resumed {}, since nobody went on with its move", name);
        Optional<MoveRecord> record = read(name);
        if (!store.stamp(path).equals(stamp)) {
            return; // someone has taken over, and finds the topology active
        }
        long nowMs = System.currentTimeMillis();
        if (record.isPresent()) {
            String entry = record.get().historyPath;
            Json move = record.get().asInterrupted(wasApplied(name, record.get().id), nowMs);
            store.ensureFolder("history", acls.acl("history"));
            store.write(entry, move, acls.acl(entry), CreateMode.PERSISTENT);
        } else {
            String copy = String.format(Locale.ROOT, "unreadable/%015d-%s", nowMs, Codec.escape(path));
            store.ensureFolder("unreadable", acls.acl("unreadable"));
            store.copy(path, copy, acls.acl(copy));
        }
        store.delete(path);
    }

    /** Empty if it is unreadable. */
    private Optional<MoveRecord> read(String name) throws Exception {
        try {
            Optional<Json> json = store.read("moves/" + name);
            return json.isPresent() ? Optional.of(new MoveRecord(json.get())) : Optional.empty();
        } catch (UnreadableException | KeeperException.NoAuthException e) {
            return Optional.empty();
        }
    }

    private boolean wasApplied(String name, String orderId) throws Exception {
        try {
            Optional<Json> json = store.read("outcomes/" + name);
            return json.isPresent() && Receipt.parse(json.get()).hasApplied(orderId);
        } catch (UnreadableException | KeeperException.NoAuthException e) {
            return false;
        }
    }

    private static final class Deadline {
        final long stamp;
        final long seenNanos;
        final long secs;

        Deadline(long stamp, long seenNanos, long secs) {
            this.stamp = stamp;
            this.seenNanos = seenNanos;
            this.secs = secs;
        }
    }
}
