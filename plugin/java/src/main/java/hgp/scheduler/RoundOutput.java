package hgp.scheduler;

import hgp.store.Json;
import java.util.Map;
import java.util.Set;

/** What a round wants written to ZooKeeper. It replaces that of any earlier round. */
final class RoundOutput {
    final long madeNanos = System.nanoTime();
    final Json clusterState;

    /** By topology id. */
    final Map<String, Receipt> receipts;

    /** Of the guarded topologies, by the names of the nodes. */
    final Map<String, SavedLayout> layouts;

    /** The names of the orders and receipts whose topologies are gone. */
    final Set<String> obsolete;

    RoundOutput(
            Json clusterState, Map<String, Receipt> receipts, Map<String, SavedLayout> layouts, Set<String> obsolete) {
        this.clusterState = clusterState;
        this.receipts = receipts;
        this.layouts = layouts;
        this.obsolete = obsolete;
    }
}
