"""Whether the daemon is alive, and whether what it shows can be believed."""

from hgp_storm.model import DaemonState, Round

SILENT_LOOP_SECS = 300.0
"""A loop does not turn during a solve, and the first solve may have to compile."""

MISSED_WINDOWS = 3
LEAST_PATIENCE_SECS = 30.0


def fresh_round(state: DaemonState, now: float) -> Round | None:
    """The latest round, unless several more should have followed it by now."""
    if state.latest is None:
        return None
    patience = max(MISSED_WINDOWS * state.window_secs, LEAST_PATIENCE_SECS)
    # A round is one solve old when it appears, and stands until the next solve ends.
    deadline = state.latest.snapshot.taken_at + patience + 2 * state.latest.solve_secs
    return state.latest if now <= deadline else None


def why_unhealthy(state: DaemonState, now: float) -> str | None:
    """Only faults that a restart would mend. An outage of Nimbus or ZooKeeper is not one."""
    silence = now - state.beat_at
    if silence > SILENT_LOOP_SECS:
        return f"the daemon's loop has not turned for {silence:.0f} s"
    return None


def why_unready(state: DaemonState, now: float) -> str | None:
    if fault := why_unhealthy(state, now) or state.problem:
        return fault
    if state.latest is None:
        return "the first window is still being measured or planned"
    if fresh_round(state, now) is None:
        return f"the latest round is {now - state.latest.snapshot.taken_at:.0f} s old"
    return None
