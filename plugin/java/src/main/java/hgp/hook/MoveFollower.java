package hgp.hook;

import static java.util.stream.Collectors.toSet;

import hgp.store.Json;
import hgp.store.ReadLimit;
import hgp.store.UnreadableException;
import java.util.Optional;
import java.util.Set;
import org.apache.storm.daemon.worker.WorkerState;
import org.apache.storm.shade.org.apache.zookeeper.KeeperException.NoAuthException;
import org.apache.storm.task.WorkerTopologyContext;

/** Follows the record of a worker's topology under {@code moves}. */
final class MoveFollower {
    private final WorkerTopologyContext context;
    private final Set<Integer> executors;
    private final MoveTimers timers;
    private Optional<Long> readStamp = Optional.empty();

    MoveFollower(WorkerState worker) {
        context = worker.getWorkerTopologyContext();
        executors = worker.getLocalExecutors().stream()
                .map(tasks -> tasks.get(0).intValue())
                .filter(firstTask -> firstTask >= 0)
                .collect(toSet());
        timers = new MoveTimers(worker);
    }

    /** Returns whether the topology is being moved. */
    boolean follow(HookStore store) throws Exception {
        try {
            Optional<Long> stamp = store.moveStamp(context.getStormId());
            if (!stamp.equals(readStamp)) {
                timers.refreshRoutes(awaitsNewRoutes(store));
                readStamp = stamp;
            }
            return stamp.isPresent();
        } catch (NoAuthException e) {
            return true; // only a node that exists can deny access
        }
    }

    private boolean awaitsNewRoutes(HookStore store) throws Exception {
        try {
            ReadLimit allowance = ReadLimit.forTasks(2 * context.getTaskToComponent().size());
            Optional<Json> move = store.move(context.getStormId(), allowance);
            return move.isPresent() && move.get().text("step").equals("start") && keepsThisWorker(move.get());
        } catch (UnreadableException e) {
            return false;
        }
    }

    private boolean keepsThisWorker(Json move) throws UnreadableException {
        for (Json worker : move.objects("after")) {
            // Storm names a NUMA zone's supervisor ID-numa-N, but its workers may know only ID.
            if (worker.text("supervisor").startsWith(context.getAssignmentId())
                    && worker.integer("port") == context.getThisWorkerPort()) {
                return executors.equals(Set.copyOf(worker.integers("executors")));
            }
        }
        return false;
    }
}
