package hgp.hook;

import static hgp.internals.Reflection.field;
import static hgp.internals.Reflection.method;
import static hgp.internals.Reflection.read;

import hgp.internals.StormTimers;
import java.util.concurrent.atomic.AtomicBoolean;
import org.apache.storm.StormTimer;
import org.apache.storm.daemon.worker.WorkerState;
import org.apache.storm.messaging.IConnection;
import org.apache.storm.messaging.netty.Client;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** While its topology is moved, has a worker do at once what Storm's timers would do in 1, 10 or 30 seconds. */
final class MoveTimers {
    private static final Logger LOG = LoggerFactory.getLogger(MoveTimers.class);
    private static final long STATUS_PERIOD_MS = 50;
    private static final long ROUTES_PERIOD_MS = 250;

    private final WorkerState worker;

    /** Each move has its own, so that the jobs of an earlier one end. */
    private AtomicBoolean moving = new AtomicBoolean();

    MoveTimers(WorkerState worker) {
        this.worker = worker;
    }

    void setMoving(boolean now) {
        if (now == moving.get()) {
            return;
        }
        moving.set(false);
        moving = new AtomicBoolean(now);
        if (now) {
            start(moving);
        }
    }

    private void start(AtomicBoolean goOn) {
        try {
            // Storm's watch on the topology's status hands its news to this timer, which must only stay awake.
            StormTimers.repeat(timer("refreshActiveTimer"), STATUS_PERIOD_MS, "follow the pause", goOn::get);
            StormTimers.repeat(timer("refreshConnectionsTimer"), ROUTES_PERIOD_MS, "refresh the routes", () -> {
                if (!worker.getIsTopologyActive().get()) {
                    worker.refreshConnections();
                    reconnect();
                }
                return goOn.get();
            });
        } catch (RuntimeException | LinkageError failure) {
            LOG.warn("hgp cannot shorten this pause: {}", failure.toString());
        }
    }

    /** A connection to a worker that has restarted on its port stays dead until something asks for its channel. */
    private void reconnect() throws ReflectiveOperationException {
        for (IConnection connection : worker.getCachedNodeToPortSocket().get().values()) {
            if (connection instanceof Client && !WorkerState.isConnectionReady(connection)) {
                method(Client.class, "getConnectedChannel").invoke(connection);
            }
        }
    }

    private StormTimer timer(String name) {
        return read(field(WorkerState.class, name), worker);
    }
}
