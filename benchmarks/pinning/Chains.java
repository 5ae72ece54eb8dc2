import java.io.IOException;
import java.io.OutputStream;
import java.io.PrintStream;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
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
 * Independent pipelines whose every stage rewrites the tuple's payload, so that it matters in which
 * cache the payload is.
 *
 * <p>Arguments: name, folder, pipelines, stages. Each source takes its tuples a second from the file
 * FOLDER/rate. Each sink appends lines to FOLDER/NAME-N.log: the time, a count, and some latencies.
 */
public final class Chains {
    private static final Fields FIELDS = new Fields("born_ns", "payload");
    private static final int PAYLOAD_LONGS = 128;
    private static final int TIMED_EVERY = 61;
    private static final long PERIOD_NS = 100_000_000;

    public static void main(String[] arguments) throws Exception {
        // Storm logs the topology's secret there. A failure is thrown, and still shows.
        System.setOut(new PrintStream(OutputStream.nullOutputStream()));
        String name = arguments[0];
        String folder = arguments[1];
        TopologyBuilder builder = new TopologyBuilder();
        for (int chain = 0; chain < Integer.parseInt(arguments[2]); chain++) {
            String previous = chain + "-source";
            builder.setSpout(previous, new Source(folder + "/rate"));
            for (int stage = 2; stage < Integer.parseInt(arguments[3]); stage++) {
                builder.setBolt(chain + "-stage" + stage, new Stage()).globalGrouping(previous);
                previous = chain + "-stage" + stage;
            }
            String log = folder + "/" + name + "-" + chain + ".log";
            builder.setBolt(chain + "-sink", new Sink(log)).globalGrouping(previous);
        }
        StormSubmitter.submitTopology(name, Map.of(), builder.createTopology());
    }

    static final class Source extends BaseRichSpout {
        private final String rateFile;
        private SpoutOutputCollector collector;
        private long periodStartNs = Long.MIN_VALUE / 2;
        private double rate;
        private long sentInPeriod;

        Source(String rateFile) {
            this.rateFile = rateFile;
        }

        @Override
        public void open(Map<String, Object> conf, TopologyContext context, SpoutOutputCollector collector) {
            this.collector = collector;
        }

        @Override
        public void nextTuple() {
            long now = System.nanoTime();
            if (now - periodStartNs > PERIOD_NS) {
                periodStartNs = now;
                sentInPeriod = 0;
                try {
                    rate = Double.parseDouble(Files.readString(Path.of(rateFile)));
                } catch (IOException error) {
                    throw new UncheckedIOException(error);
                }
            }
            if (sentInPeriod < rate * (now - periodStartNs) / 1e9) {
                collector.emit(new Values(sentInPeriod++ % TIMED_EVERY == 0 ? now : null, new long[PAYLOAD_LONGS]));
            }
        }

        @Override
        public void declareOutputFields(OutputFieldsDeclarer declarer) {
            declarer.declare(FIELDS);
        }
    }

    static class Stage extends BaseBasicBolt {
        @Override
        public void execute(Tuple tuple, BasicOutputCollector collector) {
            rewrite(tuple);
            collector.emit(tuple.getValues());
        }

        static void rewrite(Tuple tuple) {
            long[] payload = (long[]) tuple.getValue(1);
            for (int index = 0; index < payload.length; index++) {
                payload[index] = 31 * payload[index] + index;
            }
        }

        @Override
        public void declareOutputFields(OutputFieldsDeclarer declarer) {
            declarer.declare(FIELDS);
        }
    }

    static final class Sink extends Stage {
        private final String log;
        private final StringBuilder latenciesNs = new StringBuilder();
        private long count;
        private long writtenNs = Long.MIN_VALUE / 2;

        Sink(String log) {
            this.log = log;
        }

        @Override
        public void execute(Tuple tuple, BasicOutputCollector collector) {
            rewrite(tuple);
            count++;
            if (tuple.getValue(0) != null) {
                long now = System.nanoTime();
                latenciesNs.append(' ').append(now - tuple.getLong(0));
                if (now - writtenNs > PERIOD_NS) {
                    writtenNs = now;
                    write(System.currentTimeMillis() + " " + count + latenciesNs + "\n");
                    latenciesNs.setLength(0);
                }
            }
        }

        private void write(String line) {
            try {
                Files.writeString(Path.of(log), line, StandardOpenOption.CREATE, StandardOpenOption.APPEND);
            } catch (IOException error) {
                throw new UncheckedIOException(error);
            }
        }
    }
}
