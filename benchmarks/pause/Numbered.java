import java.io.IOException;
import java.io.RandomAccessFile;
import java.io.UncheckedIOException;
import java.nio.ByteOrder;
import java.nio.LongBuffer;
import java.nio.channels.FileChannel;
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

/**
 * source ⇒ relay ⇒ sink, by key and without acks, so every pair of workers talks and a dropped tuple stays lost.
 *
 * <p>Arguments: the name, and a file of longs that arrivals.py maps too. The first counts the tuples sent, and that at
 * each tuple's number holds the time of its arrival.
 */
public final class Numbered {
    private static final long NANOS_BETWEEN_TUPLES = 2_000_000;
    private static final Fields NUMBER = new Fields("number");

    public static void main(String[] args) throws Exception {
        TopologyBuilder builder = new TopologyBuilder();
        builder.setSpout("source", new Source(args[1]));
        builder.setBolt("relay", new Relay(), 4).fieldsGrouping("source", NUMBER);
        builder.setBolt("sink", new Sink(args[1]), 3).fieldsGrouping("relay", NUMBER);
        StormSubmitter.submitTopology(args[0], Map.of(), builder.createTopology());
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

    static final class Source extends BaseRichSpout {
        private final String path;
        private LongBuffer table;
        private SpoutOutputCollector collector;
        private long dueNanos;

        Source(String path) {
            this.path = path;
        }

        @Override
        public void open(Map<String, Object> conf, TopologyContext context, SpoutOutputCollector collector) {
            this.collector = collector;
            table = map(path);
        }

        @Override
        public void nextTuple() {
            if (System.nanoTime() >= dueNanos) {
                dueNanos = System.nanoTime() + NANOS_BETWEEN_TUPLES;
                table.put(0, table.get(0) + 1);
                collector.emit(new Values((int) table.get(0)));
            }
        }

        @Override
        public void declareOutputFields(OutputFieldsDeclarer declarer) {
            declarer.declare(NUMBER);
        }
    }

    static final class Relay extends BaseBasicBolt {
        @Override
        public void execute(Tuple tuple, BasicOutputCollector collector) {
            collector.emit(tuple.getValues());
        }

        @Override
        public void declareOutputFields(OutputFieldsDeclarer declarer) {
            declarer.declare(NUMBER);
        }
    }

    static final class Sink extends BaseBasicBolt {
        private final String path;
        private LongBuffer table;

        Sink(String path) {
            this.path = path;
        }

        @Override
        public void prepare(Map<String, Object> conf, TopologyContext context) {
            table = map(path);
        }

        @Override
        public void execute(Tuple tuple, BasicOutputCollector collector) {
            table.put(tuple.getInteger(0), System.nanoTime());
        }

        @Override
        public void declareOutputFields(OutputFieldsDeclarer declarer) {}
    }
}
