package hgp.scheduler;

import static hgp.scheduler.SimulatedNimbus.layout;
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

    final SimulatedNimbus nimbus = new SimulatedNimbus();
    final Map<String, Order> orders = new HashMap<>();
    final Map<String, Receipt> stored = new HashMap<>();
    final Map<String, SavedLayout> layouts = new HashMap<>();
    final Set<String> cordons = new HashSet<>();
    Optional<FirstLayoutOffer> offer = Optional.empty();
    Fallback fallback = Fallback.stormsDefault();
    RoundRunner rounds = new RoundRunner(fallback);
    boolean current = true;
    long nowMs = 5000;
    RoundOutput output;

    @BeforeEach
    void runTopology() {
        nimbus.submit("t", 6, 3);
        nimbus.place("t", EVEN);
        round();
    }

    @AfterEach
    void stopFallback() {
        fallback.scheduler.cleanup();
    }

    void fallBackOn(String name, Map<String, Object> nimbusConf) {
        nimbus.conf.putAll(nimbusConf);
        nimbus.conf.put("hgp.scheduler.fallback", name);
        fallback = Fallback.prepare(nimbus.conf, new StormMetricsRegistry());
        rounds = new RoundRunner(fallback);
    }

    void round() {
        nimbus.round(cluster -> output = rounds.run(cluster, input(), nowMs));
    }

    Optional<RoundInput> input() {
        return Optional.of(new RoundInput(orders, stored, layouts, Set.copyOf(cordons), offer, current));
    }

    void post(Json order) throws UnreadableException {
        orders.put("t", Order.parse(Json.parseDocument(order.toString())));
    }

    void guard(String layout) throws UnreadableException {
        post(nimbus.order("guard " + layout, "t", layout));
        round();
        assertRuns(layout);
    }

    void offer(String... names) throws UnreadableException {
        offer = Optional.of(new FirstLayoutOffer(Json.document().with("managed", List.of(names))));
    }

    /** With an order that awaits the topology's start or rebalance. */
    void answer(String id, Json order) throws UnreadableException {
        orders.put(id, Order.parse(Json.parseDocument(order.with("when", "rebalance").toString())));
    }

    Json published(String id) throws UnreadableException {
        for (Json topology : Json.parseDocument(output.clusterState.toString()).objects("topologies")) {
            if (topology.text("id").equals(id)) {
                return topology;
            }
        }
        throw new AssertionError(id);
    }

    Receipt receipt() {
        return output.receipts.get("t");
    }

    void assertRefused(String layout, String reason) throws UnreadableException {
        Layout before = nimbus.running("t");
        post(nimbus.order("refuse " + layout + reason, "t", layout));
        round();
        assertTrue(String.valueOf(receipt().refusal).contains(reason), receipt().refusal);
        assertEquals(before, nimbus.running("t"));
    }

    void assertRuns(String layout) {
        assertEquals(layout(layout).toJson().toString(), nimbus.running("t").toJson().toString());
    }
}
