import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import org.apache.storm.StormSubmitter;
import org.apache.storm.spout.SpoutOutputCollector;
import org.apache.storm.task.TopologyContext;
import org.apache.storm.topology.BasicOutputCollector;
import org.apache.storm.topology.OutputFieldsDeclarer;
import org.apache.storm.topology.TopologyBuilder;
import org.apache.storm.topology.base.BaseBasicBolt;
import org.apache.storm.topology.base.BaseRichSpout;
import org.apache.storm.tuple.Fields;
import org.apache.storm.tuple.Tuple;
import org.apache.storm.tuple.Values;
import org.apache.storm.utils.Utils;

/**
 * source → bolt, where the input goes on arriving during a pause, and the bolt takes 20 ms a tuple.
 *
 * <p>Files in a folder steer it. While "quiet" exists, a third as much arrives. The source takes "stray" away and emits
 * two tuples from a thread of its own. A bolt that starts while "crash" exists ends its worker.
 *
 * <p>Arguments: the name and the folder.
 */
public final class Inflow {
    private static final double TUPLES_A_SECOND = 28;

    public static void main(String[] args) throws Exception {
        TopologyBuilder builder = new TopologyBuilder();
        builder.setSpout("source", new Source(args[1]));
        builder.setBolt("bolt", new Bolt(args[1])).shuffleGrouping("source");
        StormSubmitter.submitTopology(args[0], Map.of(), builder.createTopology());
    }

    static final class Source extends BaseRichSpout {
        private final String folder;
        private SpoutOutputCollector collector;
        private volatile double arrived;
        private long emitted;

        Source(String folder) {
            this.folder = folder;
        }

        @Override
        public void open(Map<String, Object> conf, TopologyContext context, SpoutOutputCollector collector) {
            this.collector = collector;
            Thread thread = new Thread(this::receive);
            thread.setDaemon(true);
            thread.start();
        }

        @Override
        public void nextTuple() {
            if (emitted < arrived) {
                collector.emit(new Values(++emitted), emitted);
            }
        }

        @Override
        public void declareOutputFields(OutputFieldsDeclarer declarer) {
            declarer.declare(new Fields("number"));
        }

        private void receive() {
            for (long last = System.nanoTime(); ; Utils.sleep(5)) {
                long now = System.nanoTime();
                arrived += (now - last) / 1e9 * TUPLES_A_SECOND / (Files.exists(Path.of(folder, "quiet")) ? 3 : 1);
                last = now;
                if (Path.of(folder, "stray").toFile().delete()) {
                    collector.emit(new Values(-1L));
                    collector.emit(new Values(-2L));
                }
            }
        }
    }

    static final class Bolt extends BaseBasicBolt {
        private final String folder;

        Bolt(String folder) {
            this.folder = folder;
        }

        @Override
        public void prepare(Map<String, Object> conf, TopologyContext context) {
            if (Files.exists(Path.of(folder, "crash"))) {
                Runtime.getRuntime().halt(1);
            }
        }

        @Override
        public void execute(Tuple tuple, BasicOutputCollector collector) {
            Utils.sleep(20);
        }

        @Override
        public void declareOutputFields(OutputFieldsDeclarer declarer) {}
    }
}
