package hgp.scheduler;

import static java.util.stream.Collectors.joining;

import java.util.Optional;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** What the scheduler remembers of one topology between rounds: the orders that it has answered, and its guard. */
final class TrackedTopology {
    private static final Logger LOG = LoggerFactory.getLogger(TrackedTopology.class);

    final FirstLayoutWait firstLayoutWait = new FirstLayoutWait();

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

    /** Takes over the receipt in ZooKeeper if that is newer, as after a change of leader. */
    void learn(Receipt stored) {
        if (stored != null && stored.revision > receipt.revision) {
            receipt = stored;
        }
    }

    /** Whether a round would answer the order now. */
    boolean awaits(Order order) {
        return !receipt.answers(order) && (!order.awaitsRebalance || firstLayoutWait.isHeld());
    }

    void answer(Order order, TopologyAssignment assignment, long nowMs) {
        // Nimbus hides a topology's whole assignment in the round of its rebalance.
        boolean isStarting = assignment.admitted && assignment.running().isEmpty();
        if (receipt.answers(order) || (order.awaitsRebalance && !isStarting)) {
            return;
        }
        if (order.before.isEmpty()) {
            firstLayoutWait.noteAnswer();
        }
        String topologyId = assignment.topology.getId();
        try {
            if (receipt.remembers(order)) {
                throw new OrderRefusedException("an order with this id has been answered before");
            }
            OrderApplier.apply(order, assignment, nowMs);
            receipt = receipt.applied(order, nowMs);
            LOG.info("{}: applied order {}", topologyId, order.key);
        } catch (OrderRefusedException refusal) {
            receipt = receipt.refused(order, refusal.getMessage(), nowMs);
            LOG.warn("{}: refused order {}: {}", topologyId, order.key, refusal.getMessage());
        } catch (RuntimeException failure) {
            receipt = receipt.refused(order, "Storm rejected the layout: " + failure, nowMs);
            LOG.error("{}: refused order {}", topologyId, order.key, failure);
        }
    }

    void releaseIfChanged(TopologyAssignment assignment) {
        if (isGuarded() && !receipt.guard.matches(assignment.topology)) {
            release();
            LOG.info("{}: its executors or workers have changed, so it is placed anew", assignment.topology.getId());
        }
        assignment.whyDeclined().ifPresent(reason -> release());
    }

    /** When it next starts, it does so as if it were new. */
    void startOver() {
        release();
        firstLayoutWait.reset();
    }

    void restoreAfterRebalance(TopologyAssignment assignment) {
        if (isGuarded() && assignment.running().isEmpty()) {
            Repairer.restore(assignment, receipt.guard.layout);
        }
    }

    /** @param last what was saved under the topology's name, or null */
    static boolean optsIn(TopologyAssignment assignment, Optional<FirstLayoutOffer> offer, SavedLayout last) {
        return (isListed(assignment, offer, last) || FirstLayoutOffer.optsInItself(assignment.topology))
                && assignment.whyDeclined().isEmpty();
    }

    /** @param last what was saved under the topology's name, or null */
    void placeFirst(TopologyAssignment assignment, Optional<FirstLayoutOffer> offer, SavedLayout last, long nowMs) {
        listed = isListed(assignment, offer, last);
        if (isGuarded() || !optsIn(assignment, offer, last)) {
            firstLayoutWait.settle(assignment.topology);
            return;
        }
        firstLayoutWait.advance(assignment, offer.isPresent(), last, nowMs).ifPresent(layout -> {
            Repairer.restore(assignment, layout);
            receipt = receipt.guarding(new GuardedLayout(assignment.topology.getNumWorkers(), layout));
            LOG.info("{}: it starts in the last layout of its name", assignment.topology.getId());
        });
    }

    /** The layout to keep under the topology's name. Empty unless it is guarded. */
    Optional<SavedLayout> layoutToSave(TopologyAssignment assignment, long nowMs) {
        if (isGuarded() && (saved == null || !saved.isCurrent(receipt.guard.layout, listed, nowMs))) {
            saved = new SavedLayout(assignment.topology, receipt.guard.layout, listed, nowMs);
        }
        return isGuarded() ? Optional.of(saved) : Optional.empty();
    }

    void repair(TopologyAssignment assignment) {
        if (!assignment.unassigned().isEmpty()) {
            TopologyAssignment draft = assignment.draft();
            repairer.repair(draft, knownLayout(assignment.running()));
            assignment.commit(draft);
        }
        if (isGuarded() && assignment.unassigned().isEmpty() && !assignment.running().equals(receipt.guard.layout)) {
            receipt = receipt.guarding(new GuardedLayout(receipt.guard.requestedWorkers, assignment.running()));
        }
    }

    /** @param before what ran before the fallback had its turn */
    void spreadNewWorkers(TopologyAssignment assignment, Layout before) {
        if (!assignment.running().slotsMissingFrom(before).isEmpty()) {
            repairer.spreadNewWorkers(assignment, before);
        }
    }

    void release() {
        if (isGuarded()) {
            receipt = receipt.guarding(null);
        }
    }

    /** Sets its {@code sched_status}. */
    void showStatus(TopologyAssignment assignment) {
        String shown = assignment.cluster.getStatus(assignment.topology.getId());
        String status = status(assignment, shown);
        // ResourceAwareScheduler says there why it could not place a topology.
        boolean fallbackExplains = !assignment.admitted && shown != null && !shown.startsWith("hgp: ");
        if (status != null && !status.equals(shown) && !fallbackExplains) {
            assignment.cluster.setStatus(assignment.topology, status);
        }
    }

    /** Null where hgp has nothing to say. */
    private String status(TopologyAssignment assignment, String shown) {
        String notes = assignment.spreadRules.notes().stream().map(note -> "; " + note).collect(joining())
                + (receipt.refusal == null ? "" : "; refused the latest order: " + receipt.refusal);
        if (firstLayoutWait.isHeld()) {
            return "hgp: waiting for the daemon's layout";
        }
        if (isGuarded()) {
            int waiting = assignment.unassigned().size();
            String unplaced = waiting == 0 ? "" : "; executors without a slot: " + waiting;
            return "hgp: guarding its layout" + unplaced + notes;
        }
        // Nimbus shows a status until another replaces it.
        boolean silent = receipt == Receipt.NONE && notes.isEmpty() && (shown == null || !shown.startsWith("hgp: "));
        return silent ? null : "hgp: left to the fallback" + notes;
    }

    private static boolean isListed(TopologyAssignment assignment, Optional<FirstLayoutOffer> offer, SavedLayout last) {
        return offer.map(any -> any.lists(assignment.topology)).orElse(last != null && last.listed);
    }

    /** The guarded layout, unless live executors run elsewhere: an earlier leader may have left it unsaved. */
    private Layout knownLayout(Layout running) {
        boolean agrees = isGuarded() && running.slots().stream()
                .allMatch(slot -> receipt.guard.layout.executors(slot).containsAll(running.executors(slot)));
        return agrees ? receipt.guard.layout : Layout.EMPTY;
    }
}
