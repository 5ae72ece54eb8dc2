package hgp.scheduler;

import static java.util.stream.Collectors.joining;

import java.util.Optional;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** One topology from round to round: its orders, and the layout that is guarded for it. */
final class Ward {
    private static final Logger LOG = LoggerFactory.getLogger(Ward.class);

    final FirstPlacement firstPlacement = new FirstPlacement();

    private final Repairer repairer = new Repairer();
    private Receipt receipt = Receipt.NONE;
    private SavedLayout saved;
    private boolean listed;

    Receipt receipt() {
        return receipt;
    }

    boolean isGuarded() {
        return receipt.guard != null;
    }

    /** Takes over what another leader wrote. */
    void learn(Receipt stored) {
        if (stored != null && stored.revision > receipt.revision) {
            receipt = stored;
        }
    }

    /** Whether a round would answer the order now. */
    boolean awaits(Order order) {
        return !receipt.answers(order) && (!order.awaitsRebalance || firstPlacement.isHeld());
    }

    void answer(Order order, Placement placement, long nowMs) {
        // Nimbus hides a topology's whole assignment in the round of its rebalance.
        if (receipt.answers(order) || (order.awaitsRebalance && !(placement.admitted && placement.running().isEmpty()))) {
            return;
        }
        if (order.before.isEmpty()) {
            firstPlacement.noteAnswer();
        }
        String topologyId = placement.topology.getId();
        try {
            if (receipt.remembers(order)) {
                throw new Refusal("an order with this id has been answered before");
            }
            OrderApplier.apply(order, placement, nowMs);
            receipt = receipt.applied(order, nowMs);
            LOG.info("{}: applied order {}", topologyId, order.key);
        } catch (Refusal refusal) {
            receipt = receipt.refused(order, refusal.getMessage(), nowMs);
            LOG.warn("{}: refused order {}: {}", topologyId, order.key, refusal.getMessage());
        } catch (RuntimeException failure) {
            receipt = receipt.refused(order, "Storm rejected the layout: " + failure, nowMs);
            LOG.error("{}: refused order {}", topologyId, order.key, failure);
        }
    }

    void releaseIfChanged(Placement placement) {
        if (isGuarded() && !receipt.guard.suits(placement.topology)) {
            release();
            LOG.info("{}: its executors or workers have changed, so it is placed anew", placement.topology.getId());
        }
        placement.whyDeclined().ifPresent(reason -> release());
    }

    void noteEviction() {
        release();
        firstPlacement.reset();
    }

    void restoreAfterRebalance(Placement placement) {
        if (isGuarded() && placement.running().isEmpty()) {
            Repairer.restore(placement, receipt.guard.layout);
        }
    }

    /** @param last what was saved under the topology's name, or null */
    static boolean optsIn(Placement placement, Optional<Offer> offer, SavedLayout last) {
        return (isListed(placement, offer, last) || Offer.optsInItself(placement.topology))
                && placement.whyDeclined().isEmpty();
    }

    /** @param last what was saved under the topology's name, or null */
    void placeFirst(Placement placement, Optional<Offer> offer, SavedLayout last, long nowMs) {
        listed = isListed(placement, offer, last);
        if (isGuarded() || !optsIn(placement, offer, last)) {
            firstPlacement.settle(placement.topology);
            return;
        }
        firstPlacement.advance(placement, offer.isPresent(), last, nowMs).ifPresent(layout -> {
            Repairer.restore(placement, layout);
            receipt = receipt.guarding(new Guard(placement.topology.getNumWorkers(), layout));
            LOG.info("{}: it starts in the last layout of its name", placement.topology.getId());
        });
    }

    /** Empty unless it is guarded. */
    Optional<SavedLayout> layoutToSave(Placement placement, long nowMs) {
        if (isGuarded() && (saved == null || !saved.isCurrent(receipt.guard.layout, listed, nowMs))) {
            saved = new SavedLayout(placement.topology, receipt.guard.layout, listed, nowMs);
        }
        return isGuarded() ? Optional.of(saved) : Optional.empty();
    }

    void repair(Placement placement) {
        if (!placement.unassigned().isEmpty()) {
            Placement draft = placement.draft();
            repairer.repair(draft, knownLayout(placement.running()));
            placement.commit(draft);
        }
        if (isGuarded() && placement.unassigned().isEmpty() && !placement.running().equals(receipt.guard.layout)) {
            receipt = receipt.guarding(new Guard(receipt.guard.requestedWorkers, placement.running()));
        }
    }

    /** @param before what ran before the fallback had its turn */
    void spreadNewWorkers(Placement placement, Layout before) {
        if (!placement.running().slotsMissingFrom(before).isEmpty()) {
            repairer.spreadNewWorkers(placement, before);
        }
    }

    void release() {
        if (isGuarded()) {
            receipt = receipt.guarding(null);
        }
    }

    /** For {@code sched_status}. Null where hgp has nothing to say. */
    String status(Placement placement) {
        String notes = placement.spreadRules.notes().stream().map(note -> "; " + note).collect(joining())
                + (receipt.refusal == null ? "" : "; refused the latest order: " + receipt.refusal);
        if (firstPlacement.isHeld()) {
            return "hgp: waiting for the daemon's layout";
        }
        if (isGuarded()) {
            int waiting = placement.unassigned().size();
            String unplaced = waiting == 0 ? "" : "; executors without a slot: " + waiting;
            return "hgp: guarding its layout" + unplaced + notes;
        }
        // Nimbus shows a status until another replaces it.
        String shown = placement.cluster.getStatus(placement.topology.getId());
        boolean silent = receipt == Receipt.NONE && notes.isEmpty() && (shown == null || !shown.startsWith("hgp: "));
        return silent ? null : "hgp: left to the fallback" + notes;
    }

    private static boolean isListed(Placement placement, Optional<Offer> offer, SavedLayout last) {
        return offer.map(any -> any.lists(placement.topology)).orElse(last != null && last.listed);
    }

    /** The guarded layout, unless live executors run elsewhere: an earlier leader may have left it unsaved. */
    private Layout knownLayout(Layout running) {
        boolean agrees = isGuarded() && running.slots().stream()
                .allMatch(slot -> receipt.guard.layout.executors(slot).containsAll(running.executors(slot)));
        return agrees ? receipt.guard.layout : Layout.EMPTY;
    }
}
