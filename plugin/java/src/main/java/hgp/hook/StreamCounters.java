package hgp.hook;

import hgp.store.Json;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicLongArray;
import java.util.concurrent.atomic.AtomicReferenceArray;

/**
 * The tuples that an executor has sent on one stream, by target task.
 *
 * <p>A component's tasks are numbered in a row, so counters come in pages that are made on first use. Memory
 * then follows the number of targets, and not the size of the topology.
 *
 * <p>Nearly always one thread does all the emitting. So each counter is a pair: one half for the thread that
 * emitted first, which needs no locked instruction, and one for all others.
 */
final class StreamCounters {
    private static final int PAGE_BITS = 5;
    private static final int PAGE_SIZE = 1 << PAGE_BITS;

    private final String name;
    private final boolean carriesData;
    private final Thread firstEmitter = Thread.currentThread();
    private final AtomicLongArray dataEmits = new AtomicLongArray(2);
    private final AtomicReferenceArray<AtomicLongArray> pages;

    StreamCounters(String name, int lastTask) {
        this.name = name;
        carriesData = !name.startsWith("__");
        pages = new AtomicReferenceArray<>((lastTask >> PAGE_BITS) + 1);
    }

    void count(Collection<Integer> targets) {
        if (carriesData) {
            increment(dataEmits, 0);
        }
        for (Integer task : targets) {
            // Null is a direct emit to a task that has not subscribed. Below zero is Storm's system task.
            if (task != null && task >= 0) {
                increment(page(task >> PAGE_BITS), task & (PAGE_SIZE - 1));
            }
        }
    }

    long dataEmits() {
        return total(dataEmits, 0);
    }

    /** Empty if no task got anything. */
    Optional<Json> toJson() {
        List<Integer> tasks = new ArrayList<>();
        List<Long> counts = new ArrayList<>();
        for (int index = 0; index < pages.length(); index++) {
            AtomicLongArray page = pages.get(index);
            for (int offset = 0; page != null && offset < PAGE_SIZE; offset++) {
                long count = total(page, offset);
                if (count > 0) {
                    tasks.add(index * PAGE_SIZE + offset);
                    counts.add(count);
                }
            }
        }
        return tasks.isEmpty()
                ? Optional.empty()
                : Optional.of(Json.object().with("stream", name).with("tasks", tasks).with("counts", counts));
    }

    private void increment(AtomicLongArray pairs, int index) {
        if (Thread.currentThread() == firstEmitter) {
            pairs.lazySet(2 * index, pairs.getPlain(2 * index) + 1);
        } else {
            pairs.incrementAndGet(2 * index + 1);
        }
    }

    private static long total(AtomicLongArray pairs, int index) {
        return pairs.get(2 * index) + pairs.get(2 * index + 1);
    }

    private AtomicLongArray page(int index) {
        AtomicLongArray page = pages.get(index);
        if (page == null) {
            pages.compareAndSet(index, null, new AtomicLongArray(2 * PAGE_SIZE));
            page = pages.get(index);
        }
        return page;
    }
}
