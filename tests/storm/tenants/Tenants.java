import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.Principal;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.storm.StormSubmitter;
import org.apache.storm.generated.Nimbus;
import org.apache.storm.generated.OwnerResourceSummary;
import org.apache.storm.generated.TopologySummary;
import org.apache.storm.security.auth.IPrincipalToLocal;
import org.apache.storm.shade.net.minidev.json.JSONValue;
import org.apache.storm.testing.TestWordCounter;
import org.apache.storm.testing.TestWordSpout;
import org.apache.storm.thrift.protocol.TBinaryProtocol;
import org.apache.storm.thrift.transport.TSocket;
import org.apache.storm.thrift.transport.layered.TFramedTransport;
import org.apache.storm.topology.TopologyBuilder;

/** Submits the topology NAME, whose four executors ask for 30% of a core each. */
public final class Tenants {
    public static void main(String[] arguments) throws Exception {
        TopologyBuilder builder = new TopologyBuilder();
        builder.setSpout("words", new TestWordSpout(), 1).setCPULoad(30);
        builder.setBolt("count", new TestWordCounter(), 3).shuffleGrouping("words").setCPULoad(30);
        StormSubmitter.submitTopology(arguments[0], new HashMap<>(), builder.createTopology());
    }

    /** Without Kerberos every submission has one owner. With this plugin, the owner is whoever a file names. */
    public static final class OwnerFromFile implements IPrincipalToLocal {
        private Path file;

        @Override
        public void prepare(Map<String, Object> conf) {
            file = Path.of((String) conf.get("test.owner.file"));
        }

        @Override
        public String toLocal(String principal) {
            return toLocal((Principal) null);
        }

        @Override
        public String toLocal(Principal principal) {
            try {
                return Files.readString(file);
            } catch (IOException e) {
                throw new UncheckedIOException(e);
            }
        }
    }

    /** Writes to FILE the figures that the Nimbus at HOST PORT gives Storm's UI. */
    public static final class Figures {
        public static void main(String[] arguments) throws Exception {
            Map<String, Object> figures = new HashMap<>();
            try (TFramedTransport transport =
                    new TFramedTransport(new TSocket(arguments[1], Integer.parseInt(arguments[2])))) {
                transport.open();
                Nimbus.Client nimbus = new Nimbus.Client(new TBinaryProtocol(transport));
                for (TopologySummary each : nimbus.getTopologySummaries()) {
                    figures.put(each.get_name(), List.of(
                            each.get_requested_cpu(), each.get_assigned_cpu(), each.get_assigned_memonheap(),
                            nimbus.getTopologyInfo(each.get_id()).get_assigned_cpu()));
                }
                for (OwnerResourceSummary each : nimbus.getOwnerResourceSummaries(null)) {
                    figures.put(
                            each.get_owner(), List.of(each.get_cpu_guarantee(), each.get_cpu_guarantee_remaining()));
                }
            }
            Files.writeString(Path.of(arguments[0]), JSONValue.toJSONString(figures));
        }
    }
}
