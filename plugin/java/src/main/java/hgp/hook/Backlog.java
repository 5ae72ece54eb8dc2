package hgp.hook;

import java.util.Arrays;
import java.util.List;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import org.apache.storm.Config;
import org.apache.storm.executor.Executor;
import org.apache.storm.executor.spout.SpoutExecutor;
import org.apache.storm.utils.ObjectReader;

/** The tuples that one executor would lose if its worker were stopped now. */
final class Backlog {
    /** Ticks, flushes and heartbeats go on in a paused topology. A few looks tell those from real work. */
    private static final int LOOKS_WHILE_PAUSED = 5;

    private static final long NANOS_BETWEEN_LOOKS = 700_000;
    private static final Set<String> METHODS_AT_WORK = Set.of("accept", "nextTuple", "deactivate");

    private final Executor executor;
    private final Thread thread;
    private final Counters counters;
    private final long messageTimeoutNanos;
    private long executed;
    private long executedAtNanos = System.nanoTime();

    Backlog(Executor executor, Thread thread, Counters counters) {
        this.executor = executor;
        this.thread = thread;
        this.counters = counters;
        messageTimeoutNanos = TimeUnit.SECONDS.toNanos(
                ObjectReader.getInt(executor.getTopoConf().get(Config.TOPOLOGY_MESSAGE_TIMEOUT_SECS)));
    }

    long measure(List<ShellSubprocess> shells) {
        boolean paused = !executor.getWorkerData().getIsTopologyActive().get();
        boolean progressed = noteProgress();
        // Reading a stack stops the JVM for a moment, so it is skipped for an executor that is clearly running.
        long least = look(shells, paused || !(progressed || isSpout()));
        for (int look = 1; paused && least > 0 && look < LOOKS_WHILE_PAUSED; look++) {
            LockSupport.parkNanos(NANOS_BETWEEN_LOOKS);
            least = Math.min(least, look(shells, true));
        }
        return Math.max(least, held(shells));
    }

    private boolean noteProgress() {
        long before = executed;
        executed = counters.executed();
        if (executed != before) {
            executedAtNanos = System.nanoTime();
        }
        return executed != before;
    }

    /** It looks in the order in which a tuple travels, so none slips between two looks. */
    private long look(List<ShellSubprocess> shells, boolean readStack) {
        // A spout's queue holds acks and fails, and no data.
        long tuples = isSpout() ? 0 : executor.getReceiveQueue().size();
        if (tuples == 0 && readStack && isAtWork()) {
            tuples++;
        }
        for (ShellSubprocess shell : shells) {
            tuples += shell.inProgress();
        }
        return tuples + executor.getPendingEmits().size();
    }

    private boolean isSpout() {
        return executor instanceof SpoutExecutor;
    }

    private boolean isAtWork() {
        return Arrays.stream(thread.getStackTrace())
                .anyMatch(frame -> METHODS_AT_WORK.contains(frame.getMethodName()));
    }

    /**
     * What subprocesses have read but not answered, as a batching bolt does until its next tick. A bolt may
     * also never ack, or forget to: so this counts only for one that acks, and for one message timeout.
     */
    private long held(List<ShellSubprocess> shells) {
        long unanswered = shells.stream().mapToLong(ShellSubprocess::unanswered).sum();
        boolean recent = System.nanoTime() - executedAtNanos < messageTimeoutNanos;
        return unanswered < executed && recent ? unanswered : 0;
    }
}
