package hgp.hook;

import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicLong;

/**
 * Decides which of an executor's events the hook gets to see: its executes, emits and acks.
 *
 * <p>It sees all of them while the executor's allowance of tuples lasts. From then until the next renewal it sees
 * one in {@link #WEIGHT}, which counts for that many. The gaps are random, so no rhythm of the topology's can bias a
 * count. Only one thread is thinned, and the events of any other are all seen.
 */
final class Thinning {
    static final int WEIGHT = 64;
    static final long EXACT_TUPLES_PER_SEC = 2000;

    /** How much unused allowance is kept for a burst. */
    static final long BURST_TUPLES = 60_000;

    /** Events are seen in runs, since one by itself finds the counting code cold and costs several times as much. */
    private static final int RUN = 8;

    private static final int MEAN_GAP = RUN * (WEIGHT - 1);
    private static final int GAP_JITTER = MEAN_GAP / 4;

    /** Null while every event is seen. */
    private volatile Thread thinned;

    /**
     * What is left of the gap, the present event included. Within a run it counts on downwards from zero. Only the
     * thinned thread uses it, and it outlasts a renewal, so that no part of a gap goes uncounted.
     */
    private int skips;

    // The allowance is their difference. Threads that race to spend merely make it last longer.
    private final AtomicLong spent = new AtomicLong();
    private volatile long granted = Long.MAX_VALUE;

    private boolean forbidden;

    /**
     * Moves on to the calling thread's next event, and tells whether that lies in the gap. If not, ask
     * {@link #startsGap}. They are two so that the quick compiler inlines this one.
     */
    boolean continuesGap() {
        return thinned == Thread.currentThread() && --skips > 0;
    }

    boolean startsGap() {
        if (thinned != Thread.currentThread() || skips > -RUN) {
            return false;
        }
        skips = ThreadLocalRandom.current().nextInt(MEAN_GAP - GAP_JITTER, MEAN_GAP + GAP_JITTER + 1);
        return true;
    }

    /** Whether the calling thread's present event is skipped. */
    boolean isInGap() {
        return thinned == Thread.currentThread() && skips > 0;
    }

    /** For how many the calling thread's event counts. A hook that wraps hgp's passes on those in a gap too. */
    int weight() {
        if (thinned != Thread.currentThread()) {
            return 1;
        }
        return skips > 0 ? 0 : WEIGHT;
    }

    /** Takes a tuple that has been counted from the allowance. */
    void spend() {
        if (thinned == null) {
            spent.lazySet(spent.getPlain() + 1);
            if (spent.getPlain() >= granted) {
                begin();
            }
        }
    }

    /** Adds the allowance for the time since the last call. Until the first, nothing is thinned. */
    synchronized void renew(long elapsedMs) {
        if (!forbidden) {
            granted = Math.min(granted, spent.get() + BURST_TUPLES) + EXACT_TUPLES_PER_SEC * elapsedMs / 1000;
            thinned = null;
        }
    }

    /** Every event is seen from now until the next renewal. */
    synchronized void suspend() {
        granted = Long.MAX_VALUE;
        thinned = null;
    }

    /** Every event is seen from now on. */
    synchronized void forbid() {
        forbidden = true;
        suspend();
    }

    /** Checks again under the lock, so as not to undo a suspension from another thread. */
    private synchronized void begin() {
        if (thinned == null && spent.get() >= granted) {
            thinned = Thread.currentThread();
        }
    }
}
