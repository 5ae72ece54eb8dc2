package hgp.bench;

import java.io.IOException;
import java.io.RandomAccessFile;
import java.io.UncheckedIOException;
import java.nio.ByteOrder;
import java.nio.LongBuffer;
import java.nio.channels.FileChannel;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.locks.LockSupport;
import org.apache.storm.daemon.Acker;
import org.apache.storm.hooks.BaseTaskHook;
import org.apache.storm.hooks.info.BoltExecuteInfo;
import org.apache.storm.hooks.info.EmitInfo;
import org.apache.storm.task.TopologyContext;

/**
 * Paces and measures any topology, unmodified, and shares no code with hgp's own hook.
 *
 * <p>It counts in a file that meter.py maps too. Row 0 holds the nanoseconds between two tuples of one spout
 * task, and the number of those tasks. Each task has the row of its id. After those come the times at which
 * tuple trees were born, by their ids.
 */
public final class Meter extends BaseTaskHook {
    private static final int COLUMNS = 1024;
    private static final int TASK_ROWS = 64;
    private static final int BIRTHS = 16 * COLUMNS;
    private static final int PACE = 0;
    private static final int SPOUTS = 1;
    private static final int EMITTED = 0;
    private static final int ARRIVED = 1;
    private static final int KEPT = 2;
    private static final int CROSSED = 3;
    private static final int FIRST_BUCKET = 4;
    private static final int BUCKETS_PER_E = 32;

    private static final String BORN = "born";
    private static final long MILLISECOND = 1_000_000;

    /** Time lost beyond this, to a move or between turns, is not made up for with a burst. */
    private static final long LONGEST_ARREARS = 1000 * MILLISECOND;

    private LongBuffer table;
    private int row;
    private final boolean[] isNeighbour = new boolean[COLUMNS];
    private boolean isSpout;
    private boolean isSink;
    private boolean isAcker;
    private boolean stamps;
    private long pace;
    private long dueNanos;

    @Override
    public void prepare(Map<String, Object> conf, TopologyContext context) {
        table = map((String) conf.get("bench.meter.file"));
        Set<String> spouts = context.getRawTopology().get_spouts().keySet();
        table.put(SPOUTS, context.getTaskToComponent().values().stream().filter(spouts::contains).count());
        // Storm's own task, -1, has the last row.
        row = Math.floorMod(context.getThisTaskId(), TASK_ROWS) * COLUMNS;
        context.getThisWorkerTasks().stream().filter(task -> task >= 0).forEach(task -> isNeighbour[task] = true);
        isAcker = context.getThisComponentId().equals(Acker.ACKER_COMPONENT_ID);
        if (!context.getThisComponentId().startsWith("__")) {
            isSpout = spouts.contains(context.getThisComponentId());
            isSink = context.getThisTargets().isEmpty();
            stamps = isSpout && context.getThisOutputFields("default").toList().indexOf(BORN) == 0;
        }
    }

    @Override
    public void emit(EmitInfo info) {
        if (isSpout && !info.stream.startsWith("__")) {
            awaitTurn(info);
            add(EMITTED);
        } else if ((isSpout || isAcker) && table.get(PACE) > 0 && info.stream.startsWith("__ack_")) {
            timeTree(info);
        }
        for (int task : info.outTasks) {
            add(isNeighbour[task] ? KEPT : CROSSED);
        }
    }

    @Override
    public void boltExecute(BoltExecuteInfo info) {
        if (isSink && info.tuple.getSourceTask() >= 0) {
            add(ARRIVED);
            if (table.get(PACE) > 0 && info.tuple.contains(BORN)) {
                addLatency(System.nanoTime() - ((Number) info.tuple.getValue(0)).longValue());
            }
        }
    }

    /**
     * For tuples that carry no time: from the spout to the acker's verdict. Storm's complete latency would not
     * do, since a paced spout reads its acks late.
     */
    private void timeTree(EmitInfo info) {
        int birth = TASK_ROWS * COLUMNS + Math.floorMod((Long) info.values.get(0), BIRTHS);
        if (isSpout) {
            table.put(birth, stamps ? 0 : dueNanos);
        } else if (table.get(birth) != 0) {
            addLatency(System.nanoTime() - table.get(birth));
        }
    }

    /** A tuple is born when it is due, so a spout that falls behind does not hide the delay. */
    private void awaitTurn(EmitInfo info) {
        long wanted = table.get(PACE);
        if (wanted == 0) {
            return;
        }
        if (wanted != pace || System.nanoTime() - dueNanos > LONGEST_ARREARS) {
            pace = wanted;
            dueNanos = System.nanoTime();
        }
        dueNanos += pace;
        // Like Storm's own spouts, it sleeps a millisecond at a time.
        while (System.nanoTime() < dueNanos && !Thread.currentThread().isInterrupted()) {
            LockSupport.parkNanos(MILLISECOND);
        }
        if (stamps) {
            info.values.set(0, dueNanos);
        }
    }

    private void addLatency(long nanos) {
        add(Math.min(FIRST_BUCKET + (int) (Math.log(Math.max(nanos, 1)) * BUCKETS_PER_E), COLUMNS - 1));
    }

    private void add(int column) {
        table.put(row + column, table.get(row + column) + 1);
    }

    private static LongBuffer map(String path) {
        try (RandomAccessFile file = new RandomAccessFile(path, "rw")) {
            return file.getChannel()
                    .map(FileChannel.MapMode.READ_WRITE, 0, file.length())
                    .order(ByteOrder.nativeOrder())
                    .asLongBuffer();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
