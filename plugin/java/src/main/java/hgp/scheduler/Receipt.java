package hgp.scheduler;

import hgp.store.Json;
import hgp.store.UnreadableException;
import java.util.ArrayList;
import java.util.List;

/** All that the scheduler remembers of a topology, and that the next leader must know. Immutable. */
final class Receipt {
    private static final int REMEMBERED_ORDERS = 32;
    private static final int MAX_REASON_LENGTH = 2000;

    /** Stands for a topology that has had no order. It is never stored. */
    static final Receipt NONE = new Receipt(0, List.of(), null, null, 0, null);

    /** Rises with each change, so it shows whether the copy in memory or in ZooKeeper is newer. */
    final long revision;

    /** Why the latest order was refused. Null if it was applied. */
    final String refusal;

    /** Null while the fallback has the topology. */
    final GuardedLayout guard;

    /** Keys of orders, the latest first. */
    private final List<String> answered;

    private final String orderId;
    private final long timeMs;

    private Receipt(
            long revision, List<String> answered, String orderId, String refusal, long timeMs, GuardedLayout guard) {
        this.revision = revision;
        this.answered = answered;
        this.orderId = orderId;
        this.refusal = refusal;
        this.timeMs = timeMs;
        this.guard = guard;
    }

    static Receipt parse(Json json) throws UnreadableException {
        return new Receipt(
                json.number("revision"),
                json.texts("answered"),
                json.has("order_id") ? json.text("order_id") : null,
                json.text("result").equals("applied") ? null : json.text("reason", MAX_REASON_LENGTH),
                json.number("time_ms"),
                json.has("guard") ? GuardedLayout.parse(json.object("guard")) : null);
    }

    boolean answers(Order order) {
        return answered.indexOf(order.key) == 0;
    }

    boolean remembers(Order order) {
        return answered.contains(order.key);
    }

    boolean hasApplied(String id) {
        return id.equals(orderId) && refusal == null;
    }

    Receipt applied(Order order, long nowMs) {
        return answer(order, null, nowMs, new GuardedLayout(order.requestedWorkers, order.after));
    }

    Receipt refused(Order order, String reason, long nowMs) {
        return answer(order, reason.substring(0, Math.min(reason.length(), MAX_REASON_LENGTH)), nowMs, guard);
    }

    Receipt guarding(GuardedLayout next) {
        return new Receipt(revision + 1, answered, orderId, refusal, timeMs, next);
    }

    Json toJson(String topologyId) {
        return Json.document()
                .with("order_id", orderId)
                .with("topology_id", topologyId)
                .with("result", refusal == null ? "applied" : "refused")
                .with("reason", refusal == null ? "" : refusal)
                .with("time_ms", timeMs)
                .with("revision", revision)
                .with("answered", answered)
                .with("guard", guard == null ? null : guard.toJson());
    }

    private Receipt answer(Order order, String reason, long nowMs, GuardedLayout next) {
        List<String> keys = new ArrayList<>(List.of(order.key));
        keys.addAll(answered.subList(0, Math.min(answered.size(), REMEMBERED_ORDERS - 1)));
        return new Receipt(revision + 1, keys, order.id, reason, nowMs, next);
    }
}
