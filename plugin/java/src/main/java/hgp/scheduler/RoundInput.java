package hgp.scheduler;

import java.util.HashSet;
import java.util.Map;
import java.util.Optional;
import java.util.Set;

/** What a round knows of ZooKeeper: its contents when it was last read. The maps are by the names of the nodes. */
final class RoundInput {
    final Map<String, Order> orders;
    final Map<String, Receipt> receipts;
    final Map<String, SavedLayout> layouts;
    final Set<String> cordons;
    final Optional<FirstLayoutOffer> offer;

    /** Whether ZooKeeper is known to hold the same right now. Else an order may have been withdrawn. */
    final boolean current;

    RoundInput(
            Map<String, Order> orders,
            Map<String, Receipt> receipts,
            Map<String, SavedLayout> layouts,
            Set<String> cordons,
            Optional<FirstLayoutOffer> offer,
            boolean current) {
        this.orders = orders;
        this.receipts = receipts;
        this.layouts = layouts;
        this.cordons = cordons;
        this.offer = offer;
        this.current = current;
    }

    Set<String> names() {
        Set<String> names = new HashSet<>(orders.keySet());
        names.addAll(receipts.keySet());
        return names;
    }
}
