package hgp.hook;

import java.lang.reflect.Field;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.util.ArrayList;
import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.apache.storm.spout.ISpout;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The acked offsets of one of storm-kafka-client's spouts. It commits when it is deactivated, which is before
 * the last acks, and a spout that took its place would read those records again.
 *
 * <p>The classes come in the topology's jar, so they are known by name. Only the spout's thread may use them.
 */
final class KafkaOffsets {
    private static final Logger LOG = LoggerFactory.getLogger(KafkaOffsets.class);
    private static final String SPOUT_CLASS = "org.apache.storm.kafka.spout.KafkaSpout";

    private final Object spout;
    private final Field managers;
    private final Method nextCommit;
    /** Not the public deactivate, which a subclass may not expect twice. */
    private final Method commit;
    private boolean failing;

    private KafkaOffsets(Object spout, Class<?> type) throws ReflectiveOperationException {
        this.spout = spout;
        managers = type.getDeclaredField("offsetManagers");
        managers.setAccessible(true);
        commit = type.getDeclaredMethod("commitIfNecessary");
        commit.setAccessible(true);
        nextCommit = Class.forName(type.getPackageName() + ".internal.OffsetManager", false, type.getClassLoader())
                .getMethod("findNextCommitOffset", String.class);
    }

    /** Of the spout itself, or of the spouts that it wraps in its fields. */
    static List<KafkaOffsets> within(Object spout) {
        List<KafkaOffsets> found = new ArrayList<>();
        try {
            search(spout, Collections.newSetFromMap(new IdentityHashMap<>()), found);
        } catch (ReflectiveOperationException | RuntimeException | LinkageError failure) {
            LOG.warn("hgp cannot tell whether {} has offsets to commit", spout.getClass().getName(), failure);
        }
        return found;
    }

    private static void search(Object spout, Set<Object> seen, List<KafkaOffsets> found)
            throws ReflectiveOperationException {
        if (!(spout instanceof ISpout) || !seen.add(spout)) {
            return;
        }
        for (Class<?> type = spout.getClass(); type != null; type = type.getSuperclass()) {
            if (type.getName().equals(SPOUT_CLASS)) {
                found.add(new KafkaOffsets(spout, type));
                return;
            }
            for (Field field : type.getDeclaredFields()) {
                if (!Modifier.isStatic(field.getModifiers()) && field.trySetAccessible()) {
                    search(field.get(spout), seen, found);
                }
            }
        }
    }

    /** Offsets after a record that waits for its retry do not count: no commit can take them, so waiting is no use. */
    boolean canCommit() {
        try {
            Map<?, ?> byPartition = (Map<?, ?>) managers.get(spout);
            // A wrapper need not have opened it.
            for (Object manager : byPartition == null ? List.of() : byPartition.values()) {
                if (nextCommit.invoke(manager, "") != null) {
                    return true;
                }
            }
            return false;
        } catch (ReflectiveOperationException failure) {
            complain(failure);
            return true;
        }
    }

    /** Takes as long as the broker does. After a failure the offsets are still there to commit. */
    void commit() {
        try {
            commit.invoke(spout);
            failing = false;
        } catch (ReflectiveOperationException failure) {
            complain(failure);
        }
    }

    private void complain(Exception failure) {
        if (!failing) {
            LOG.warn("hgp cannot commit the offsets of {}, and keeps trying", spout.getClass().getName(), failure);
        }
        failing = true;
    }
}
