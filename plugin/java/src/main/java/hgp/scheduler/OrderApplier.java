package hgp.scheduler;

import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import org.apache.storm.scheduler.Cluster;
import org.apache.storm.scheduler.SupervisorDetails;
import org.apache.storm.scheduler.TopologyDetails;
import org.apache.storm.scheduler.WorkerSlot;

/** Applies an order whole, or not at all. {@code Cluster.assign} checks next to nothing itself. */
final class OrderApplier {
    private static final double MEMORY_ROUNDING_MB = 0.5;

    private OrderApplier() {}

    static void apply(Order order, Placement placement, long nowMs) throws Refusal {
        checkAddress(order, placement.topology);
        if (order.declined != null) {
            throw new Refusal("the daemon found no first layout: %s", order.declined);
        }
        checkExecutors(order.after, placement);
        Layout running = placement.running();
        if (running.equals(order.after)) {
            return; // as when the last leader applied it, and died before it could say so
        }
        if (nowMs > order.expiresMs) {
            throw new Refusal("the order expired %d s ago", (nowMs - order.expiresMs) / 1000);
        }
        if (!order.awaitsRebalance) {
            checkUnchanged(order.before, running);
        }
        refuseFor(placement.whyDeclined());
        if (!placement.admitted) {
            throw new Refusal("the fallback has found no room for some of its executors");
        }
        Placement draft = placement.draftWithout(running.slotsMissingFrom(order.after));
        for (WorkerSlot slot : order.after.slotsMissingFrom(running)) {
            checkSlot(slot, draft.cluster);
            refuseFor(draft.objections(order.after.executors(slot)).apply(slot));
            draft.assign(slot, order.after.executors(slot));
        }
        checkMemory(order.after.supervisors(), placement.cluster, draft.cluster);
        placement.commit(draft);
    }

    private static void refuseFor(Optional<String> reason) throws Refusal {
        if (reason.isPresent()) {
            throw new Refusal("%s", reason.get());
        }
    }

    private static void checkAddress(Order order, TopologyDetails topology) throws Refusal {
        if (order.fault != null) {
            throw new Refusal("the order is unreadable: %s", order.fault);
        }
        if (!order.topologyId.equals(topology.getId())) {
            throw new Refusal("the order is for another topology, %s", order.topologyId);
        }
        if (order.requestedWorkers != topology.getNumWorkers()) {
            throw new Refusal(
                    "the topology now asks for %d workers, not %d", topology.getNumWorkers(), order.requestedWorkers);
        }
    }

    static void checkExecutors(Layout after, Placement placement) throws Refusal {
        Set<Integer> placed = new HashSet<>();
        for (int executor : after.executors()) {
            if (!placement.has(executor)) {
                throw new Refusal("executor %d is not among the topology's executors", executor);
            }
            if (!placed.add(executor)) {
                throw new Refusal("executor %d is placed twice", executor);
            }
        }
        for (int executor : Layout.firstTasks(placement.topology.getExecutors())) {
            if (!placed.contains(executor)) {
                throw new Refusal("executor %d is missing from the order", executor);
            }
        }
        for (WorkerSlot slot : after.slots()) {
            if (after.executors(slot).isEmpty()) {
                throw new Refusal("the worker in slot %s has no executors", slot.getId());
            }
        }
    }

    private static void checkUnchanged(Layout before, Layout running) throws Refusal {
        if (!before.equals(running)) {
            List<WorkerSlot> gone = before.slotsMissingFrom(running);
            WorkerSlot first = (gone.isEmpty() ? running.slotsMissingFrom(before) : gone).get(0);
            throw new Refusal("the layout has changed since the order was made, in slot %s", first.getId());
        }
    }

    private static void checkSlot(WorkerSlot slot, Cluster cluster) throws Refusal {
        SupervisorDetails supervisor = cluster.getSupervisorById(slot.getNodeId());
        if (supervisor == null) {
            throw new Refusal("supervisor %s is unknown or down", slot.getNodeId());
        }
        if (!supervisor.getAllPorts().contains(slot.getPort())) {
            throw new Refusal("slot %s is unknown, or its worker has just died", slot.getId());
        }
        if (cluster.isBlacklistedHost(supervisor.getHost())) {
            throw new Refusal("host %s is blacklisted or cordoned", supervisor.getHost());
        }
        if (cluster.isSlotOccupied(slot)) {
            throw new Refusal("slot %s is taken by another topology", slot.getId());
        }
    }

    /** DefaultScheduler ignores memory, so a node may be over already. An order must not make it worse. */
    static void checkMemory(Set<String> supervisors, Cluster before, Cluster after) throws Refusal {
        for (String id : supervisors) {
            SupervisorDetails supervisor = after.getSupervisorById(id);
            if (supervisor == null) {
                continue; // its workers live on, and the order keeps them
            }
            double neededMb = after.getScheduledMemoryForNode(id);
            double allowedMb = Math.max(supervisor.getTotalMemory(), before.getScheduledMemoryForNode(id));
            if (neededMb > allowedMb + MEMORY_ROUNDING_MB) {
                throw new Refusal(
                        "host %s would need %.0f MB of memory, and has %.0f MB",
                        supervisor.getHost(), neededMb, supervisor.getTotalMemory());
            }
        }
    }
}
