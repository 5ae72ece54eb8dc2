package hgp.workloads;

import java.util.Map;
import org.apache.storm.spout.SpoutOutputCollector;
import org.apache.storm.task.TopologyContext;
import org.apache.storm.topology.OutputFieldsDeclarer;
import org.apache.storm.topology.base.BaseRichSpout;
import org.apache.storm.tuple.Fields;
import org.apache.storm.tuple.Values;

/** Emits a time and a text. Storm tracks the tuples if the topology has ackers. */
class Source extends BaseRichSpout {
    static final Fields FIELDS = new Fields("born", "text");

    private static final String TEXT = "x".repeat(64);

    private SpoutOutputCollector collector;
    private long count;

    @Override
    public void open(Map<String, Object> conf, TopologyContext context, SpoutOutputCollector collector) {
        this.collector = collector;
    }

    @Override
    public void nextTuple() {
        count++;
        collector.emit(new Values(System.nanoTime(), text(count)), count);
    }

    String text(long number) {
        return TEXT;
    }

    @Override
    public void declareOutputFields(OutputFieldsDeclarer declarer) {
        declarer.declare(FIELDS);
    }
}
