package hgp.scheduler;

import hgp.internals.StormTimers;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;
import org.apache.storm.generated.Assignment;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Has Nimbus schedule as soon as there is an order to answer, and tell the supervisors. All on Nimbus's thread. */
final class ExtraRounds {
    private static final Logger LOG = LoggerFactory.getLogger(ExtraRounds.class);
    private static final long POLL_MS = 100;

    /** More than one, since a round skips orders while ZooKeeper is reread. Few, since a standby skips every round. */
    private static final int TRIES = 3;

    private final RoundRunner rounds;
    private final ZooKeeperSync sync;
    private final Map<String, Integer> tries = new HashMap<>();

    /** The topologies whose hosts have yet to be told of a change: by id, the assignment from before it. */
    private final Map<String, Optional<Assignment>> toPush = new HashMap<>();

    private boolean started;
    private NimbusInternals nimbus;

    ExtraRounds(RoundRunner rounds, ZooKeeperSync sync) {
        this.rounds = rounds;
        this.sync = sync;
    }

    /** To be called at the end of each round. */
    void noteRound() {
        if (!started) {
            started = true;
            nimbus = NimbusInternals.ofThisThread()
                    .orElseThrow(() -> new IllegalStateException("no timer leads to Nimbus"));
            StormTimers.repeat(nimbus.timer(), POLL_MS, "schedule early", this::poll);
        }
        for (String topologyId : rounds.takeMoved()) {
            if (nimbus != null) {
                toPush.put(topologyId, nimbus.assignment(topologyId));
            }
        }
    }

    private boolean poll() {
        try {
            Set<String> waiting = rounds.waitingWork(sync.input(), System.currentTimeMillis());
            waiting.forEach(work -> tries.merge(work, 1, Integer::sum));
            tries.keySet().retainAll(waiting);
            if (tries.values().stream().anyMatch(count -> count <= TRIES)) {
                nimbus.runRound();
            }
            pushAssignments();
        } catch (ReflectiveOperationException | RuntimeException failure) {
            LOG.warn("hgp could not schedule early, so this order waits for Storm's timers", failure);
        }
        return true;
    }

    /** Nimbus itself does not tell a host that only needs new routes, nor after a rebalance one that is vacated. */
    private void pushAssignments() throws ReflectiveOperationException {
        if (toPush.isEmpty()) {
            return;
        }
        Assignment hosts = new Assignment();
        toPush.forEach((topologyId, before) -> Stream.concat(before.stream(), nimbus.assignment(topologyId).stream())
                .filter(Assignment::is_set_node_host)
                .forEach(assignment -> assignment.get_node_host().forEach(hosts::put_to_node_host)));
        toPush.clear();
        nimbus.pushToHostsOf(hosts);
    }
}
