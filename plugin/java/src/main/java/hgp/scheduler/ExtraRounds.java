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

    /** A round can miss an order while ZooKeeper is read again. But a Nimbus that has lost the lead has no rounds. */
    private static final int TRIES = 3;

    private final Rounds rounds;
    private final Courier courier;
    private final Map<String, Integer> tries = new HashMap<>();

    /** By the id of each topology whose hosts are yet to be told of a change, its assignment from before. */
    private final Map<String, Optional<Assignment>> untold = new HashMap<>();

    private boolean started;
    private NimbusInternals nimbus;

    ExtraRounds(Rounds rounds, Courier courier) {
        this.rounds = rounds;
        this.courier = courier;
    }

    /** To be called at the end of each round. */
    void noteRound() {
        if (!started) {
            started = true;
            nimbus = NimbusInternals.ofThisThread().orElseThrow(() -> new IllegalStateException("no timer leads to Nimbus"));
            StormTimers.repeat(nimbus.timer(), POLL_MS, "schedule early", this::poll);
        }
        for (String topologyId : rounds.takeMoved()) {
            if (nimbus != null) {
                untold.put(topologyId, nimbus.assignment(topologyId));
            }
        }
    }

    private boolean poll() {
        try {
            Set<String> waiting = rounds.waitingWork(courier.inbox(), System.currentTimeMillis());
            waiting.forEach(work -> tries.merge(work, 1, Integer::sum));
            tries.keySet().retainAll(waiting);
            if (tries.values().stream().anyMatch(count -> count <= TRIES)) {
                nimbus.runRound();
            }
            tellHosts();
        } catch (ReflectiveOperationException | RuntimeException failure) {
            LOG.warn("hgp could not schedule early, so this order waits for Storm's timers", failure);
        }
        return true;
    }

    /** Nimbus itself tells no host that only needs new routes, and after a rebalance none that is only vacated. */
    private void tellHosts() throws ReflectiveOperationException {
        if (untold.isEmpty()) {
            return;
        }
        Assignment hosts = new Assignment();
        untold.forEach((topologyId, before) -> Stream.concat(before.stream(), nimbus.assignment(topologyId).stream())
                .filter(Assignment::is_set_node_host)
                .forEach(assignment -> assignment.get_node_host().forEach(hosts::put_to_node_host)));
        untold.clear();
        nimbus.pushToHostsOf(hosts);
    }
}
