import java.lang.management.ManagementFactory;
import java.lang.management.ThreadMXBean;
import java.util.Map;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.Semaphore;
import org.apache.storm.policy.IWaitStrategy;

/**
 * A wait strategy under which one executor runs at a time, until it has nothing left to do. Its CPU time is then
 * all work on tuples, with none of the idle polling that would hide a small cost.
 */
public final class Steps implements IWaitStrategy {
    private static final ThreadMXBean THREADS = ManagementFactory.getThreadMXBean();
    private static final Map<String, Steps> BY_EXECUTOR = new ConcurrentSkipListMap<>();
    private static final Semaphore ARRIVED = new Semaphore(0);
    private static final Semaphore IDLE = new Semaphore(0);

    private final Semaphore go = new Semaphore(0);
    private long startedNanos;
    private long spentNanos;

    static void awaitExecutors(int count) throws InterruptedException {
        ARRIVED.acquire(count);
    }

    /** Runs each executor once, and returns the CPU nanoseconds that they took. */
    static long runAll() throws InterruptedException {
        long nanos = 0;
        for (Steps executor : BY_EXECUTOR.values()) {
            executor.go.release();
            IDLE.acquire();
            nanos += executor.spentNanos;
        }
        return nanos;
    }

    @Override
    public void prepare(Map<String, Object> conf, WaitSituation situation) {}

    @Override
    public int idle(int idleCounter) throws InterruptedException {
        if (startedNanos == 0) {
            BY_EXECUTOR.put(Thread.currentThread().getName().replaceFirst("Thread-\\d+-", ""), this);
            ARRIVED.release();
        } else {
            spentNanos = THREADS.getCurrentThreadCpuTime() - startedNanos;
            IDLE.release();
        }
        go.acquire();
        startedNanos = THREADS.getCurrentThreadCpuTime();
        return 0;
    }
}
