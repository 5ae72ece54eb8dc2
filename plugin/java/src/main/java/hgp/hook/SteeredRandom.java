package hgp.hook;

import java.util.Random;
import java.util.concurrent.ThreadLocalRandom;
import org.apache.storm.utils.MutableLong;

/**
 * Takes the place of the generator from which a spout draws its ids.
 *
 * <p>An emit counts itself, draws the root id, and then draws an id for each target. Only the root id is
 * steered. The others make the tree's checksum, and keep all their 64 random bits.
 */
final class SteeredRandom extends Random {
    private static final long serialVersionUID = 1L;

    private final transient MutableLong emits;
    private final transient AckerShares shares;
    private long lastEmit;

    SteeredRandom(MutableLong emits, AckerShares shares) {
        this.emits = emits;
        this.shares = shares;
        lastEmit = emits.get();
    }

    @Override
    public long nextLong() {
        long emit = emits.get();
        if (emit == lastEmit) {
            return ThreadLocalRandom.current().nextLong();
        }
        lastEmit = emit;
        return shares.nextRootId();
    }
}
