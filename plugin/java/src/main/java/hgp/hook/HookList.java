package hgp.hook;

import java.util.AbstractList;
import java.util.ArrayList;
import java.util.List;
import org.apache.storm.hooks.ITaskHook;

/**
 * Takes the place of a task's list of hooks, and leaves out hgp's for the events that are skipped.
 *
 * <p>Storm asks once for each event whether the list is empty. If not, it builds a record of the event and walks the
 * list, which costs more than the counting does. Other hooks get every event, in their own order.
 *
 * <p>It does not extend ArrayList: an override would keep the quick compiler from inlining that class anywhere.
 */
final class HookList extends AbstractList<ITaskHook> {
    private final ArrayList<ITaskHook> hooks;
    private final ITaskHook own;
    private final Thinning thinning;
    private int sizeWhenSkipping;

    /** @param own which Storm has yet to add */
    HookList(List<ITaskHook> earlier, ITaskHook own, Thinning thinning) {
        hooks = new ArrayList<>(earlier);
        this.own = own;
        this.thinning = thinning;
        putOwnLast();
    }

    @Override
    public boolean isEmpty() {
        return thinning.continuesGap() || thinning.startsGap() ? sizeWhenSkipping == 0 : hooks.isEmpty();
    }

    @Override
    public int size() {
        return thinning.isInGap() ? sizeWhenSkipping : hooks.size();
    }

    @Override
    public ITaskHook get(int index) {
        return hooks.get(index);
    }

    @Override
    public void add(int index, ITaskHook hook) {
        hooks.add(index, hook);
        putOwnLast();
    }

    @Override
    public ITaskHook set(int index, ITaskHook hook) {
        ITaskHook replaced = hooks.set(index, hook);
        putOwnLast();
        return replaced;
    }

    @Override
    public ITaskHook remove(int index) {
        ITaskHook removed = hooks.remove(index);
        putOwnLast();
        return removed;
    }

    private void putOwnLast() {
        boolean listed = hooks.remove(own);
        sizeWhenSkipping = hooks.size();
        if (listed) {
            hooks.add(own);
        }
    }
}
