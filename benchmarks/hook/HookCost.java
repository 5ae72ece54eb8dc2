import static java.util.stream.Collectors.toList;

import hgp.store.Json;
import java.io.BufferedReader;
import java.io.FileDescriptor;
import java.io.FileOutputStream;
import java.io.InputStreamReader;
import java.io.PrintStream;
import java.lang.management.ManagementFactory;
import java.lang.management.ThreadMXBean;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Base64;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import org.apache.storm.Config;
import org.apache.storm.daemon.Acker;
import org.apache.storm.generated.StormTopology;
import org.apache.storm.spout.SpoutOutputCollector;
import org.apache.storm.task.OutputCollector;
import org.apache.storm.task.TopologyContext;
import org.apache.storm.topology.OutputFieldsDeclarer;
import org.apache.storm.topology.TopologyBuilder;
import org.apache.storm.topology.base.BaseRichBolt;
import org.apache.storm.topology.base.BaseRichSpout;
import org.apache.storm.tuple.Fields;
import org.apache.storm.tuple.Tuple;
import org.apache.storm.tuple.Values;

/**
 * Runs a topology whose bolts do nothing, on request: a spout, a shuffle to two relays, and by key to two sinks.
 *
 * <p>Arguments: a folder; plain, hooked or steered; the number of ackers. A line of input with a number of tuples
 * is answered with the CPU nanoseconds that the executors took for them, and those of the hook's threads so far.
 * An empty line is answered with the hook's latest sample.
 */
public final class HookCost {
    private static final int TUPLES_PER_STEP = 2000;

    private static volatile int allowed;

    public static void main(String[] args) {
        try {
            serve(start(Path.of(args[0]), args[1], Integer.parseInt(args[2])));
        } catch (Throwable failure) {
            failure.printStackTrace(new PrintStream(new FileOutputStream(FileDescriptor.err)));
        } finally {
            Runtime.getRuntime().halt(0);
        }
    }

    private static LoneWorker start(Path folder, String arm, int ackers) throws Exception {
        LoneWorker worker = new LoneWorker(folder, topology(ackers > 0), Map.of(
                Config.TOPOLOGY_AUTO_TASK_HOOKS, arm.equals("plain") ? List.of() : List.of("hgp.hook.TrafficHook"),
                Config.TOPOLOGY_ACKER_EXECUTORS, ackers,
                Config.TOPOLOGY_EVENTLOGGER_EXECUTORS, 0,
                Config.TOPOLOGY_SPOUT_WAIT_STRATEGY, Steps.class.getName(),
                Config.TOPOLOGY_BOLT_WAIT_STRATEGY, Steps.class.getName()));
        if (arm.equals("steered")) {
            worker.publishSteering(evenShares(worker));
        }
        worker.start();
        Steps.awaitExecutors(worker.components.size());
        return worker;
    }

    private static void serve(LoneWorker worker) throws Exception {
        // The worker has taken System.out for its log.
        PrintStream answers = new PrintStream(new FileOutputStream(FileDescriptor.out), true);
        BufferedReader requests = new BufferedReader(new InputStreamReader(System.in));
        for (String line = requests.readLine(); line != null; line = requests.readLine()) {
            if (line.isEmpty()) {
                byte[] sample = worker.sample();
                answers.println(sample == null ? "" : Base64.getEncoder().encodeToString(sample));
            } else {
                answers.println(run(Integer.parseInt(line)) + " " + reporterNanos());
            }
        }
    }

    private static long run(int tuples) throws InterruptedException {
        long nanos = 0;
        for (int left = tuples; left > 0; left -= TUPLES_PER_STEP) {
            allowed = Math.min(left, TUPLES_PER_STEP);
            nanos += Steps.runAll();
        }
        return nanos;
    }

    /** The threads of its ZooKeeper client are named after it. */
    private static long reporterNanos() {
        ThreadMXBean threads = ManagementFactory.getThreadMXBean();
        return Arrays.stream(threads.getThreadInfo(threads.getAllThreadIds()))
                .filter(thread -> thread != null && thread.getThreadName().startsWith("hgp-hook"))
                .mapToLong(thread -> threads.getThreadCpuTime(thread.getThreadId()))
                .sum();
    }

    /** The ackers then have the same work as without steering, so only the drawing of ids differs. */
    private static Json evenShares(LoneWorker worker) {
        List<Integer> ackers = tasks(worker, Acker.ACKER_COMPONENT_ID);
        Json shares = Json.object()
                .with("executors", tasks(worker, "source"))
                .with("ackers", ackers)
                .with("shares", Collections.nCopies(ackers.size(), 1.0 / ackers.size()));
        return Json.document().with("id", "even").with("workers", List.of()).with("spouts", List.of(shares));
    }

    private static List<Integer> tasks(LoneWorker worker, String component) {
        return worker.components.keySet().stream()
                .filter(task -> worker.components.get(task).equals(component))
                .collect(toList());
    }

    private static StormTopology topology(boolean acked) {
        TopologyBuilder builder = new TopologyBuilder();
        builder.setSpout("source", new Source(acked)).setNumTasks(1);
        builder.setBolt("relay", new Relay(true), 2).setNumTasks(2).shuffleGrouping("source");
        builder.setBolt("sink", new Relay(false), 2).setNumTasks(2).fieldsGrouping("relay", new Fields("key"));
        return builder.createTopology();
    }

    private static final class Source extends BaseRichSpout {
        private final boolean acked;
        private transient SpoutOutputCollector collector;
        private long emitted;
        private int emittedInStep;

        Source(boolean acked) {
            this.acked = acked;
        }

        @Override
        public void open(Map<String, Object> conf, TopologyContext context, SpoutOutputCollector collector) {
            this.collector = collector;
        }

        @Override
        public void nextTuple() {
            if (emittedInStep < allowed) {
                emittedInStep++;
                Long key = emitted++;
                collector.emit(new Values(key), acked ? key : null);
            } else {
                emittedInStep = 0;
                allowed = 0;
            }
        }

        @Override
        public void declareOutputFields(OutputFieldsDeclarer declarer) {
            declarer.declare(new Fields("key"));
        }
    }

    private static final class Relay extends BaseRichBolt {
        private final boolean emits;
        private transient OutputCollector collector;

        Relay(boolean emits) {
            this.emits = emits;
        }

        @Override
        public void prepare(Map<String, Object> conf, TopologyContext context, OutputCollector collector) {
            this.collector = collector;
        }

        @Override
        public void execute(Tuple tuple) {
            if (emits) {
                collector.emit(tuple, tuple.getValues());
            }
            collector.ack(tuple);
        }

        @Override
        public void declareOutputFields(OutputFieldsDeclarer declarer) {
            declarer.declare(new Fields("key"));
        }
    }
}
