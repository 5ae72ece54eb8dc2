package hgp.scheduler;

import hgp.store.Chore;
import hgp.store.Codec;
import hgp.store.Json;
import hgp.store.Shelf;
import hgp.store.UnreadableException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicReference;
import java.util.stream.Stream;
import org.apache.storm.nimbus.NimbusInfo;
import org.apache.storm.shade.org.apache.zookeeper.CreateMode;
import org.apache.storm.shade.org.apache.zookeeper.KeeperException;

/** Carries orders, receipts, saved layouts and the cluster's state to and from ZooKeeper, on a thread of its own. */
final class Courier implements Chore.Job {
    private static final long REST_MS = 250;
    private static final long LAYOUTS_REST_MS = 2000;

    /** A cut cable or a frozen JVM announces nothing, so word from ZooKeeper holds only this long. */
    static final long TRUST_MS = 1000;

    /** After this long, another Nimbus may lead. If not, the next round has everything again. */
    private static final long OUTBOX_LIFE_MS = 5000;

    private static final List<String> FOLDERS =
            List.of("", "plans", "outcomes", "samples", "moves", SavedLayouts.FOLDER, Cordons.FOLDER);

    private final Map<String, Object> conf;
    private final Chore chore = new Chore("hgp-scheduler");
    private final Folder<Order> plans = new Folder<>("plans", Order::parse, Order::unreadable);
    private final Folder<Receipt> outcomes = new Folder<>("outcomes", Receipt::parse, (stamp, fault) -> Receipt.NONE);
    private final SavedLayouts layouts = new SavedLayouts();
    private final AtomicLong changes = new AtomicLong();
    private final AtomicReference<Outbox> outbox = new AtomicReference<>();
    private volatile Reading reading;
    private volatile Set<String> cordons = Set.of();
    private volatile Optional<Offer> offer = Optional.empty();
    private volatile Set<String> obsolete = Set.of();

    /** Of each topology in the latest round, by the name of its nodes. */
    private Map<String, Integer> tasks = Map.of();

    private long layoutsReadAtChange = -1;
    private long layoutsReadNanos = System.nanoTime();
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
                last.orders.documents,
                last.receipts.documents,
                layouts.byName(),
                cordons,
                offer.filter(any -> millisSince(last.confirmedNanos) < OUTBOX_LIFE_MS),
                last.changes == changes.get() && millisSince(last.confirmedNanos) < TRUST_MS && isWhole(last)));
    }

    void send(Outbox latest) {
        obsolete = latest.obsolete;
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
                learnTasks(latest);
                deliver(latest);
            }
            rereadLayouts();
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

    /** Whether no order or receipt of a running topology can have gone unread. */
    private boolean isWhole(Reading last) {
        return Stream.of(last.orders, last.receipts)
                .allMatch(folder -> obsolete.containsAll(folder.putOff) && (folder.listed || last.knewTopologies));
    }

    private void learnTasks(Outbox latest) throws UnreadableException {
        Map<String, Integer> found = new HashMap<>();
        for (Json topology : latest.clusterState.objects("topologies")) {
            int last = 0;
            for (Json executor : topology.objects("executors")) {
                last = Math.max(last, executor.integer("last_task"));
            }
            found.put(Codec.escape(topology.text("id")), last);
        }
        if (!found.equals(tasks)) {
            tasks = found;
            noteChange();
        }
    }

    private void read() throws Exception {
        long askedNanos = System.nanoTime();
        shelf.catchUp();
        long seen = changes.get();
        if (reading != null && reading.changes == seen) {
            reading = new Reading(reading.orders, reading.receipts, reading.knewTopologies, seen, askedNanos);
            return;
        }
        for (String folder : FOLDERS) {
            shelf.ensureFolder(folder, access.acl(folder));
        }
        cordons = Set.copyOf(shelf.names(Cordons.FOLDER));
        offer = readOffer();
        if (reading == null) {
            layouts.read(shelf);
        }
        reading = new Reading(plans.read(shelf, tasks), outcomes.read(shelf, tasks), !tasks.isEmpty(), seen, askedNanos);
    }

    /** They may be many, so they come last, and not at every change. */
    private void rereadLayouts() throws Exception {
        if (reading.changes != layoutsReadAtChange && millisSince(layoutsReadNanos) > LAYOUTS_REST_MS) {
            layouts.read(shelf);
            layoutsReadAtChange = reading.changes;
            layoutsReadNanos = System.nanoTime();
        }
    }

    private Optional<Offer> readOffer() throws Exception {
        try {
            Optional<Json> document = shelf.stamp(Offer.PATH).isEmpty() ? Optional.empty() : shelf.read(Offer.PATH);
            return document.isPresent() ? Optional.of(new Offer(document.get())) : Optional.empty();
        } catch (UnreadableException | KeeperException.NoAuthException e) {
            return Optional.empty();
        }
    }

    /** The cluster goes first, so whoever sees a receipt also sees the layout that it speaks of. */
    private void deliver(Outbox latest) throws Exception {
        write("cluster", latest.clusterState.with("nimbus", nimbus));
        for (Map.Entry<String, Receipt> entry : latest.receipts.entrySet()) {
            String name = Codec.escape(entry.getKey());
            if (entry.getValue().revision > reading.receipts.documents.getOrDefault(name, Receipt.NONE).revision) {
                write(outcomes.path(name), entry.getValue().toJson(entry.getKey()));
            }
        }
        for (String name : latest.obsolete) {
            try {
                shelf.delete(plans.path(name));
                shelf.delete(outcomes.path(name));
            } catch (KeeperException.NotEmptyException e) {
                // Not ours, then. It must not keep the others from going.
            }
        }
        layouts.write(shelf, access, latest.layouts, System.currentTimeMillis());
    }

    private void write(String path, Json document) throws Exception {
        shelf.write(path, document, access.acl(path), CreateMode.PERSISTENT);
    }

    private static long millisSince(long nanos) {
        return TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - nanos);
    }

    private static final class Reading {
        final Folder.Contents<Order> orders;
        final Folder.Contents<Receipt> receipts;
        final boolean knewTopologies;
        final long changes;
        final long confirmedNanos;

        Reading(
                Folder.Contents<Order> orders,
                Folder.Contents<Receipt> receipts,
                boolean knewTopologies,
                long changes,
                long confirmedNanos) {
            this.orders = orders;
            this.receipts = receipts;
            this.knewTopologies = knewTopologies;
            this.changes = changes;
            this.confirmedNanos = confirmedNanos;
        }
    }
}
