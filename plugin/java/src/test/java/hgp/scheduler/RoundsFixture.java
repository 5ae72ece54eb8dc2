package hgp.scheduler;

import static hgp.scheduler.Stage.layout;
import static org.junit.jupiter.api.Assertions.assertEquals;

import hgp.store.Json;
import hgp.store.UnreadableException;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import org.apache.storm.scheduler.DefaultScheduler;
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
    Rounds rounds = new Rounds(new Fallback(new DefaultScheduler()));
    boolean current = true;
    long nowMs = 5000;
    Outbox outbox;

    @BeforeEach
    void runTopology() {
        stage.submit("t", 6, 3);
        stage.place("t", EVEN);
        round();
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

    Receipt receipt() {
        return outbox.receipts.get("t");
    }

    void assertRuns(String layout) {
        assertEquals(layout(layout).toJson().toString(), stage.running("t").toJson().toString());
    }
}
