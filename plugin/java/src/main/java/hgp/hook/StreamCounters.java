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
 * <p>A counter has two cells. The first thread to emit on the stream, which is mostly the only one, has one cell
 * to itself and needs no locked instruction. All other threads share the second.
 */
final class StreamCounters {
    private static final int PAGE_BITS = 5;
    private static final int PAGE_SIZE = 1 << PAGE_BITS;

    final String name;
    final boolean carriesData;

    private final Thread owner = Thread.currentThread();
    private final AtomicLongArray dataEmits = counters(1);
    private final AtomicReferenceArray<AtomicLongArray> pages;

    StreamCounters(String name, int lastTask) {
        this.name = name;
        carriesData = !name.startsWith("__");
        pages = new AtomicReferenceArray<>((lastTask >> PAGE_BITS) + 1);
    }

    void count(Collection<Integer> targets, int weight) {
        if (carriesData) {
            add(dataEmits, 0, weight);
        }
        if (targets instanceof ArrayList && targets.size() == 1) { // the usual case, spared an iterator
            countTarget(((ArrayList<Integer>) targets).get(0), weight);
        } else {
            for (Integer task : targets) {
                countTarget(task, weight);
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

    private void countTarget(Integer task, int weight) {
        // Null is a direct emit to a task that has not subscribed. Below zero is Storm's system task.
        if (task != null && task >= 0) {
            add(page(task >> PAGE_BITS), task & (PAGE_SIZE - 1), weight);
        }
    }

    private AtomicLongArray page(int index) {
        AtomicLongArray page = pages.get(index);
        return page != null ? page : pages.updateAndGet(index, made -> made != null ? made : counters(PAGE_SIZE));
    }

    private static AtomicLongArray counters(int size) {
        return new AtomicLongArray(2 * size);
    }

    private void add(AtomicLongArray cells, int counter, int weight) {
        if (Thread.currentThread() == owner) {
            cells.lazySet(2 * counter, cells.getPlain(2 * counter) + weight);
        } else {
            cells.addAndGet(2 * counter + 1, weight);
        }
    }

    private static long total(AtomicLongArray cells, int counter) {
        return cells.get(2 * counter) + cells.get(2 * counter + 1);
    }
}
