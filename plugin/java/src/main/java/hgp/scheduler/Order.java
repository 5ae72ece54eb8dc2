package hgp.scheduler;

import hgp.store.Json;
import hgp.store.UnreadableException;

/** What a node under {@code plans} holds: a layout to apply, or something unreadable. */
final class Order {
    /** A receipt keeps the latest ids, and must itself stay readable. */
    private static final int MAX_ID_LENGTH = 200;

    /** Unique among orders: its id, or for one without an id, its node's stamp. */
    final String key;

    /** Null if the id is unreadable. */
    final String id;

    /** Why it is unreadable, in which case the fields below mean nothing. Else null. */
    final String fault;

    final String topologyId;
    final boolean awaitsRebalance;
    final long expiresMs;
    final int requestedWorkers;
    final Layout before;
    final Layout after;

    /** Why the daemon has no first layout, so that the topology need not wait for one. Else null. */
    final String declined;

    private Order(String id, Json json) throws UnreadableException {
        String when = json.text("when");
        if (!when.equals("now") && !when.equals("rebalance")) {
            throw new UnreadableException("when must be now or rebalance");
        }
        this.key = id;
        this.id = id;
        fault = null;
        topologyId = json.text("topology_id", Layout.MAX_NAME_LENGTH);
        awaitsRebalance = when.equals("rebalance");
        expiresMs = json.number("expires_ms");
        requestedWorkers = json.integer("requested_workers");
        before = Layout.parse(json.objects("before"));
        after = Layout.parse(json.objects("after"));
        declined = json.has("declined") ? json.text("declined") : null;
    }

    private Order(String key, String id, String fault) {
        this.key = key;
        this.id = id;
        this.fault = fault;
        topologyId = null;
        awaitsRebalance = false;
        expiresMs = 0;
        requestedWorkers = 0;
        before = Layout.EMPTY;
        after = Layout.EMPTY;
        declined = null;
    }

    static Order parse(Json json) throws UnreadableException {
        String id = json.text("id", MAX_ID_LENGTH);
        try {
            return new Order(id, json);
        } catch (UnreadableException e) {
            return new Order(id, id, e.getMessage());
        }
    }

    static Order unreadable(long stamp, String fault) {
        return new Order("unreadable@" + stamp, null, fault);
    }
}
