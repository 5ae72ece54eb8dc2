package hgp.scheduler;

import static hgp.scheduler.Stage.layout;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import hgp.store.Json;
import hgp.store.UnreadableException;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import org.apache.storm.metric.StormMetricsRegistry;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;

/** Rounds without ZooKeeper. Topology t has six executors, and runs in the three workers that it asks for. */
abstract class RoundsFixture {
    static final String EVEN = "a1=1,2 b1=3,4 c1=5,6";
    static final String PACKED = "a1=1,2 b2=3,4,5,6";

    final Stage stage = new Stage();
    final Map<String, Order> orders = new HashMap<>();
    final Map<String, Receipt> stored = new HashMap<>();
    final Map<String, SavedLayout> layouts = new HashMap<>();
    final Set<String> cordons = new HashSet<>();
    Optional<Offer> offer = Optional.empty();
    Fallback fallback = Fallback.stormsDefault();
    Rounds rounds = new Rounds(fallback);
    boolean current = true;
    long nowMs = 5000;
    Outbox outbox;

    @BeforeEach
    void runTopology() {
        stage.submit("t", 6, 3);
        stage.place("t", EVEN);
        round();
    }

    @AfterEach
    void stopFallback() {
        fallback.scheduler.cleanup();
    }

    void fallBackOn(String name, Map<String, Object> nimbusConf) {
        stage.conf.putAll(nimbusConf);
        stage.conf.put("hgp.scheduler.fallback", name);
        fallback = Fallback.prepare(stage.conf, new StormMetricsRegistry());
        rounds = new Rounds(fallback);
    }

    void round() {
        stage.round(cluster -> outbox = rounds.run(cluster, inbox(), nowMs));
    }

    Optional<Inbox> inbox() {
        return Optional.of(new Inbox(orders, stored, layouts, Set.copyOf(cordons), offer, current));
    }

    void post(Json order) throws UnreadableException {
        orders.put("t", Order.parse(Json.parseDocument(order.toString())));
    }

    void guard(String layout) throws UnreadableException {
        post(stage.order("guard " + layout, "t", layout));
        round();
        assertRuns(layout);
    }

    void offer(String... names) throws UnreadableException {
        offer = Optional.of(new Offer(Json.document().with("managed", List.of(names))));
    }

    /** With an order that awaits the topology's start or rebalance. */
    void answer(String id, Json order) throws UnreadableException {
        orders.put(id, Order.parse(Json.parseDocument(order.with("when", "rebalance").toString())));
    }

    Json published(String id) throws UnreadableException {
        for (Json topology : Json.parseDocument(outbox.clusterState.toString()).objects("topologies")) {
            if (topology.text("id").equals(id)) {
                return topology;
            }
        }
        throw new AssertionError(id);
    }

    Receipt receipt() {
        return outbox.receipts.get("t");
    }

    void assertRefused(String layout, String reason) throws UnreadableException {
        Layout before = stage.running("t");
        post(stage.order("refuse " + layout + reason, "t", layout));
        round();
        assertTrue(String.valueOf(receipt().refusal).contains(reason), receipt().refusal);
        assertEquals(before, stage.running("t"));
    }

    void assertRuns(String layout) {
        assertEquals(layout(layout).toJson().toString(), stage.running("t").toJson().toString());
    }
}
