package org.apache.storm.jdbc.trident.state;

import java.util.Map;
import org.apache.storm.task.IMetricsContext;
import org.apache.storm.trident.state.ReadOnlyState;
import org.apache.storm.trident.state.State;
import org.apache.storm.trident.state.StateFactory;

/** Stands in for that of storm-jdbc, of which hgp knows only the name. */
public class JdbcStateFactory implements StateFactory {
    public State makeState(Map<String, Object> conf, IMetricsContext metrics, int index, int count) {
        return new ReadOnlyState();
    }
}
