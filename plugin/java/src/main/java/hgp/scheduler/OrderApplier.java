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

    static void apply(Order order, TopologyAssignment assignment, long nowMs) throws OrderRefusedException {
        checkAddress(order, assignment.topology);
        if (order.declined != null) {
            throw new OrderRefusedException("the daemon found no first layout: %s", order.declined);
        }
        checkExecutors(order.after, assignment);
        Layout running = assignment.running();
        if (running.equals(order.after)) {
            return; // as when the last leader applied it, and died before it could say so
        }
        if (nowMs > order.expiresMs) {
            throw new OrderRefusedException("the order expired %d s ago", (nowMs - order.expiresMs) / 1000);
        }
        if (!order.awaitsRebalance) {
            checkUnchanged(order.before, running);
        }
        refuseFor(assignment.whyDeclined());
        if (!assignment.admitted) {
            throw new OrderRefusedException("the fallback has found no room for some of its executors");
        }
        TopologyAssignment draft = assignment.draftWithout(running.slotsMissingFrom(order.after));
        for (WorkerSlot slot : order.after.slotsMissingFrom(running)) {
            checkSlot(slot, draft.cluster);
            refuseFor(draft.objections(order.after.executors(slot)).apply(slot));
            draft.assign(slot, order.after.executors(slot));
        }
        checkMemory(order.after.supervisors(), assignment.cluster, draft.cluster);
        assignment.commit(draft);
    }

    private static void refuseFor(Optional<String> reason) throws OrderRefusedException {
        if (reason.isPresent()) {
            throw new OrderRefusedException("%s", reason.get());
        }
    }

    private static void checkAddress(Order order, TopologyDetails topology) throws OrderRefusedException {
        if (order.fault != null) {
            throw new OrderRefusedException("the order is unreadable: %s", order.fault);
        }
        if (!order.topologyId.equals(topology.getId())) {
            throw new OrderRefusedException("the order is for another topology, %s", order.topologyId);
        }
        if (order.requestedWorkers != topology.getNumWorkers()) {
            throw new OrderRefusedException(
                    "the topology now asks for %d workers, not %d", topology.getNumWorkers(), order.requestedWorkers);
        }
    }

    static void checkExecutors(Layout after, TopologyAssignment assignment) throws OrderRefusedException {
        Set<Integer> placed = new HashSet<>();
        for (int executor : after.executors()) {
            if (!assignment.has(executor)) {
                throw new OrderRefusedException("executor %d is not among the topology's executors", executor);
            }
            if (!placed.add(executor)) {
                throw new OrderRefusedException("executor %d is placed twice", executor);
            }
        }
        for (int executor : Layout.firstTasks(assignment.topology.getExecutors())) {
            if (!placed.contains(executor)) {
                throw new OrderRefusedException("executor %d is missing from the order", executor);
            }
        }
        for (WorkerSlot slot : after.slots()) {
            if (after.executors(slot).isEmpty()) {
                throw new OrderRefusedException("the worker in slot %s has no executors", slot.getId());
            }
        }
    }

    private static void checkUnchanged(Layout before, Layout running) throws OrderRefusedException {
        if (!before.equals(running)) {
            List<WorkerSlot> gone = before.slotsMissingFrom(running);
            WorkerSlot first = (gone.isEmpty() ? running.slotsMissingFrom(before) : gone).get(0);
            throw new OrderRefusedException(
                    "the layout has changed since the order was made, in slot %s", first.getId());
        }
    }

    private static void checkSlot(WorkerSlot slot, Cluster cluster) throws OrderRefusedException {
        SupervisorDetails supervisor = cluster.getSupervisorById(slot.getNodeId());
        if (supervisor == null) {
            throw new OrderRefusedException("supervisor %s is unknown or down", slot.getNodeId());
        }
        if (!supervisor.getAllPorts().contains(slot.getPort())) {
            throw new OrderRefusedException("slot %s is unknown, or its worker has just died", slot.getId());
        }
        if (cluster.isBlacklistedHost(supervisor.getHost())) {
            throw new OrderRefusedException("host %s is blacklisted or cordoned", supervisor.getHost());
        }
        if (cluster.isSlotOccupied(slot)) {
            throw new OrderRefusedException("slot %s is taken by another topology", slot.getId());
        }
    }

    /** DefaultScheduler ignores memory, so a node may be over already. An order must not make it worse. */
    static void checkMemory(Set<String> supervisors, Cluster before, Cluster after) throws OrderRefusedException {
        for (String id : supervisors) {
            SupervisorDetails supervisor = after.getSupervisorById(id);
            if (supervisor == null) {
                continue; // its workers live on, and the order keeps them
            }
            double neededMb = after.getScheduledMemoryForNode(id);
            double allowedMb = Math.max(supervisor.getTotalMemory(), before.getScheduledMemoryForNode(id));
            if (neededMb > allowedMb + MEMORY_ROUNDING_MB) {
                throw new OrderRefusedException(
                        "host %s would need %.0f MB of memory, and has %.0f MB",
                        supervisor.getHost(), neededMb, supervisor.getTotalMemory());
            }
        }
    }
}
