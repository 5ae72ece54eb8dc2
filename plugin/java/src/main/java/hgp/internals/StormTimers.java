package hgp.internals;

import java.lang.reflect.Field;
import java.lang.reflect.Modifier;
import java.util.Arrays;
import java.util.Collection;
import java.util.concurrent.Callable;
import java.util.stream.Stream;
import org.apache.storm.StormTimer;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Storm's timers are the one handle on a worker or on Nimbus, and the only threads that may do their work. */
public final class StormTimers {
    private static final Logger LOG = LoggerFactory.getLogger(StormTimers.class);

    /** Storm's wrapper for a recurring job, then the job's lambda, then the object that it captured. */
    private static final int STEPS_FROM_JOB_TO_OWNER = 2;

    private StormTimers() {}

    /** The objects for which these threads have recurring jobs. A job is out of sight while it runs. */
    public static <T> Stream<T> owners(Collection<Thread> threads, Class<T> type) {
        Field queue = Reflection.field(StormTimer.StormTimerTask.class, "queue");
        return threads.stream()
                .filter(StormTimer.StormTimerTask.class::isInstance)
                .flatMap(thread -> Reflection.<Collection<StormTimer.QueueEntry>>read(queue, thread).stream())
                .flatMap(entry -> captured(entry.func, STEPS_FROM_JOB_TO_OWNER))
                .filter(type::isInstance)
                .map(type::cast);
    }

    /**
     * Repeats a job on the timer's thread until it returns false or fails. A throw would halt the JVM, so none escapes.
     *
     * <p>A timer sleeps until its next job, or for a second, and a new job does not wake it. So it also runs Storm's own
     * jobs within {@code periodMs} meanwhile.
     */
    public static void repeat(StormTimer timer, long periodMs, String purpose, Callable<Boolean> job) {
        Runnable once = () -> {
            try {
                if (job.call()) {
                    repeat(timer, periodMs, purpose, job);
                }
            } catch (Throwable failure) {
                LOG.warn("hgp could not {}, and leaves that to Storm's timers", purpose, failure);
            }
        };
        timer.scheduleMs(periodMs, once, false, 0);
    }

    private static Stream<Object> captured(Object job, int steps) {
        if (steps == 0 || job == null) {
            return Stream.ofNullable(job);
        }
        if (!(job instanceof Runnable && job.getClass().getName().startsWith("org.apache.storm."))) {
            return Stream.empty();
        }
        return Arrays.stream(job.getClass().getDeclaredFields())
                .filter(field -> !Modifier.isStatic(field.getModifiers()) && field.trySetAccessible())
                .flatMap(field -> captured(Reflection.read(field, job), steps - 1));
    }
}
