import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import org.apache.storm.StormSubmitter;
import org.apache.storm.generated.SubmitOptions;
import org.apache.storm.generated.TopologyInitialStatus;
import org.apache.storm.spout.SpoutOutputCollector;
import org.apache.storm.task.ShellBolt;
import org.apache.storm.task.TopologyContext;
import org.apache.storm.topology.BasicBoltExecutor;
import org.apache.storm.topology.BasicOutputCollector;
import org.apache.storm.topology.IRichBolt;
import org.apache.storm.topology.OutputFieldsDeclarer;
import org.apache.storm.topology.TopologyBuilder;
import org.apache.storm.topology.base.BaseBasicBolt;
import org.apache.storm.topology.base.BaseRichSpout;
import org.apache.storm.tuple.Fields;
import org.apache.storm.tuple.Tuple;
import org.apache.storm.tuple.Values;
import org.apache.storm.utils.Utils;

/**
 * source → java → python ⇒ every sink, with two tasks in most executors. It starts inactive, and files in a
 * folder steer it: each source task emits until it reaches the number in "quota", and the java bolt stands
 * still while "stall-java" exists.
 *
 * <p>Arguments: the name, the folder, and the command of the python bolt. Without one, that bolt is in Java too.
 */
public final class Gated {
    private static final Fields NUMBER = new Fields("number");

    public static void main(String[] args) throws Exception {
        String folder = args[1];
        TopologyBuilder builder = new TopologyBuilder();
        builder.setSpout("source", new Source(folder), 1).setNumTasks(2).setMaxSpoutPending(50);
        builder.setBolt("java", new Relay(folder), 2).setNumTasks(4).fieldsGrouping("source", NUMBER);
        IRichBolt python =
                args.length > 2 ? new Python(args[2], args[3], folder) : new BasicBoltExecutor(new Relay(folder));
        builder.setBolt("python", python, 1).setNumTasks(2).fieldsGrouping("java", NUMBER);
        builder.setBolt("sink", new Relay(folder), 2).allGrouping("python");
        StormSubmitter.submitTopology(
                args[0], Map.of(), builder.createTopology(), new SubmitOptions(TopologyInitialStatus.INACTIVE));
    }

    static final class Source extends BaseRichSpout {
        private final String folder;
        private SpoutOutputCollector collector;
        private int emitted;

        Source(String folder) {
            this.folder = folder;
        }

        @Override
        public void open(Map<String, Object> conf, TopologyContext context, SpoutOutputCollector collector) {
            this.collector = collector;
        }

        @Override
        public void nextTuple() {
            if (emitted < quota()) {
                emitted++;
                collector.emit(new Values(emitted), emitted);
            } else {
                Utils.sleep(20);
            }
        }

        @Override
        public void declareOutputFields(OutputFieldsDeclarer declarer) {
            declarer.declare(NUMBER);
        }

        private int quota() {
            try {
                return Integer.parseInt(Files.readString(Path.of(folder, "quota")));
            } catch (IOException | NumberFormatException e) {
                return 0;
            }
        }
    }

    static final class Relay extends BaseBasicBolt {
        private final String folder;

        Relay(String folder) {
            this.folder = folder;
        }

        @Override
        public void execute(Tuple tuple, BasicOutputCollector collector) {
            while (Files.exists(Path.of(folder, "stall-java"))) {
                Utils.sleep(20);
            }
            collector.emit(tuple.getValues());
        }

        @Override
        public void declareOutputFields(OutputFieldsDeclarer declarer) {
            declarer.declare(NUMBER);
        }
    }

    static final class Python extends ShellBolt implements IRichBolt {
        Python(String... command) {
            super(command);
            changeChildCWD(false);
        }

        @Override
        public void declareOutputFields(OutputFieldsDeclarer declarer) {
            declarer.declare(NUMBER);
        }

        @Override
        public Map<String, Object> getComponentConfiguration() {
            return null;
        }
    }
}
