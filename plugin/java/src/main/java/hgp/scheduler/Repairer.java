package hgp.scheduler;

import static java.util.Comparator.comparing;
import static java.util.stream.Collectors.toList;

import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.stream.IntStream;
import org.apache.storm.scheduler.Cluster;
import org.apache.storm.scheduler.SupervisorDetails;
import org.apache.storm.scheduler.WorkerSlot;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Finds slots for one topology's unassigned executors and leaves its live workers alone, which
 * DefaultScheduler would not. Executors that shared a worker stay together, as near their old slot as can be.
 */
final class Repairer {
    private static final Logger LOG = LoggerFactory.getLogger(Repairer.class);

    /** Nimbus hides a dead worker's port for one round, so a full cluster is worth a short wait. */
    private static final int ROUNDS_TO_WAIT_FOR_A_SLOT = 3;

    /** By a worker's first executor, the supervisor on which it last died. */
    private final Map<Integer, String> lastDeaths = new HashMap<>();

    private int roundsWithoutSlot;

    /** Puts workers back in the slots that they had. After a rebalance, those keep their processes. */
    static void restore(TopologyAssignment assignment, Layout known) {
        TopologyAssignment draft = assignment.draft();
        for (WorkerSlot slot : known.slots()) {
            SupervisorDetails supervisor = assignment.cluster.getSupervisorById(slot.getNodeId());
            if (supervisor != null
                    && supervisor.getAllPorts().contains(slot.getPort())
                    && !assignment.cluster.isSlotOccupied(slot)) {
                draft.tryToAssign(slot, known.executors(slot));
            }
        }
        assignment.commit(draft);
    }

    /** @param known the last layout with every executor alive, or the empty one if that is unknown */
    void repair(TopologyAssignment assignment, Layout known) {
        if (known.isEmpty()) {
            startMissingWorkers(assignment);
        } else {
            List<WorkerSlot> dead = known.slotsMissingFrom(assignment.running());
            // Some executors of these may still count as alive. They restart in any case.
            assignment.cluster.freeSlots(
                    dead.stream().filter(assignment.running().slots()::contains).collect(toList()));
            for (int at = 0; at < dead.size(); at++) {
                replace(assignment, dead.get(at), known.executors(dead.get(at)), dead.size() - at);
            }
        }
        if (assignment.unassigned().isEmpty()) {
            roundsWithoutSlot = 0;
        } else if (!assignment.fallbackRules.isResourceAware() && ++roundsWithoutSlot >= ROUNDS_TO_WAIT_FOR_A_SLOT) {
            joinSmallestWorker(assignment);
        }
    }

    /**
     * Makes the workers that the fallback has just assigned keep the topology's spread. They have not started,
     * so it costs no restart to move them, or to share out the executors of those that no host may take.
     */
    void spreadNewWorkers(TopologyAssignment assignment, Layout before) {
        roundsWithoutSlot = 0;
        Layout proposed = assignment.running();
        List<WorkerSlot> slots = proposed.slotsMissingFrom(before);
        TopologyAssignment draft = assignment.draftWithout(slots);
        Map<WorkerSlot, List<Integer>> placed = placeNear(draft, proposed, slots);
        List<Integer> surplus = slots.stream().flatMap(slot -> proposed.executors(slot).stream()).collect(toList());
        surplus.retainAll(Set.copyOf(draft.unassigned()));
        if (!surplus.isEmpty() && !placed.isEmpty()) {
            surplus.forEach(executor -> Collections.min(placed.values(), comparing(List::size)).add(executor));
            draft = assignment.draftWithout(slots);
            placed.forEach(draft::tryToAssign);
        }
        // What ResourceAwareScheduler has admitted must run, so there the spread gives way.
        if (draft.unassigned().isEmpty() || !assignment.fallbackRules.isResourceAware()) {
            assignment.commit(draft);
        }
    }

    /** Assigns some workers of a layout in their own slots, or else nearby. Returns those that found one. */
    static Map<WorkerSlot, List<Integer>> placeNear(
            TopologyAssignment assignment, Layout layout, List<WorkerSlot> slots) {
        Map<WorkerSlot, List<Integer>> placed = new LinkedHashMap<>();
        for (int at = 0; at < slots.size(); at++) {
            List<Integer> executors = layout.executors(slots.get(at));
            allowedSlotNear(assignment, slots.get(at), executors, slots.size() - at).ifPresent(slot -> {
                assignment.assign(slot, executors);
                placed.put(slot, new ArrayList<>(executors));
            });
        }
        return placed;
    }

    private static Optional<WorkerSlot> allowedSlotNear(
            TopologyAssignment assignment, WorkerSlot wanted, List<Integer> executors, int workersToStart) {
        SpreadRules rules = assignment.spreadRules;
        if (rules.allowedSlots().contains(wanted)
                && !rules.leavesTooFewRacks(workersToStart).test(wanted)
                && assignment.objections(executors).apply(wanted).isEmpty()) {
            return Optional.of(wanted);
        }
        return bestSlot(assignment, executors, nearness(assignment.cluster, wanted.getNodeId()), workersToStart);
    }

