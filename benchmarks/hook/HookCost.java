import hgp.hook.TrafficHook;
import java.lang.management.ManagementFactory;
import java.lang.management.ThreadMXBean;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.LongAdder;
import org.apache.storm.generated.StormTopology;
import org.apache.storm.hooks.BaseTaskHook;
import org.apache.storm.hooks.ITaskHook;
import org.apache.storm.hooks.info.BoltExecuteInfo;
import org.apache.storm.hooks.info.EmitInfo;
import org.apache.storm.task.TopologyContext;
import org.apache.storm.tuple.Fields;
import org.apache.storm.tuple.Tuple;
import org.apache.storm.tuple.TupleImpl;
import org.apache.storm.utils.Utils;

/**
 * Prints the CPU nanoseconds that a hook adds to one tuple in one bolt, called as Storm calls it: an execute,
 * an emit, and with acks a second emit to the acker.
 *
 * <p>Arguments: empty, map or hgp; the number of tasks to which the bolt sends; whether it acks.
 */
public final class HookCost {
    private static final int TUPLES = 2_000_000;
    private static final int WARM_UP_ROUNDS = 5;
    private static final int ROUNDS = 9;
    private static final int PRIME_STRIDE = 7919; // so that successive targets lie apart, as keys do

    public static void main(String[] args) {
        int targets = Integer.parseInt(args[1]);
        TopologyContext context = context(targets);
        ITaskHook hook = Map.of("empty", new BaseTaskHook(), "map", new MapHook(), "hgp", new TrafficHook())
                .get(args[0]);
        context.addTaskHook(hook);
        hook.cleanup(); // ends the reporter, which has no worker here; counting goes on

        List<List<Integer>> receivers = new ArrayList<>();
        for (int index = 0; index < targets; index++) {
            receivers.add(new ArrayList<>(List.of(1 + index * PRIME_STRIDE % targets)));
        }
        Tuple tuple = new TupleImpl(context, List.of("word"), "bolt", 1, "default");
        double[] nanos = new double[WARM_UP_ROUNDS + ROUNDS];
        Arrays.setAll(nanos, round -> time(context, tuple, receivers, Boolean.parseBoolean(args[2])));
        Arrays.sort(nanos, WARM_UP_ROUNDS, nanos.length);
        System.out.println(nanos[WARM_UP_ROUNDS + ROUNDS / 2]);
    }

    private static double time(TopologyContext context, Tuple tuple, List<List<Integer>> receivers, boolean acks) {
        ThreadMXBean threads = ManagementFactory.getThreadMXBean();
        long start = threads.getCurrentThreadCpuTime();
        for (int index = 0; index < TUPLES; index++) {
            pass(context, tuple, receivers.get(index % receivers.size()), acks ? receivers.get(0) : null);
        }
        return (double) (threads.getCurrentThreadCpuTime() - start) / TUPLES;
    }

    private static void pass(TopologyContext context, Tuple tuple, List<Integer> receiver, List<Integer> acker) {
        new EmitInfo(tuple.getValues(), "default", 1, receiver).applyOn(context);
        if (acker != null) {
            new EmitInfo(tuple.getValues(), "__ack_ack", 1, acker).applyOn(context);
        }
        new BoltExecuteInfo(tuple, 1, -1L).applyOn(context);
    }

    private static TopologyContext context(int tasks) {
        Map<Integer, String> components = new HashMap<>();
        for (int task = 1; task <= tasks; task++) {
            components.put(task, "bolt");
        }
        return new TopologyContext(
                new StormTopology(), Utils.readDefaultConfig(), components, Map.of(),
                Map.of("bolt", Map.of("default", new Fields("word"))), Map.of(), "benchmark", null, null, 1, 0,
                List.of(1), Map.of(), Map.of(), new HashMap<>(), new HashMap<>(), new AtomicBoolean(), null);
    }

    /** The peer: the same counts, kept the usual way. */
    private static final class MapHook extends BaseTaskHook {
        private final Map<String, Map<Integer, LongAdder>> sent = new ConcurrentHashMap<>();
        private final LongAdder emitted = new LongAdder();
        private final LongAdder executed = new LongAdder();

        @Override
        public void emit(EmitInfo info) {
            if (!info.stream.startsWith("__")) {
                emitted.increment();
            }
            Map<Integer, LongAdder> byTask = sent.computeIfAbsent(info.stream, stream -> new ConcurrentHashMap<>());
            for (Integer task : info.outTasks) {
                byTask.computeIfAbsent(task, any -> new LongAdder()).increment();
            }
        }

        @Override
        public void boltExecute(BoltExecuteInfo info) {
            if (info.tuple.getSourceTask() >= 0) {
                executed.increment();
            }
        }
    }
}
