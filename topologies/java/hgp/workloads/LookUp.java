package hgp.workloads;

import org.apache.storm.topology.BasicOutputCollector;
import org.apache.storm.topology.OutputFieldsDeclarer;
import org.apache.storm.topology.base.BaseBasicBolt;
import org.apache.storm.tuple.Tuple;
import org.apache.storm.utils.Utils;

/** Waits for each tuple as a call to a database would, and so is busy without using CPU. */
final class LookUp extends BaseBasicBolt {
    private static final long WAIT_MS = 2;

    @Override
    public void execute(Tuple tuple, BasicOutputCollector collector) {
        Utils.sleep(WAIT_MS);
        collector.emit(tuple.getValues());
    }

    @Override
    public void declareOutputFields(OutputFieldsDeclarer declarer) {
        declarer.declare(Source.FIELDS);
    }
}