    private void replace(TopologyAssignment assignment, WorkerSlot dead, List<Integer> executors, int workersToStart) {
        boolean diedThereBefore = dead.getNodeId().equals(lastDeaths.get(executors.get(0)));
        Comparator<WorkerSlot> preference = diedThereBefore
                ? comparing(slot -> slot.getNodeId().equals(dead.getNodeId()))
                : nearness(assignment.cluster, dead.getNodeId());
        bestSlot(assignment, executors, preference, workersToStart).ifPresent(slot -> {
            assignment.assign(slot, executors);
            lastDeaths.put(executors.get(0), dead.getNodeId());
            LOG.info("{}: the worker in {} goes to {}", assignment.topology.getId(), dead.getId(), slot.getId());
        });
    }

    static void startMissingWorkers(TopologyAssignment assignment) {
        List<Integer> unassigned = assignment.unassigned();
        int missing = assignment.topology.getNumWorkers() - assignment.running().slots().size();
        int room = Math.min(unassigned.size(), assignment.spreadRules.roomForWorkers());
        int workers = Math.min(Math.max(missing, 1), room);
        for (int worker = 0; worker < workers; worker++) {
            List<Integer> share = IntStream.iterate(worker, at -> at < unassigned.size(), at -> at + workers)
                    .mapToObj(unassigned::get)
                    .collect(toList());
            bestSlot(assignment, share, (one, other) -> 0, workers - worker)
                    .ifPresent(slot -> assignment.assign(slot, share));
        }
    }

    /** The last resort: one restart is better than executors that never come back. */
    private static void joinSmallestWorker(TopologyAssignment assignment) {
        Layout running = assignment.running();
        running.slots().stream()
                .filter(slot -> assignment.cluster.getSupervisorById(slot.getNodeId()) != null)
                .min(comparing((WorkerSlot slot) -> assignment.cluster.isBlackListed(slot.getNodeId()))
                        .thenComparing(slot -> assignment.memoryMb(running.executors(slot))))
                .ifPresent(slot -> {
                    List<Integer> executors = new ArrayList<>(running.executors(slot));
                    executors.addAll(assignment.unassigned());
                    assignment.cluster.freeSlot(slot);
                    assignment.assign(slot, executors);
                    LOG.warn("{}: no slot is free to it, so {} takes the dead executors",
                            assignment.topology.getId(), slot.getId());
                });
    }

    /**
     * Of the slots that the rules allow. Memory counts first, then racks, then the owner's hints, and last the
     * preference. A node short of memory is better than none, unless the fallback books memory.
     */
    private static Optional<WorkerSlot> bestSlot(
            TopologyAssignment assignment,
            List<Integer> executors,
            Comparator<WorkerSlot> preference,
            int workersToStart) {
        Cluster cluster = assignment.cluster;
        double neededMb = assignment.memoryMb(executors);
        Comparator<WorkerSlot> fit = comparing(slot -> freeMemoryMb(cluster, slot) < neededMb);
        Predicate<WorkerSlot> leavesTooFewRacks = assignment.spreadRules.leavesTooFewRacks(workersToStart);
        Function<WorkerSlot, Optional<String>> objections = assignment.objections(executors);
        return assignment.spreadRules.allowedSlots().stream()
                .filter(slot -> objections.apply(slot).isEmpty())
                .min(fit.thenComparing(leavesTooFewRacks::test)
                        .thenComparing(slot -> assignment.fallbackRules.rank(assignment.topology, host(cluster, slot)))
                        .thenComparing(preference)
                        .thenComparing(slot -> -freeMemoryMb(cluster, slot))
                        .thenComparing(Layout.SLOT_ORDER));
    }

    private static String host(Cluster cluster, WorkerSlot slot) {
        return cluster.getSupervisorById(slot.getNodeId()).getHost();
    }

    private static double freeMemoryMb(Cluster cluster, WorkerSlot slot) {
        String id = slot.getNodeId();
        return cluster.getSupervisorById(id).getTotalMemory() - cluster.getScheduledMemoryForNode(id);
    }

    private static Comparator<WorkerSlot> nearness(Cluster cluster, String supervisorId) {
        SupervisorDetails origin = cluster.getSupervisorById(supervisorId);
        if (origin == null) {
            return (one, other) -> 0;
        }
        Collection<String> rack = cluster.getNetworkTopography().values().stream()
                .filter(hosts -> hosts.contains(origin.getHost()))
                .findAny()
                .map(Set::copyOf)
                .orElse(Set.of());
        return comparing(slot -> {
            String host = host(cluster, slot);
            if (host.equals(origin.getHost())) {
                return slot.getNodeId().equals(supervisorId) ? 0 : 1;
            }
            return rack.contains(host) ? 2 : 3;
        });
    }
}
