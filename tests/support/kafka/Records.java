import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.Map;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import org.apache.storm.StormSubmitter;
import org.apache.storm.kafka.spout.KafkaSpout;
import org.apache.storm.kafka.spout.KafkaSpoutConfig;
import org.apache.storm.spout.SpoutOutputCollector;
import org.apache.storm.task.OutputCollector;
import org.apache.storm.task.TopologyContext;
import org.apache.storm.topology.BasicOutputCollector;
import org.apache.storm.topology.IRichSpout;
import org.apache.storm.topology.OutputFieldsDeclarer;
import org.apache.storm.topology.TopologyBuilder;
import org.apache.storm.topology.base.BaseBasicBolt;
import org.apache.storm.topology.base.BaseRichBolt;
import org.apache.storm.topology.base.BaseRichSpout;
import org.apache.storm.tuple.Fields;
import org.apache.storm.tuple.Tuple;
import org.apache.storm.tuple.Values;
import org.apache.storm.utils.Utils;

/**
 * plain, wrapped → relay → sink. Each spout reads the whole topic with KafkaSpout's default settings, and the
 * sink appends each record to the file that has the spout's name. The relay stands still while "stall" exists.
 *
 * <p>Arguments: the name, which is also the topic's, the folder, the broker, and any key=value for the consumers.
 */
public final class Records {
    public static void main(String[] args) throws Exception {
        TopologyBuilder builder = new TopologyBuilder();
        builder.setSpout("plain", new KafkaSpout<>(spoutConf(args, "plain")));
        builder.setSpout("wrapped", new Wrapper(new Subclass(spoutConf(args, "wrapped"))));
        Fields value = new Fields("value");
        builder.setBolt("relay", new Relay(args[1]), 2).fieldsGrouping("plain", value).fieldsGrouping("wrapped", value);
        builder.setBolt("sink", new Sink(args[1])).globalGrouping("relay");
        StormSubmitter.submitTopology(args[0], Map.of(), builder.createTopology());
    }

    private static KafkaSpoutConfig<String, String> spoutConf(String[] args, String spout) {
        KafkaSpoutConfig.Builder<String, String> conf = KafkaSpoutConfig.builder(args[2], args[0]);
        conf.setProp("group.id", args[0] + spout);
        for (int index = 3; index < args.length; index++) {
            conf.setProp(args[index].split("=")[0], args[index].split("=")[1]);
        }
        return conf.build();
    }

    /** It does not bear a second call of deactivate. */
    static final class Subclass extends KafkaSpout<String, String> {
        private boolean active;

        Subclass(KafkaSpoutConfig<String, String> conf) {
            super(conf);
        }

        @Override
        public void activate() {
            active = true;
            super.activate();
        }

        @Override
        public void deactivate() {
            if (!active) {
                throw new IllegalStateException("deactivated twice");
            }
            active = false;
            super.deactivate();
        }
    }

    /** It never closes its spout, like a worker that is killed before it gets to that. */
    static final class Wrapper extends BaseRichSpout {
        private final IRichSpout spout;

        Wrapper(IRichSpout spout) {
            this.spout = spout;
        }

        @Override
        public void open(Map<String, Object> conf, TopologyContext context, SpoutOutputCollector collector) {
            spout.open(conf, context, collector);
        }

        @Override
        public void activate() {
            spout.activate();
        }

        @Override
        public void deactivate() {
            spout.deactivate();
        }

        @Override
        public void nextTuple() {
            spout.nextTuple();
        }

        @Override
        public void ack(Object id) {
            spout.ack(id);
        }

        @Override
        public void fail(Object id) {
            spout.fail(id);
        }

        @Override
        public void declareOutputFields(OutputFieldsDeclarer declarer) {
            spout.declareOutputFields(declarer);
        }
    }

    /** It is slow enough that catching up after a pause takes seconds, and shows in the latency. */
    static final class Relay extends BaseBasicBolt {
        private final String folder;

        Relay(String folder) {
            this.folder = folder;
        }

        @Override
        public void execute(Tuple tuple, BasicOutputCollector collector) {
            do {
                Utils.sleep(2);
            } while (Files.exists(Path.of(folder, "stall")));
            collector.emit(new Values(tuple.getSourceComponent(), tuple.getValueByField("value")));
        }

        @Override
        public void declareOutputFields(OutputFieldsDeclarer declarer) {
            declarer.declare(new Fields("spout", "value"));
        }
    }

    /** It acks late, as after a write to a database, so that every pause finds tuples pending. */
    static final class Sink extends BaseRichBolt {
        private static final long ACK_DELAY_MS = 400;

        private final String folder;
        private transient OutputCollector collector;
        private transient ScheduledExecutorService timer;

        Sink(String folder) {
            this.folder = folder;
        }

        @Override
        public void prepare(Map<String, Object> conf, TopologyContext context, OutputCollector collector) {
            this.collector = collector;
            timer = Executors.newSingleThreadScheduledExecutor();
        }

        @Override
        public void execute(Tuple tuple) {
            try {
                Files.writeString(Path.of(folder, tuple.getString(0)), tuple.getString(1) + "\n",
                        StandardOpenOption.APPEND);
            } catch (IOException e) {
                throw new UncheckedIOException(e);
            }
            timer.schedule(() -> collector.ack(tuple), ACK_DELAY_MS, TimeUnit.MILLISECONDS);
        }

        @Override
        public void declareOutputFields(OutputFieldsDeclarer declarer) {}
    }
}
