package hgp.store;

import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Repeats a job on a daemon thread. No failure ends it or reaches Storm, and no caller waits for it. */
public final class BackgroundLoop {
    private static final Logger LOG = LoggerFactory.getLogger(BackgroundLoop.class);
    private static final long RETRY_MS = 1000;

    /** Both methods run on the loop's thread. */
    public interface Job {
        /** Returns the milliseconds to sleep before the next step. */
        long step() throws Exception;

        void finish();
    }

    private final String name;
    private final Semaphore wakeUps = new Semaphore(0);
    private volatile boolean stopped;
    private String lastFailure;

    public BackgroundLoop(String name) {
        this.name = name;
    }

    public void start(Job job) {
        Thread thread = new Thread(() -> repeat(job), name);
        thread.setDaemon(true);
        // Storm's default handler would halt the JVM.
        thread.setUncaughtExceptionHandler((dead, failure) -> LOG.error("{} has ended", name, failure));
        thread.start();
    }

    /** Cuts the present or the next sleep short. */
    public void wake() {
        wakeUps.release();
    }

    public void stop() {
        stopped = true;
        wake();
    }

    private void repeat(Job job) {
        try {
            while (!stopped) {
                wakeUps.tryAcquire(attempt(job), TimeUnit.MILLISECONDS);
                wakeUps.drainPermits();
            }
        } catch (InterruptedException e) {
            LOG.info("{} was interrupted, and ends", name);
        } finally {
            job.finish();
        }
    }

    private long attempt(Job job) {
        try {
            long sleepMs = job.step();
            lastFailure = null;
            return sleepMs;
        } catch (Throwable failure) {
            if (!failure.toString().equals(lastFailure)) {
                LOG.warn("{} failed, and keeps trying", name, failure);
            }
            lastFailure = failure.toString();
            return RETRY_MS;
        }
    }
}
