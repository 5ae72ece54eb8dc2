package hgp.workloads;

import java.nio.file.Path;
import org.apache.storm.Config;
import org.apache.storm.StormSubmitter;
import org.apache.storm.topology.BoltDeclarer;
import org.apache.storm.topology.TopologyBuilder;
import org.apache.storm.tuple.Fields;

/**
 * Submits one of the benchmarks' topologies. Their spouts emit as fast as they may.
 *
 * <p>Arguments: the topology's name, its shape, the executors of each component and, for {@code shifting}, the
 * file whose existence shifts the traffic. Linear, diamond and star follow R-Storm (Peng et al., 2015).
 */
public final class Workloads {
    private static final int LINEAR_BOLTS = 5;
    private static final int DIAMOND_WIDTH = 3;
    private static final int BRANCH_BOLTS = 3;
    private static final int SPARE_TASKS = 4;

    private final TopologyBuilder builder = new TopologyBuilder();
    private final int executors;

    private Workloads(int executors) {
        this.executors = executors;
    }

    public static void main(String[] args) throws Exception {
        Workloads workload = new Workloads(Integer.parseInt(args[2]));
        switch (args[1]) {
            case "linear" -> workload.linear();
            case "diamond" -> workload.diamond();
            case "star" -> workload.star();
            case "yahoo" -> workload.yahoo();
            case "blocking" -> workload.lookUp(false);
            case "hot-key" -> workload.lookUp(true);
            case "shifting" -> workload.shifting(Path.of(args[3]));
            default -> throw new IllegalArgumentException("There is no shape " + args[1]);
        }
        StormSubmitter.submitTopology(args[0], new Config(), workload.builder.createTopology());
    }

    private void linear() {
        builder.setSpout("source", new Source(), executors);
        chain("stage", LINEAR_BOLTS).shuffleGrouping("source");
    }

    private void diamond() {
        builder.setSpout("source", new Source(), executors);
        BoltDeclarer sink = builder.setBolt("sink", Stage.sink(), executors);
        for (int number = 1; number <= DIAMOND_WIDTH; number++) {
            builder.setBolt("middle" + number, Stage.relay(), executors).shuffleGrouping("source");
            sink.shuffleGrouping("middle" + number);
        }
    }

    private void star() {
        BoltDeclarer hub = builder.setBolt("hub", Stage.relay(), executors);
        for (int number = 1; number <= 2; number++) {
            builder.setSpout("source" + number, new Source(), executors);
            hub.shuffleGrouping("source" + number);
            builder.setBolt("sink" + number, Stage.sink(), executors).shuffleGrouping("hub");
        }
    }

    private void yahoo() {
        builder.setSpout("ads", new Yahoo.Events(), executors);
        builder.setBolt("parse", new Yahoo.Parse(), executors).shuffleGrouping("ads");
        builder.setBolt("filter", new Yahoo.Filter(), executors).shuffleGrouping("parse");
        builder.setBolt("project", new Yahoo.Project(), executors).shuffleGrouping("filter");
        builder.setBolt("join", new Yahoo.Join(), executors).shuffleGrouping("project");
        builder.setBolt("count", new Yahoo.Count(), executors).fieldsGrouping("join", new Fields("campaign"));
    }

    /** The look-up has tasks to spare, so that a rebalance can give it more executors. */
    private void lookUp(boolean byKey) {
        builder.setSpout("source", byKey ? new HotKeySource() : new Source(), executors);
        builder.setBolt("parse", Stage.relay(), executors).shuffleGrouping("source");
        BoltDeclarer lookUp = builder.setBolt("lookup", new LookUp(), executors).setNumTasks(SPARE_TASKS * executors);
        if (byKey) {
            lookUp.fieldsGrouping("parse", new Fields("text"));
        } else {
            lookUp.shuffleGrouping("parse");
        }
        builder.setBolt("sink", Stage.sink(), executors).shuffleGrouping("lookup");
    }

    private void shifting(Path signal) {
        builder.setSpout("source", new Source(), executors);
        builder.setBolt("router", new Router(signal), executors).shuffleGrouping("source");
        for (String branch : Router.BRANCHES) {
            chain(branch, BRANCH_BOLTS).shuffleGrouping("router", branch);
        }
    }

    /** Returns its first bolt, which has no input yet. */
    private BoltDeclarer chain(String name, int bolts) {
        for (int number = 2; number <= bolts; number++) {
            Stage stage = number < bolts ? Stage.relay() : Stage.sink();
            builder.setBolt(name + number, stage, executors).shuffleGrouping(name + (number - 1));
        }
        return builder.setBolt(name + 1, Stage.relay(), executors);
    }
}
