package hgp.scheduler;

import hgp.internals.StormTimers;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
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
    private boolean started;

    ExtraRounds(Rounds rounds, Courier courier) {
        this.rounds = rounds;
        this.courier = courier;
    }

    /** To be called in each round. */
    void startOnce() {
        if (!started) {
            started = true;
            NimbusInternals.ofThisThread().ifPresentOrElse(
                    nimbus -> StormTimers.repeat(nimbus.timer(), POLL_MS, "schedule early", () -> poll(nimbus)),
                    () -> LOG.warn("hgp has no handle on this Nimbus, so its orders wait for the next round"));
        }
    }

    private boolean poll(NimbusInternals nimbus) {
        try {
            Set<String> waiting = rounds.waitingWork(courier.inbox(), System.currentTimeMillis());
            waiting.forEach(work -> tries.merge(work, 1, Integer::sum));
            tries.keySet().retainAll(waiting);
            if (tries.values().stream().anyMatch(count -> count <= TRIES)) {
                nimbus.runRound();
            }
            for (String topologyId : rounds.takeMoved()) {
                nimbus.pushAssignment(topologyId);
            }
        } catch (ReflectiveOperationException | RuntimeException failure) {
            LOG.warn("hgp could not schedule early, so this order waits for Storm's timers", failure);
        }
        return true;
    }
}
