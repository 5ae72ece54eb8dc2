package hgp.local;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.apache.storm.Config;
import org.apache.storm.generated.StormTopology;
import org.apache.storm.nimbus.ITopologyValidator;

/**
 * Adds the local cluster's task hooks to a topology's own, which would otherwise replace them.
 *
 * <p>An empty list stays empty: it is how a topology asks to run without any hook.
 */
public final class KeepClusterHooks implements ITopologyValidator {
    private List<?> clusterHooks = List.of();

    @Override
    public void prepare(Map<String, Object> clusterConf) {
        clusterHooks = hooksIn(clusterConf);
    }

    @Override
    public void validate(String name, Map<String, Object> conf, StormTopology topology) {
        List<Object> hooks = new ArrayList<>(hooksIn(conf));
        if (!hooks.isEmpty()) {
            clusterHooks.stream().filter(hook -> !hooks.contains(hook)).forEach(hooks::add);
            conf.put(Config.TOPOLOGY_AUTO_TASK_HOOKS, hooks);
        }
    }

    private static List<?> hooksIn(Map<String, Object> conf) {
        Object hooks = conf.get(Config.TOPOLOGY_AUTO_TASK_HOOKS);
        return hooks instanceof List ? (List<?>) hooks : List.of();
    }
}
