package hgp.probe;

import java.util.Arrays;
import java.util.List;
import java.util.Map;
import org.apache.storm.spout.SpoutOutputCollector;
import org.apache.storm.task.TopologyContext;
import org.apache.storm.topology.OutputFieldsDeclarer;
import org.apache.storm.topology.base.BaseRichSpout;
import org.apache.storm.tuple.Fields;
import org.apache.storm.tuple.Values;

/** Sends along one route after another at a steady rate, with a silent turn for the idle cost. */
final class Source extends BaseRichSpout {
    private static final long serialVersionUID = 1;
    private static final int MOST_AT_ONCE = 100;
    private static final double NANOS_PER_SEC = 1e9;

    private final List<String> routes;
    private transient SpoutOutputCollector collector;
    private transient Map<?, ?> ratesByRoute;
    private transient int tupleBytes;
    private transient double turnSecs;
    private transient double lifeSecs;
    private transient long startNanos;
    private transient long turn;
    private transient long sentInTurn;

    Source(List<String> routes) {
        this.routes = routes;
    }

    @Override
    public void open(Map<String, Object> conf, TopologyContext context, SpoutOutputCollector collector) {
        this.collector = collector;
        ratesByRoute = (Map<?, ?>) conf.get("hgp.probe.rates");
        tupleBytes = ((Number) conf.get("hgp.probe.tuple.bytes")).intValue();
        turnSecs = ((Number) conf.get("hgp.probe.turn.secs")).doubleValue();
        lifeSecs = ((Number) conf.get("hgp.probe.life.secs")).doubleValue();
        ThreadPinner.pinForRoute(ThreadPinner.SAME_CORE);
        startNanos = System.nanoTime();
    }

    @Override
    public void nextTuple() {
        double secs = (System.nanoTime() - startNanos) / NANOS_PER_SEC;
        if (turn != (long) (secs / turnSecs)) {
            turn = (long) (secs / turnSecs);
            sentInTurn = 0;
        }
        int index = (int) (turn % (routes.size() + 1));
        // If its owner was killed before it could remove the probe, the probe at least falls silent.
        if (index == routes.size() || secs > lifeSecs) {
            return;
        }
        String route = routes.get(index);
        long due = (long) (secs % turnSecs * ((Number) ratesByRoute.get(route)).doubleValue());
        for (long end = Math.min(due, sentInTurn + MOST_AT_ONCE); sentInTurn < end; sentInTurn++) {
            byte[] payload = new byte[tupleBytes];
            Arrays.fill(payload, (byte) sentInTurn);
            collector.emit(route, new Values(sentInTurn, payload));
        }
    }

    @Override
    public void declareOutputFields(OutputFieldsDeclarer declarer) {
        routes.forEach(route -> declarer.declareStream(route, new Fields("number", "payload")));
    }
}
