package hgp.scheduler;

import java.util.HashSet;
import java.util.Map;
import java.util.Set;

/** The orders and receipts that ZooKeeper held when it was last read, by the names of their nodes. */
final class Inbox {
    final Map<String, Order> orders;
    final Map<String, Receipt> receipts;

    /** Whether ZooKeeper is known to hold the same right now. Else an order may have been withdrawn. */
    final boolean current;

    Inbox(Map<String, Order> orders, Map<String, Receipt> receipts, boolean current) {
        this.orders = orders;
        this.receipts = receipts;
        this.current = current;
    }

    Set<String> names() {
        Set<String> names = new HashSet<>(orders.keySet());
        names.addAll(receipts.keySet());
        return names;
    }
}
