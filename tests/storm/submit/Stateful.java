import java.util.Map;
import org.apache.storm.StormSubmitter;
import org.apache.storm.generated.SubmitOptions;
import org.apache.storm.generated.TopologyInitialStatus;
import org.apache.storm.state.KeyValueState;
import org.apache.storm.testing.TestWordCounter;
import org.apache.storm.testing.TestWordSpout;
import org.apache.storm.topology.SharedOffHeapWithinNode;
import org.apache.storm.topology.TopologyBuilder;
import org.apache.storm.topology.base.BaseStatefulBolt;
import org.apache.storm.topology.base.BaseStatefulWindowedBolt;
import org.apache.storm.topology.base.BaseWindowedBolt;
import org.apache.storm.topology.base.BaseWindowedBolt.Count;
import org.apache.storm.tuple.Fields;
import org.apache.storm.tuple.Tuple;
import org.apache.storm.windowing.TupleWindow;

/** One bolt for each way of holding state. Its arguments are its name and a note for its conf. */
public class Stateful {
    private static final String PROVIDER = "topology.state.provider";

    static class Window extends BaseWindowedBolt {
        public void execute(TupleWindow window) {}
    }

    static class State extends BaseStatefulBolt<KeyValueState<String, Long>> {
        public void initState(KeyValueState<String, Long> state) {}

        public void execute(Tuple tuple) {}
    }

    static class StateWindow extends BaseStatefulWindowedBolt<KeyValueState<String, Long>> {
        public void initState(KeyValueState<String, Long> state) {}

        public void execute(TupleWindow window) {}
    }

    public static void main(String[] args) throws Exception {
        Count ten = Count.of(10);
        TopologyBuilder builder = new TopologyBuilder();
        builder.setSpout("words", new TestWordSpout());
        builder.setBolt("plain", new TestWordCounter())
                .localOrShuffleGrouping("words")
                .addSharedMemory(new SharedOffHeapWithinNode(64, "table"));
        builder.setBolt("partial", new TestWordCounter())
                .partialKeyGrouping("words", new Fields("word"));
        builder.setBolt("window", new Window().withTumblingWindow(ten)).allGrouping("words");
        builder.setBolt("state", new State()).globalGrouping("words");
        builder.setBolt("stored-state", new State())
                .noneGrouping("words")
                .addConfiguration(PROVIDER, "example.Database");
        builder.setBolt("state-window", new StateWindow().withTumblingWindow(ten))
                .shuffleGrouping("words")
                .addConfiguration(PROVIDER, "example.Database");
        builder.setBolt("stored-window", new StateWindow().withTumblingWindow(ten).withPersistence())
                .shuffleGrouping("words")
                .addConfiguration(PROVIDER, "example.Database");
        StormSubmitter.submitTopology(
                args[0],
                Map.of("topology.workers", 3, "note", args[1]),
                builder.createTopology(),
                new SubmitOptions(TopologyInitialStatus.INACTIVE));
    }
}
