import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.Arrays;
import java.util.Map;
import org.apache.storm.StormSubmitter;
import org.apache.storm.generated.StormTopology;
import org.apache.storm.spout.SpoutOutputCollector;
import org.apache.storm.state.KeyValueState;
import org.apache.storm.task.OutputCollector;
import org.apache.storm.task.TopologyContext;
import org.apache.storm.topology.BasicOutputCollector;
import org.apache.storm.topology.OutputFieldsDeclarer;
import org.apache.storm.topology.TopologyBuilder;
import org.apache.storm.topology.base.BaseBasicBolt;
import org.apache.storm.topology.base.BaseRichSpout;
import org.apache.storm.topology.base.BaseStatefulBolt;
import org.apache.storm.trident.TridentTopology;
import org.apache.storm.trident.operation.Consumer;
import org.apache.storm.trident.operation.builtin.Count;
import org.apache.storm.trident.operation.builtin.FilterNull;
import org.apache.storm.trident.testing.FixedBatchSpout;
import org.apache.storm.trident.testing.MemoryMapState;
import org.apache.storm.tuple.Fields;
import org.apache.storm.tuple.Tuple;
import org.apache.storm.tuple.Values;
import org.apache.storm.utils.Utils;

/** A count in memory. Its arguments are "trident" or "checkpointed", and a file for its progress. */
public class Counts {
    private static final Fields WORD = new Fields("word");

    static void append(String file, long number) {
        try {
            Files.writeString(
                    Path.of(file),
                    number + "\n",
                    StandardOpenOption.CREATE,
                    StandardOpenOption.APPEND);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    /** Writes the count after each batch. */
    static StormTopology trident(String file) {
        Values[] batch = new Values[30];
        Arrays.fill(batch, new Values("a"));
        FixedBatchSpout spout = new FixedBatchSpout(WORD, batch.length, batch);
        spout.setCycle(true);
        TridentTopology trident = new TridentTopology();
        trident.newStream("words", spout)
                .shuffle()
                .each(WORD, new FilterNull())
                .parallelismHint(4)
                .groupBy(WORD)
                .name("count")
                .persistentAggregate(new MemoryMapState.Factory(), new Count(), new Fields("count"))
                .newValuesStream()
                .peek((Consumer) tuple -> append(file, tuple.getLongByField("count")));
        return trident.build();
    }

    /** Writes the time of each ack. */
    static class Words extends BaseRichSpout {
        private final String file;
        private SpoutOutputCollector collector;
        private long sent;

        Words(String file) {
            this.file = file;
        }

        public void open(Map<String, Object> conf, TopologyContext task, SpoutOutputCollector out) {
            collector = out;
        }

        public void nextTuple() {
            Utils.sleep(20);
            collector.emit(new Values("a"), ++sent);
        }

        public void ack(Object id) {
            append(file, System.currentTimeMillis());
        }

        public void declareOutputFields(OutputFieldsDeclarer declarer) {
            declarer.declare(WORD);
        }
    }

    static class Relay extends BaseBasicBolt {
        public void execute(Tuple tuple, BasicOutputCollector collector) {
            collector.emit(tuple.getValues());
        }

        public void declareOutputFields(OutputFieldsDeclarer declarer) {
            declarer.declare(WORD);
        }
    }

    static class Counter extends BaseStatefulBolt<KeyValueState<String, Long>> {
        private KeyValueState<String, Long> counts;
        private OutputCollector collector;

        public void prepare(Map<String, Object> conf, TopologyContext task, OutputCollector out) {
            collector = out;
        }

        public void initState(KeyValueState<String, Long> state) {
            counts = state;
        }

        public void execute(Tuple tuple) {
            counts.put(tuple.getString(0), counts.get(tuple.getString(0), 0L) + 1);
            collector.ack(tuple);
        }
    }

    static StormTopology checkpointed(String file) {
        TopologyBuilder builder = new TopologyBuilder();
        builder.setSpout("words", new Words(file));
        builder.setBolt("relay", new Relay()).shuffleGrouping("words");
        builder.setBolt("count", new Counter()).fieldsGrouping("relay", WORD);
        return builder.createTopology();
    }

    public static void main(String[] args) throws Exception {
        StormTopology topology = args[0].equals("trident") ? trident(args[1]) : checkpointed(args[1]);
        StormSubmitter.submitTopology(args[0], Map.of(), topology);
    }
}
