package hgp.scheduler;

import hgp.store.BackgroundLoop;
import hgp.store.Codec;
import hgp.store.DocumentStore;
import hgp.store.Json;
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
final class ZooKeeperSync implements BackgroundLoop.Job {
    private static final long PERIOD_MS = 250;
    private static final long LAYOUTS_PERIOD_MS = 2000;

    /** A lost connection or a frozen JVM can go unnoticed, so what was read counts as current only this long. */
    static final long CONFIRMATION_LIFE_MS = 1000;

    /** An older output is dropped, since another Nimbus may lead by now. Each round repeats all that matters. */
    private static final long OUTPUT_LIFE_MS = 5000;

    private static final List<String> FOLDERS =
            List.of("", "plans", "outcomes", "samples", "moves", SavedLayouts.FOLDER, Cordons.FOLDER);

    private final Map<String, Object> conf;
    private final BackgroundLoop loop = new BackgroundLoop("hgp-scheduler");
    private final TopologyDocuments<Order> plans = new TopologyDocuments<>("plans", Order::parse, Order::unreadable);
    private final TopologyDocuments<Receipt> outcomes =
            new TopologyDocuments<>("outcomes", Receipt::parse, (stamp, fault) -> Receipt.NONE);
    private final SavedLayouts layouts = new SavedLayouts();
    private final AtomicLong changes = new AtomicLong();
    private final AtomicReference<RoundOutput> output = new AtomicReference<>();
    private volatile Reading reading;
    private volatile Set<String> cordons = Set.of();
    private volatile Optional<FirstLayoutOffer> offer = Optional.empty();
    private volatile Set<String> obsolete = Set.of();

    /** How many tasks each topology of the latest round has, by its escaped id. */
    private Map<String, Integer> tasks = Map.of();

    private long layoutsReadAtChange = -1;
    private long layoutsReadNanos = System.nanoTime();
    private Acls acls;
    private String nimbus;
    private DocumentStore store;

    ZooKeeperSync(Map<String, Object> conf) {
        this.conf = conf;
    }

    void start() {
        loop.start(this);
    }

    void stop() {
        loop.stop();
    }

    /** Empty until ZooKeeper has been read once. */
    Optional<RoundInput> input() {
        return Optional.ofNullable(reading)
                .map(last -> new RoundInput(
                        last.orders.documents,
                        last.receipts.documents,
                        layouts.byName(),
                        cordons,
                        offer.filter(any -> millisSince(last.confirmedNanos) < OUTPUT_LIFE_MS),
                        last.changes == changes.get()
                                && millisSince(last.confirmedNanos) < CONFIRMATION_LIFE_MS
                                && isWhole(last)));
    }

    void send(RoundOutput latest) {
        obsolete = latest.obsolete;
        output.set(latest);
        loop.wake();
    }

    @Override
    public long step() throws Exception {
        if (store == null) {
            acls = new Acls(conf);
            NimbusInfo self = NimbusInfo.fromConf(conf);
            nimbus = self.getHost() + ":" + self.getPort();
            store = new DocumentStore(conf, acls.scheduler, this::noteChange);
        }
        if (store.isConnected()) {
            read();
            RoundOutput latest = output.getAndSet(null);
            if (latest != null && millisSince(latest.madeNanos) < OUTPUT_LIFE_MS) {
                learnTasks(latest);
                writeOutput(latest);
            }
            rereadLayouts();
        }
        return PERIOD_MS;
    }

    @Override
    public void finish() {
        if (store != null) {
            store.close();
        }
    }

    private void noteChange() {
        changes.incrementAndGet();
        loop.wake();
    }

    /** Whether the orders and receipts of all running topologies were read. */
    private boolean isWhole(Reading last) {
        return Stream.of(last.orders, last.receipts)
                .allMatch(folder -> obsolete.containsAll(folder.deferred) && (folder.listed || last.knewTopologies));
    }

    private void learnTasks(RoundOutput latest) throws UnreadableException {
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
        store.catchUp();
        long seen = changes.get();
        if (reading != null && reading.changes == seen) {
            reading = new Reading(reading.orders, reading.receipts, reading.knewTopologies, seen, askedNanos);
            return;
        }
        for (String folder : FOLDERS) {
            store.ensureFolder(folder, acls.acl(folder));
        }
        cordons = Set.copyOf(store.names(Cordons.FOLDER));
        offer = readOffer();
        if (reading == null) {
            layouts.read(store);
        }
        reading =
                new Reading(plans.read(store, tasks), outcomes.read(store, tasks), !tasks.isEmpty(), seen, askedNanos);
    }

    /** Saved layouts may be many, so they are read last, and not at every change. */
    private void rereadLayouts() throws Exception {
        if (reading.changes != layoutsReadAtChange && millisSince(layoutsReadNanos) > LAYOUTS_PERIOD_MS) {
            layouts.read(store);
            layoutsReadAtChange = reading.changes;
            layoutsReadNanos = System.nanoTime();
        }
    }

    private Optional<FirstLayoutOffer> readOffer() throws Exception {
        try {
            Optional<Json> document =
                    store.stamp(FirstLayoutOffer.PATH).isEmpty() ? Optional.empty() : store.read(FirstLayoutOffer.PATH);
            return document.isPresent() ? Optional.of(new FirstLayoutOffer(document.get())) : Optional.empty();
        } catch (UnreadableException | KeeperException.NoAuthException e) {
            return Optional.empty();
        }
    }

    /** The cluster goes first, so whoever sees a receipt also sees the layout that it speaks of. */
    private void writeOutput(RoundOutput latest) throws Exception {
        write("cluster", latest.clusterState.with("nimbus", nimbus));
        for (Map.Entry<String, Receipt> entry : latest.receipts.entrySet()) {
            String name = Codec.escape(entry.getKey());
            if (entry.getValue().revision > reading.receipts.documents.getOrDefault(name, Receipt.NONE).revision) {
                write(outcomes.path(name), entry.getValue().toJson(entry.getKey()));
            }
        }
        for (String name : latest.obsolete) {
            try {
                store.delete(plans.path(name));
                store.delete(outcomes.path(name));
            } catch (KeeperException.NotEmptyException e) {
                // hgp never gives these nodes children, so this one is someone else's. The others are still deleted.
            }
        }
        layouts.write(store, acls, latest.layouts, System.currentTimeMillis());
    }

    private void write(String path, Json document) throws Exception {
        store.write(path, document, acls.acl(path), CreateMode.PERSISTENT);
    }

    private static long millisSince(long nanos) {
        return TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - nanos);
    }

    private static final class Reading {
        final TopologyDocuments.Contents<Order> orders;
        final TopologyDocuments.Contents<Receipt> receipts;
        final boolean knewTopologies;
        final long changes;
        final long confirmedNanos;

        Reading(
                TopologyDocuments.Contents<Order> orders,
                TopologyDocuments.Contents<Receipt> receipts,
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
