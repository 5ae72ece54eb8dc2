package hgp.hook;

import hgp.store.Json;
import hgp.store.UnreadableException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;

/** A topology's node under {@code steering}: the shares of its spouts, and the layout that they suit. */
final class SteeringOrder {
    private static final int MAX_ID_LENGTH = 200;

    final String id;

    /** By first task. A spout that is not listed draws as Storm does. */
    final Map<Integer, AckerShares> spouts = new HashMap<>();

    private final List<List<Integer>> workers = new ArrayList<>();

    SteeringOrder(Json document, List<Integer> ackerTasks) throws UnreadableException {
        id = document.text("id", MAX_ID_LENGTH);
        for (Json worker : document.objects("workers")) {
            workers.add(worker.integers("executors"));
        }
        for (Json spout : document.objects("spouts")) {
            AckerShares shares = new AckerShares(spout, ackerTasks);
            spout.integers("executors").forEach(executor -> spouts.put(executor, shares));
        }
    }

    /**
     * Whether the same executors share workers. The slots may differ, as they do after a repair.
     *
     * @param slotOfTask of those tasks that this worker sends to, since it knows of no others
     */
    boolean suits(Map<Integer, ?> slotOfTask) {
        Set<Object> slots = new HashSet<>();
        for (List<Integer> executors : workers) {
            Set<Object> own = new HashSet<>();
            executors.forEach(task -> own.add(slotOfTask.get(task)));
            own.remove(null);
            if (own.size() > 1 || (own.size() == 1 && !slots.addAll(own))) {
                return false;
            }
        }
        return true;
    }
}
