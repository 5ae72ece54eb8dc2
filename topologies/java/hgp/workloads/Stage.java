package hgp.workloads;

import java.util.Map;
import org.apache.storm.task.TopologyContext;
import org.apache.storm.topology.BasicOutputCollector;
import org.apache.storm.topology.OutputFieldsDeclarer;
import org.apache.storm.topology.base.BaseBasicBolt;
import org.apache.storm.tuple.Tuple;
import org.apache.storm.tuple.Values;
import org.apache.storm.utils.ObjectReader;

/** Does the same arithmetic for each tuple: {@code workload.stage.steps}, of about 2 ns each. */
final class Stage extends BaseBasicBolt {
    private static final int USUAL_STEPS = 250;

    private final boolean relays;
    private int steps;
    private long state = 1;

    private Stage(boolean relays) {
        this.relays = relays;
    }

    static Stage relay() {
        return new Stage(true);
    }

    static Stage sink() {
        return new Stage(false);
    }

    @Override
    public void prepare(Map<String, Object> conf, TopologyContext context) {
        steps = ObjectReader.getInt(conf.get("workload.stage.steps"), USUAL_STEPS);
    }

    @Override
    public void execute(Tuple tuple, BasicOutputCollector collector) {
        long bits = state;
        for (int step = 0; step < steps; step++) {
            bits ^= bits << 13;
            bits ^= bits >>> 7;
            bits ^= bits << 17;
        }
        state = bits;
        if (relays) {
            collector.emit(new Values(tuple.getValue(0), tuple.getValue(1)));
        }
    }

    @Override
    public void declareOutputFields(OutputFieldsDeclarer declarer) {
        if (relays) {
            declarer.declare(Source.FIELDS);
        }
    }
}
