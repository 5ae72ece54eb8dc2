package hgp.bench;

import java.util.HashMap;
import java.util.Map;
import org.apache.storm.Config;
import org.apache.storm.generated.ComponentCommon;
import org.apache.storm.generated.StormTopology;
import org.apache.storm.nimbus.ITopologyValidator;
import org.apache.storm.shade.net.minidev.json.JSONValue;
import org.apache.storm.utils.Utils;

/** Gives each component the CPU request in {@code bench.cpu.percent}, as if its author had called setCPULoad. */
public final class Requests implements ITopologyValidator {
    @Override
    public void prepare(Map<String, Object> clusterConf) {}

    @Override
    public void validate(String name, Map<String, Object> conf, StormTopology topology) {
        Map<?, ?> requests = (Map<?, ?>) conf.getOrDefault("bench.cpu.percent", Map.of());
        requests.forEach((component, percent) -> {
            if (component.equals("__acker")) {
                conf.put(Config.TOPOLOGY_ACKER_CPU_PCORE_PERCENT, percent);
            } else if (!Utils.isSystemId((String) component)) {
                ComponentCommon common = Utils.getComponentCommon(topology, (String) component);
                Map<String, Object> own = new HashMap<>(Utils.parseJson(common.get_json_conf()));
                own.put(Config.TOPOLOGY_COMPONENT_CPU_PCORE_PERCENT, percent);
                common.set_json_conf(JSONValue.toJSONString(own));
            }
        });
    }
}
