import java.util.List;
import java.util.Map;
import org.apache.storm.StormSubmitter;
import org.apache.storm.generated.SubmitOptions;
import org.apache.storm.generated.TopologyInitialStatus;
import org.apache.storm.jdbc.trident.state.JdbcStateFactory;
import org.apache.storm.testing.TestWordSpout;
import org.apache.storm.trident.Stream;
import org.apache.storm.trident.TridentState;
import org.apache.storm.trident.TridentTopology;
import org.apache.storm.trident.operation.TridentCollector;
import org.apache.storm.trident.operation.builtin.Debug;
import org.apache.storm.trident.operation.builtin.MapGet;
import org.apache.storm.trident.state.BaseStateUpdater;
import org.apache.storm.trident.state.State;
import org.apache.storm.trident.state.StateFactory;
import org.apache.storm.trident.state.map.CachedMap;
import org.apache.storm.trident.state.map.NonTransactionalMap;
import org.apache.storm.trident.testing.CountAsAggregator;
import org.apache.storm.trident.testing.FeederCommitterBatchSpout;
import org.apache.storm.trident.testing.FixedBatchSpout;
import org.apache.storm.trident.testing.MemoryBackingMap;
import org.apache.storm.trident.testing.MemoryMapState;
import org.apache.storm.trident.tuple.TridentTuple;
import org.apache.storm.trident.windowing.config.TumblingCountWindow;
import org.apache.storm.tuple.Fields;
import org.apache.storm.tuple.Values;

/** One bolt for each way in which Trident holds state. Its argument is its name. */
public class Tridents {
    private static final Fields WORD = new Fields("word");
    private static final Fields COUNT = new Fields("count");

    static class Derived extends JdbcStateFactory {}

    static Stream bolt(Stream words, String name) {
        return words.shuffle().name(name);
    }

    static Stream persist(Stream words, StateFactory state) {
        return words.partitionPersist(state, WORD, new Nothing(), WORD).newValuesStream();
    }

    static class Nothing extends BaseStateUpdater<State> {
        public void updateState(State state, List<TridentTuple> tuples, TridentCollector out) {}
    }

    public static void main(String[] args) throws Exception {
        TridentTopology trident = new TridentTopology();
        StateFactory memory = new MemoryMapState.Factory();
        StateFactory external = new JdbcStateFactory();
        StateFactory cached = (conf, metrics, index, count) ->
                NonTransactionalMap.build(new CachedMap<>(new MemoryBackingMap(), 10));

        Stream fixed = trident.newStream("fixed", new FixedBatchSpout(WORD, 1, new Values("a")));
        bolt(fixed, "plain").each(WORD, new Debug());
        bolt(fixed, "window")
                .window(TumblingCountWindow.of(10), WORD, new CountAsAggregator(), COUNT);
        persist(bolt(fixed, "external"), external);
        persist(bolt(fixed, "derived"), new Derived());
        persist(bolt(fixed, "cached"), cached);
        persist(persist(bolt(fixed, "mixed"), external), memory);
        persist(persist(bolt(fixed, "twice"), external), new JdbcStateFactory());
        Stream counted = persist(bolt(fixed, "memory"), memory);
        bolt(counted, "downstream").each(WORD, new Debug());

        Stream rich = trident.newStream("rich", new TestWordSpout());
        bolt(rich, "lookup").stateQuery(trident.newStaticState(memory), WORD, new MapGet(), COUNT);

        Stream own = trident.newStream("own", new FeederCommitterBatchSpout(WORD.toList()));
        TridentState queried = bolt(own, "queried").partitionPersist(memory, WORD, new Nothing());
        trident.newDRPCStream("ask").shuffle().name("queried")
                .stateQuery(queried, new Fields("args"), new MapGet(), COUNT);

        StormSubmitter.submitTopology(
                args[0],
                Map.of(),
                trident.build(),
                new SubmitOptions(TopologyInitialStatus.INACTIVE));
    }
}
