package hgp.hook;

import hgp.store.Json;
import hgp.store.UnreadableException;
import java.util.List;
import java.util.concurrent.ThreadLocalRandom;
import java.util.function.LongToIntFunction;

/** How one spout executor divides its tuple trees among the ackers, and the root ids that do so. */
final class AckerShares {
    /** What Java's hash of a list adds to that of its only item. */
    private static final int LIST_HASH_OFFSET = 31;

    private static final int TRIALS = 32;
    private static final double ROUNDING = 1e-3;

    private final List<Integer> ackerTasks;
    private final int[] positions;
    private final double[] cumulativeShares;

    /** @param ackerTasks all of the topology's, in rising order */
    AckerShares(Json spout, List<Integer> ackerTasks) throws UnreadableException {
        List<Integer> chosen = spout.integers("ackers");
        List<Double> shares = spout.decimals("shares");
        if (chosen.size() != shares.size()) {
            throw new UnreadableException("ackers and shares must have one length");
        }
        this.ackerTasks = ackerTasks;
        positions = new int[chosen.size()];
        cumulativeShares = new double[chosen.size()];
        double total = 0;
        for (int index = 0; index < positions.length; index++) {
            positions[index] = ackerTasks.indexOf(chosen.get(index));
            if (positions[index] < 0) {
                throw new UnreadableException("task " + chosen.get(index) + " is no acker");
            }
            total += shares.get(index);
            if (shares.get(index) < 0 || total > 1 + ROUNDING) {
                throw new UnreadableException("shares must be positive, and add up to at most 1");
            }
            cumulativeShares[index] = total;
        }
    }

    /** What the shares leave over goes to any acker, as it does in Storm. */
    long nextRootId() {
        ThreadLocalRandom random = ThreadLocalRandom.current();
        double draw = random.nextDouble();
        int low = 0;
        int high = positions.length;
        while (low < high) {
            int middle = (low + high) >>> 1;
            if (draw < cumulativeShares[middle]) {
                high = middle;
            } else {
                low = middle + 1;
            }
        }
        return low < positions.length ? rootIdFor(positions[low]) : random.nextLong();
    }

    /** Whether a grouper, from a root id to a task, sends our ids where they are meant to go. */
    boolean agreesWith(LongToIntFunction grouper) {
        for (int position : positions) {
            for (int trial = 0; trial < TRIALS; trial++) {
                if (grouper.applyAsInt(rootIdFor(position)) != ackerTasks.get(position)) {
                    return false;
                }
            }
        }
        return true;
    }

    /**
     * Any of the ids that hash to an acker. Storm takes {@code floorMod(31 + (high ^ low), ackers)}, so the
     * high half is drawn freely and the low half follows from it.
     */
    private long rootIdFor(int position) {
        ThreadLocalRandom random = ThreadLocalRandom.current();
        long hash;
        do {
            int any = random.nextInt();
            hash = (long) any - Math.floorMod(any, ackerTasks.size()) + position;
        } while (hash != (int) hash);
        int high = random.nextInt();
        int low = high ^ ((int) hash - LIST_HASH_OFFSET);
        return (long) high << Integer.SIZE | Integer.toUnsignedLong(low);
    }
}
