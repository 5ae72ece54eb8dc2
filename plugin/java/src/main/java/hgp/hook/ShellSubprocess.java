package hgp.hook;

import java.util.List;
import org.apache.storm.task.ShellBolt;

/** One task's ShellBolt, whose {@code execute} returns long before the subprocess has done the work. */
final class ShellSubprocess {
    final long pid;
    final List<Thread> readerAndWriter;

    private final WorkerInternals internals;
    private final ShellBolt bolt;

    /** Only for a bolt that has been prepared. */
    ShellSubprocess(WorkerInternals internals, ShellBolt bolt) {
        this.internals = internals;
        this.bolt = bolt;
        pid = internals.process(bolt).getPid().longValue();
        readerAndWriter = internals.readerAndWriter(bolt);
    }

    /** The tuples that it has neither acked nor failed, ticks aside. */
    long unanswered() {
        return internals.unanswered(bolt).stream().filter(tuple -> tuple.getSourceTask() >= 0).count();
    }

    /** The tuples on their way to the subprocess, and one for a subprocess that is at work. */
    long inProgress() {
        return internals.unwritten(bolt) + (Procfs.isBusy(pid) ? 1 : 0);
    }
}
