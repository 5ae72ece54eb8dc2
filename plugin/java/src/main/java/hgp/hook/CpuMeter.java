package hgp.hook;

import hgp.store.Json;
import java.lang.management.ManagementFactory;
import java.lang.management.ThreadMXBean;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.SortedSet;
import java.util.TreeSet;
import java.util.concurrent.locks.LockSupport;

/** The CPU of one executor's thread, and of its subprocesses. */
final class CpuMeter {
    private static final ThreadMXBean THREADS = ManagementFactory.getThreadMXBean();
    private static final int TIMED_WAITS = 200;

    private final Thread thread;
    private Long threadId;
    private Map<Long, Long> nanosByPid = Map.of();

    /** A sum of increments, so that it does not fall when a subprocess ends. */
    private long subprocessNanos;

    CpuMeter(Thread thread) {
        this.thread = thread;
    }

    /** What it costs here to go to sleep and wake up, as an idle executor does all the time. */
    static long timeOneWait() {
        long before = THREADS.getCurrentThreadCpuTime();
        for (int wait = 0; wait < TIMED_WAITS; wait++) {
            LockSupport.parkNanos(1);
        }
        return (THREADS.getCurrentThreadCpuTime() - before) / TIMED_WAITS;
    }

    /** @param shells those of the executor's tasks, if it is a ShellBolt's */
    void describe(Json executor, List<ShellSubprocess> shells) {
        if (threadId == null) {
            threadId = Procfs.threadId(thread).orElse(null);
        }
        SortedSet<Long> pids = new TreeSet<>(threadId == null ? List.of() : Procfs.descendantsOfThread(threadId));
        shells.forEach(shell -> pids.add(shell.pid));
        addIncrements(pids);
        long helperNanos = shells.stream()
                .flatMap(shell -> shell.readerAndWriter.stream())
                .mapToLong(helper -> Math.max(0, nanos(helper)))
                .sum();
        long ownNanos = nanos(thread);
        executor.with("cpu_ns", ownNanos < 0 ? null : ownNanos)
                .with("subprocess_cpu_ns", subprocessNanos + helperNanos)
                .with("waits", threadId == null ? 0 : Procfs.waits(threadId))
                .with("thread_id", threadId)
                .with("subprocess_ids", pids);
    }

    private void addIncrements(SortedSet<Long> pids) {
        Map<Long, Long> latest = new HashMap<>();
        pids.forEach(pid -> Procfs.cpuNanos(pid).ifPresent(nanos -> latest.put(pid, nanos)));
        latest.forEach((pid, nanos) -> subprocessNanos += Math.max(0, nanos - nanosByPid.getOrDefault(pid, 0L)));
        nanosByPid = latest;
    }

    /** Below zero if the thread has ended. */
    private static long nanos(Thread thread) {
        return THREADS.getThreadCpuTime(thread.getId());
    }
}
