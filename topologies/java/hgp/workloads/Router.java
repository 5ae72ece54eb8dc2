package hgp.workloads;

import java.io.File;
import java.nio.file.Path;
import java.util.List;
import org.apache.storm.topology.BasicOutputCollector;
import org.apache.storm.topology.OutputFieldsDeclarer;
import org.apache.storm.topology.base.BaseBasicBolt;
import org.apache.storm.tuple.Tuple;
import org.apache.storm.tuple.Values;

/** Sends nine tuples in ten down the left branch, and down the right one once a file exists. */
final class Router extends BaseBasicBolt {
    static final List<String> BRANCHES = List.of("left", "right");

    private static final int TUPLES_BETWEEN_LOOKS = 100;

    private final File signal;
    private long count;
    private int hot;

    Router(Path signal) {
        this.signal = signal.toFile();
    }

    @Override
    public void execute(Tuple tuple, BasicOutputCollector collector) {
        if (count % TUPLES_BETWEEN_LOOKS == 0) {
            hot = signal.exists() ? 1 : 0;
        }
        String branch = BRANCHES.get(++count % 10 == 0 ? 1 - hot : hot);
        collector.emit(branch, new Values(tuple.getValue(0), tuple.getValue(1)));
    }

    @Override
    public void declareOutputFields(OutputFieldsDeclarer declarer) {
        BRANCHES.forEach(branch -> declarer.declareStream(branch, Source.FIELDS));
    }
}
