package hgp.probe;

import java.io.OutputStream;
import java.io.PrintStream;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import org.apache.storm.StormSubmitter;
import org.apache.storm.topology.TopologyBuilder;

/**
 * The topology that {@code hgp calibrate} measures: one source, and a sink at the end of each route.
 *
 * <p>Arguments: its name, then the routes, which also name the sinks and their streams.
 */
public final class Probe {
    private static final String SOURCE = "source";

    private Probe() {}

    public static void main(String[] arguments) throws Exception {
        // Storm logs the topology's secret there. A failure is thrown, and still shows.
        System.setOut(new PrintStream(OutputStream.nullOutputStream()));
        List<String> routes = List.copyOf(Arrays.asList(arguments).subList(1, arguments.length));
        TopologyBuilder builder = new TopologyBuilder();
        builder.setSpout(SOURCE, new Source(routes));
        routes.forEach(route -> builder.setBolt(route, new Sink()).globalGrouping(SOURCE, route));
        StormSubmitter.submitTopology(arguments[0], Map.of(), builder.createTopology());
    }
}
