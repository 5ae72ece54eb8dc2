package hgp.hook;

import static hgp.internals.Reflection.field;
import static hgp.internals.Reflection.read;

import hgp.internals.StormTimers;
import java.lang.reflect.Field;
import java.util.Arrays;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Random;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicReference;
import org.apache.storm.daemon.Task;
import org.apache.storm.daemon.worker.Worker;
import org.apache.storm.daemon.worker.WorkerState;
import org.apache.storm.executor.Executor;
import org.apache.storm.executor.ExecutorShutdown;
import org.apache.storm.executor.spout.SpoutExecutor;
import org.apache.storm.executor.spout.SpoutOutputCollectorImpl;
import org.apache.storm.hooks.ITaskHook;
import org.apache.storm.messaging.DeserializingConnectionCallback;
import org.apache.storm.messaging.IConnection;
import org.apache.storm.shade.io.netty.channel.EventLoopGroup;
import org.apache.storm.spout.SpoutOutputCollector;
import org.apache.storm.task.ShellBolt;
import org.apache.storm.task.TopologyContext;
import org.apache.storm.tuple.Tuple;
import org.apache.storm.utils.MutableLong;
import org.apache.storm.utils.RotatingMap;
import org.apache.storm.utils.ShellBoltMessageQueue;
import org.apache.storm.utils.ShellProcess;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The private fields of Storm's by which the hook measures and steers.
 *
 * <p>A hook's context knows neither routes nor queues nor even the supervisor, so there is no public way to
 * them. On a Storm that lacks one, the hook says so and reports nothing, unless only one figure, the
 * steering or the thinning needs it.
 */
final class WorkerInternals {
    private static final Logger LOG = LoggerFactory.getLogger(WorkerInternals.class);

    private final Field workerState = field(Worker.class, "workerState");
    private final Field workerExecutors = field(Worker.class, "executorsAtom");
    private final Field executorItself = field(ExecutorShutdown.class, "executor");
    private final Field executorThreads = field(ExecutorShutdown.class, "threads");
    private final Field executorTasks = field(ExecutorShutdown.class, "taskDatas");
    private final Field shellProcess = field(ShellBolt.class, "process");
    private final Field shellReader = field(ShellBolt.class, "readerThread");
    private final Field shellWriter = field(ShellBolt.class, "writerThread");
    private final Field shellInputs = field(ShellBolt.class, "inputs");
    private final Field shellWrites = field(ShellBolt.class, "pendingWrites");
    private final Field shellMessages = field(ShellBoltMessageQueue.class, "boltMsgQueue");
    private final Field byteCounts = field(DeserializingConnectionCallback.class, "byteCounts");
    private final Optional<Field> spoutPending = optionalField(SpoutExecutor.class, "pending", RotatingMap.class);

    /** False if this Storm keeps its hooks otherwise. */
    static boolean replaceHooks(TopologyContext context, List<ITaskHook> hooks) {
        try {
            field(TopologyContext.class, "hooks").set(context, hooks);
            return context.getHooks() == hooks;
        } catch (IllegalAccessException | RuntimeException e) {
            LOG.warn("hgp will count every tuple, which costs more: {}", e.toString());
            return false;
        }
    }

    /** It may be out of sight for a moment, so ask again. */
    Optional<Worker> findWorker(String topologyId, int port) {
        return StormTimers.owners(Thread.getAllStackTraces().keySet(), Worker.class)
                .filter(worker -> state(worker).getPort() == port && state(worker).getTopologyId().equals(topologyId))
                .findAny();
    }

    WorkerState state(Worker worker) {
        return read(workerState, worker);
    }

    /** Empty until all of them have started. */
    Optional<List<ExecutorShutdown>> executors(Worker worker) {
        AtomicReference<List<ExecutorShutdown>> executors = read(workerExecutors, worker);
        return Optional.ofNullable(executors).map(AtomicReference::get);
    }

    Executor executor(ExecutorShutdown running) {
        return read(executorItself, running);
    }

    Thread thread(ExecutorShutdown executor) {
        List<Thread> threads = read(executorThreads, executor);
        return threads.get(0);
    }

    List<Task> tasks(ExecutorShutdown executor) {
        return read(executorTasks, executor);
    }

    /** The tuples that are neither acked nor failed. Empty until the spout opens. */
    Optional<RotatingMap<?, ?>> pending(Executor spout) {
        return spoutPending.map(field -> read(field, spout));
    }

    /** Storm counts an emit here before it draws the emit's ids. */
    MutableLong emits(Executor spout) {
        return read(field(SpoutExecutor.class, "emittedCount"), spout);
    }

    /** Gives every task of an open spout another generator of ids, and returns the one that they shared. */
    Random replaceIds(Executor spout, Random ids) {
        List<SpoutOutputCollector> collectors = read(field(SpoutExecutor.class, "outputCollectors"), spout);
        Field delegate = field(SpoutOutputCollector.class, "delegate");
        Field random = field(SpoutOutputCollectorImpl.class, "random");
        Random replaced = read(random, read(delegate, collectors.get(0)));
        try {
            for (SpoutOutputCollector collector : collectors) {
                random.set(read(delegate, collector), ids);
            }
        } catch (IllegalAccessException e) {
            throw new IllegalStateException(e);
        }
        return replaced;
    }

    ShellProcess process(ShellBolt bolt) {
        return read(shellProcess, bolt);
    }

    List<Thread> readerAndWriter(ShellBolt bolt) {
        return List.<Thread>of(read(shellReader, bolt), read(shellWriter, bolt));
    }

    /** The tuples that it was given, and has neither acked nor failed. */
    Collection<Tuple> unanswered(ShellBolt bolt) {
        Map<String, Tuple> inputs = read(shellInputs, bolt);
        return inputs.values();
    }

    /** The tuples that wait to be written to its subprocess. */
    int unwritten(ShellBolt bolt) {
        Collection<?> messages = read(shellMessages, read(shellWrites, bolt));
        return messages.size();
    }

    /** Bytes by "source-target" task, since Storm last reset them. */
    Map<String, AtomicLong> receivedBytes(IConnection server) {
        return read(byteCounts, read(field(server.getClass(), "cb"), server));
    }

    EventLoopGroup receivingThreads(IConnection server) {
        return read(field(server.getClass(), "workerEventLoopGroup"), server);
    }

    static Optional<Field> optionalField(Class<?> owner, String name, Class<?> type) {
        Optional<Field> found = Arrays.stream(owner.getDeclaredFields())
                .filter(field -> field.getName().equals(name) && field.getType() == type && field.trySetAccessible())
                .findAny();
        if (found.isEmpty()) {
            LOG.warn("hgp's samples will lack a figure: {} has no {}", owner.getName(), name);
        }
        return found;
    }
}
