package hgp.probe;

import java.util.Map;
import org.apache.storm.task.OutputCollector;
import org.apache.storm.task.TopologyContext;
import org.apache.storm.topology.OutputFieldsDeclarer;
import org.apache.storm.topology.base.BaseRichBolt;
import org.apache.storm.tuple.Fields;
import org.apache.storm.tuple.Tuple;
import org.apache.storm.tuple.Values;

/** Reads each tuple. It emits once if it sits where its route says, which the hook then reports. */
final class Sink extends BaseRichBolt {
    private static final long serialVersionUID = 1;
    private static final int CACHE_LINE_BYTES = 64;

    /** Kept, so that the compiler cannot leave the reading out. */
    private long checksum;

    @Override
    public void prepare(Map<String, Object> conf, TopologyContext context, OutputCollector collector) {
        if (ThreadPinner.pinForRoute(context.getThisComponentId())) {
            collector.emit(new Values(true));
        }
    }

    @Override
    public void execute(Tuple tuple) {
        byte[] payload = tuple.getBinary(1);
        for (int index = 0; index < payload.length; index += CACHE_LINE_BYTES) {
            checksum += payload[index];
        }
    }

    @Override
    public void declareOutputFields(OutputFieldsDeclarer declarer) {
        declarer.declare(new Fields("pinned"));
    }
}
