package hgp.hook;

import static hgp.internals.Reflection.field;
import static hgp.internals.Reflection.method;
import static hgp.internals.Reflection.read;

import hgp.internals.StormTimers;
import java.util.concurrent.Callable;
import java.util.concurrent.atomic.AtomicBoolean;
import org.apache.storm.daemon.worker.WorkerState;
import org.apache.storm.messaging.IConnection;
import org.apache.storm.messaging.netty.Client;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Has a worker that is paused for a move do at once what Storm's timers would do in 1, 10 or 30 seconds. */
final class MoveTimers {
    private static final Logger LOG = LoggerFactory.getLogger(MoveTimers.class);
    private static final long STATUS_PERIOD_MS = 100;

    /** Each refresh is a call to the supervisor, and takes CPU from the workers that are starting. */
    private static final long ROUTES_PERIOD_MS = 1000;

    private final WorkerState worker;

    /** A new one for each move, so that an earlier move's job ends. */
    private AtomicBoolean refreshing = new AtomicBoolean();

    MoveTimers(WorkerState worker) {
        this.worker = worker;
        // Storm's watch on the topology's status queues a job on this timer, so it is enough to keep that awake.
        repeat("refreshActiveTimer", STATUS_PERIOD_MS, "follow pauses closely", () -> true);
    }

    /** Only for a worker that stays: one that finds itself replaced would end without its shutdown hooks. */
    void refreshRoutes(boolean wanted) {
        if (wanted != refreshing.get()) {
            refreshing.set(false);
            refreshing = new AtomicBoolean(wanted);
            if (wanted) {
                refreshWhile(refreshing);
            }
        }
    }

    private void refreshWhile(AtomicBoolean wanted) {
        repeat("refreshConnectionsTimer", ROUTES_PERIOD_MS, "refresh the routes", () -> {
            if (wanted.get()) {
                worker.refreshConnections();
                reconnect();
            }
            return wanted.get();
        });
    }

    /** A connection to a worker that has restarted on its port stays dead until something asks for its channel. */
    private void reconnect() throws ReflectiveOperationException {
        for (IConnection connection : worker.getCachedNodeToPortSocket().get().values()) {
            if (connection instanceof Client && !WorkerState.isConnectionReady(connection)) {
                method(Client.class, "getConnectedChannel").invoke(connection);
            }
        }
    }

    private void repeat(String timer, long periodMs, String purpose, Callable<Boolean> job) {
        try {
            StormTimers.repeat(read(field(WorkerState.class, timer), worker), periodMs, purpose, job);
        } catch (RuntimeException | LinkageError failure) {
            LOG.warn("hgp cannot {}, so moves take longer: {}", purpose, failure.toString());
        }
    }
}
