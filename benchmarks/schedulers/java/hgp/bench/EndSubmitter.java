package hgp.bench;

import java.util.Map;
import org.apache.storm.ISubmitterHook;
import org.apache.storm.generated.StormTopology;
import org.apache.storm.generated.TopologyInfo;

/** Ends a program once it has submitted. Storm's examples would go on to watch their topology, and then kill it. */
public final class EndSubmitter implements ISubmitterHook {
    @Override
    public void notify(TopologyInfo info, Map<String, Object> conf, StormTopology topology) {
        Runtime.getRuntime().halt(0);
    }
}
