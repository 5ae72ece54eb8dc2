package hgp.scheduler;

import hgp.store.Codec;
import hgp.store.Json;
import hgp.store.UnreadableException;
import java.util.Locale;

/** What Nimbus needs of a node under {@code moves}. hgp_storm.model.Move is the whole schema. */
final class MoveRecord {
    /** For a record that names no deadline, or cannot be read. */
    static final long DEFAULT_RESUME_AFTER_SECS = 600;

    final long resumeAfterSecs;

    /** Whether the move has paused its topology, and has yet to activate it again. */
    final boolean holdsPause;

    final String id;
    final String historyPath;
    private final String step;
    private final Json json;

    MoveRecord(Json json) throws UnreadableException {
        this.json = json;
        id = json.text("id");
        step = json.text("step");
        holdsPause = json.flag("was_active") && !step.equals("verify");
        resumeAfterSecs = json.has("resume_after_secs") ? json.number("resume_after_secs") : DEFAULT_RESUME_AFTER_SECS;
        long startedMs = (long) Math.rint(json.decimal("started_at") * 1000);
        historyPath = String.format(Locale.ROOT, "history/%015d-%s", startedMs, Codec.escape(id));
    }

    /** @param orderApplied whether the scheduler has taken the move's layout, which the record may not say yet */
    Json asInterrupted(boolean orderApplied, long nowMs) {
        if (orderApplied) {
            json.with("assigned", true);
        }
        return json.with("outcome", "interrupted")
                .with("detail", "Nimbus resumed it, since nobody went on from the step " + step)
                .with("resumed_at", nowMs / 1000.0)
                .with("finished_at", nowMs / 1000.0);
    }
}
