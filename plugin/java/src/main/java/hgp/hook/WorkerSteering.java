package hgp.hook;

import static java.util.stream.Collectors.toList;

import hgp.store.Json;
import hgp.store.ReadLimit;
import hgp.store.UnreadableException;
import java.util.List;
import java.util.Optional;
import org.apache.storm.daemon.Acker;
import org.apache.storm.executor.ExecutorShutdown;
import org.apache.storm.executor.spout.SpoutExecutor;
import org.apache.storm.shade.org.apache.zookeeper.KeeperException.NoAuthException;
import org.apache.storm.task.WorkerTopologyContext;

/** Keeps a worker's spouts steered as ZooKeeper says. Whatever is wrong leaves Storm's own behaviour. */
final class WorkerSteering {
    private final WorkerTopologyContext context;
    private final List<SpoutSteering> spouts;
    private Optional<Long> readStamp = Optional.empty();
    private Optional<SteeringOrder> order = Optional.empty();
    private String unreadable;

    WorkerSteering(WorkerInternals internals, WorkerTopologyContext context, List<ExecutorShutdown> running) {
        this.context = context;
        spouts = running.stream()
                .map(internals::executor)
                .filter(SpoutExecutor.class::isInstance)
                .map(executor -> new SpoutSteering(internals, executor))
                .collect(toList());
    }

    /** Returns the sample's part: the id of the order in force, or the fault that keeps it out. */
    Json follow(HookStore store) throws Exception {
        try {
            reread(store);
            if (order.isEmpty()) {
                spouts.forEach(SpoutSteering::release);
                return Json.object();
            }
            apply(order.get());
            return Json.object().with("id", order.get().id);
        } catch (CannotSteerException fault) {
            return giveUp(fault.getMessage());
        } catch (NoAuthException e) {
            return giveUp("the hook may not read the shares");
        } catch (RuntimeException | LinkageError fault) {
            return giveUp(String.valueOf(fault.getMessage()));
        }
    }

    /** Whether there are shares for spouts that are just opening, and that should not run long without them. */
    boolean awaitsSpouts() {
        return order.isPresent() && spouts.stream().anyMatch(SpoutSteering::isOpening);
    }

    private void reread(HookStore store) throws Exception {
        Optional<Long> stamp = store.steeringStamp(context.getStormId());
        if (!stamp.equals(readStamp)) {
            try {
                order = read(store);
                unreadable = null;
            } catch (UnreadableException fault) {
                unreadable = fault.getMessage();
            }
            readStamp = stamp;
        }
        if (unreadable != null) {
            throw new CannotSteerException("the shares are unreadable: " + unreadable);
        }
    }

    private Optional<SteeringOrder> read(HookStore store) throws Exception {
        ReadLimit allowance = ReadLimit.forTasks(context.getTaskToComponent().size());
        Optional<Json> document = store.steering(context.getStormId(), allowance);
        List<Integer> ackers = context.getComponentTasks(Acker.ACKER_COMPONENT_ID).stream().sorted().collect(toList());
        return document.isPresent() ? Optional.of(new SteeringOrder(document.get(), ackers)) : Optional.empty();
    }

    private void apply(SteeringOrder wanted) throws CannotSteerException {
        if (!wanted.suits(context.getTaskToNodePort().get())) {
            throw new CannotSteerException("the shares were chosen for another layout");
        }
        for (SpoutSteering spout : spouts) {
            spout.steer(wanted.spouts.get(spout.firstTask));
        }
    }

    private Json giveUp(String fault) {
        spouts.forEach(SpoutSteering::release);
        return Json.object().with("fault", fault);
    }
}
