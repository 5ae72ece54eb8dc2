package hgp.scheduler;

import hgp.store.Chore;
import hgp.store.Codec;
import hgp.store.Json;
import hgp.store.Shelf;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicReference;
import org.apache.storm.nimbus.NimbusInfo;
import org.apache.storm.shade.org.apache.zookeeper.CreateMode;

/** Does all of the scheduler's talking to ZooKeeper, on a thread of its own. */
final class Courier implements Chore.Job {
    private static final long REST_MS = 250;

    /** A cut cable or a frozen JVM announces nothing, so word from ZooKeeper holds only this long. */
    static final long TRUST_MS = 1000;

    /** After this long, another Nimbus may lead. If not, the next round has everything again. */
    private static final long OUTBOX_LIFE_MS = 5000;

    private static final List<String> FOLDERS = List.of("", "plans", "outcomes", "samples", "moves");

    private final Map<String, Object> conf;
    private final Chore chore = new Chore("hgp-scheduler");
    private final Folder<Order> plans = new Folder<>("plans", Order::parse, Order::unreadable);
    private final Folder<Receipt> outcomes = new Folder<>("outcomes", Receipt::parse, (stamp, fault) -> Receipt.NONE);
    private final AtomicLong changes = new AtomicLong();
    private final AtomicReference<Outbox> outbox = new AtomicReference<>();
    private volatile Reading reading;
    private Access access;
    private String nimbus;
    private Shelf shelf;

    Courier(Map<String, Object> conf) {
        this.conf = conf;
    }

    void start() {
        chore.start(this);
    }

    void stop() {
        chore.stop();
    }

    /** Empty until ZooKeeper has been read once. */
    Optional<Inbox> inbox() {
        return Optional.ofNullable(reading).map(last -> new Inbox(
                last.orders,
                last.receipts,
                last.changes == changes.get() && millisSince(last.confirmedNanos) < TRUST_MS));
    }

    void send(Outbox latest) {
        outbox.set(latest);
        chore.wake();
    }

    @Override
    public long step() throws Exception {
        if (shelf == null) {
            access = new Access(conf);
            NimbusInfo self = NimbusInfo.fromConf(conf);
            nimbus = self.getHost() + ":" + self.getPort();
            shelf = new Shelf(conf, access.scheduler, this::noteChange);
        }
        if (shelf.isConnected()) {
            read();
            Outbox latest = outbox.getAndSet(null);
            if (latest != null && millisSince(latest.madeNanos) < OUTBOX_LIFE_MS) {
                deliver(latest);
            }
        }
        return REST_MS;
    }

    @Override
    public void finish() {
        if (shelf != null) {
            shelf.close();
        }
    }

    private void noteChange() {
        changes.incrementAndGet();
        chore.wake();
    }

    private void read() throws Exception {
        long askedNanos = System.nanoTime();
        shelf.catchUp();
        long seen = changes.get();
        if (reading != null && reading.changes == seen) {
            reading = new Reading(reading.orders, reading.receipts, seen, askedNanos);
            return;
        }
        for (String folder : FOLDERS) {
            shelf.ensureFolder(folder, access.acl(folder));
        }
        reading = new Reading(plans.read(shelf), outcomes.read(shelf), seen, askedNanos);
    }

    /** The cluster goes first, so whoever sees a receipt also sees the layout that it speaks of. */
    private void deliver(Outbox latest) throws Exception {
        write("cluster", latest.clusterState.with("nimbus", nimbus));
        for (Map.Entry<String, Receipt> entry : latest.receipts.entrySet()) {
            String name = Codec.escape(entry.getKey());
            if (entry.getValue().revision > reading.receipts.getOrDefault(name, Receipt.NONE).revision) {
                write(outcomes.path(name), entry.getValue().toJson(entry.getKey()));
            }
        }
        for (String name : latest.obsolete) {
            shelf.delete(plans.path(name));
            shelf.delete(outcomes.path(name));
        }
    }

    private void write(String path, Json document) throws Exception {
        shelf.write(path, document, access.acl(path), CreateMode.PERSISTENT);
    }

    private static long millisSince(long nanos) {
        return TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - nanos);
    }

    private static final class Reading {
        final Map<String, Order> orders;
        final Map<String, Receipt> receipts;
        final long changes;
        final long confirmedNanos;

        Reading(Map<String, Order> orders, Map<String, Receipt> receipts, long changes, long confirmedNanos) {
            this.orders = orders;
            this.receipts = receipts;
            this.changes = changes;
            this.confirmedNanos = confirmedNanos;
        }
    }
}
