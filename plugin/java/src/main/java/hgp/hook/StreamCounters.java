package hgp.hook;

import hgp.store.Json;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicLongArray;
import java.util.concurrent.atomic.AtomicReferenceArray;

/**
 * The tuples that an executor has sent on one stream, by target task.
 *
 * <p>A component's tasks are numbered in a row, so counters come in pages that are made on first use. Memory
 * then follows the number of targets, and not the size of the topology.
 */
final class StreamCounters {
    private static final int PAGE_BITS = 5;
    private static final int PAGE_SIZE = 1 << PAGE_BITS;

    private final String name;
    private final boolean carriesData;
    private final AtomicLong dataEmits = new AtomicLong();
    private final AtomicReferenceArray<AtomicLongArray> pages;

    StreamCounters(String name, int lastTask) {
        this.name = name;
        carriesData = !name.startsWith("__");
        pages = new AtomicReferenceArray<>((lastTask >> PAGE_BITS) + 1);
    }

    void count(Collection<Integer> targets) {
        if (carriesData) {
            dataEmits.incrementAndGet();
        }
        for (Integer task : targets) {
            // Null is a direct emit to a task that has not subscribed. Below zero is Storm's system task.
            if (task != null && task >= 0) {
                page(task >> PAGE_BITS).incrementAndGet(task & (PAGE_SIZE - 1));
            }
        }
    }

    long dataEmits() {
        return dataEmits.get();
    }

    /** Empty if no task got anything. */
    Optional<Json> toJson() {
        List<Integer> tasks = new ArrayList<>();
        List<Long> counts = new ArrayList<>();
        for (int index = 0; index < pages.length(); index++) {
            AtomicLongArray page = pages.get(index);
            for (int offset = 0; page != null && offset < PAGE_SIZE; offset++) {
                long count = page.get(offset);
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

    private AtomicLongArray page(int index) {
        if (pages.get(index) == null) {
            pages.compareAndSet(index, null, new AtomicLongArray(PAGE_SIZE));
        }
        return pages.get(index);
    }
}
