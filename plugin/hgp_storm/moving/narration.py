"""A move in words."""

from collections.abc import Iterator

from hgp_storm.model import Move, Outcome, Step
from hgp_storm.model.steering_change import SteeringChange, SteeringOutcome
from hgp_storm.wording import plural

_STEPS = {
    Step.PAUSE: "pausing its spouts",
    Step.DRAIN: "waiting for its tuples to drain",
    Step.ASSIGN: "handing the new layout to Nimbus",
    Step.RECALL: "taking the new layout back from Nimbus",
    Step.START: "waiting for its new workers",
    Step.RESUME: "resuming its spouts",
    Step.VERIFY: "checking that it runs well",
}
_STEERING = {
    None: "acks steered, not yet verified",
    SteeringOutcome.STEERED: "acks steered",
    SteeringOutcome.UNDONE: "steering undone",
    SteeringOutcome.TURNED_OFF: "steering turned off",
    SteeringOutcome.OPTED_OUT: "steering ended",
}


def narrate(move: Move) -> str:
    if move.finished_at is None:
        # One that undoes a failed start finds the topology paused already.
        paused_before = move.paused_at is not None and move.paused_at < move.started_at
        if move.undoes and move.step is (Step.ASSIGN if paused_before else Step.PAUSE):
            return f"rolling back ({move.reason}): {_STEPS[move.step]}"
        so_far = f" (after {sum(move.step_secs.values()):.1f} s)" if move.step_secs else ""
        return _STEPS[move.step] + so_far
    if move.kind == "placement":
        return f"{result(move)} in {plural(len(move.after), 'worker')}, {move.detail}"
    facts = [f"{move.restarts} of {len(move.before)} workers restarted"]
    if move.pause_secs is not None:
        steps = (
            f"{step} {secs:.1f}" for step, secs in move.step_secs.items() if step != Step.VERIFY
        )
        facts.append(
            ": ".join(filter(None, [f"paused for {move.pause_secs:.1f} s", ", ".join(steps)]))
        )
    if move.measured_gain is not None and move.predicted_gain is not None:
        facts.append(f"gain {move.measured_gain:.0%}, predicted {move.predicted_gain:.0%}")
    return f"{result(move)}: {account(move)} ({'; '.join(facts)})"


def narrate_steering(change: SteeringChange) -> str:
    gains = {"predicted": change.predicted_gain, "measured": change.measured_gain}
    known = ", ".join(f"{kind} {gain:.0%}" for kind, gain in gains.items() if gain is not None)
    return steering_result(change) + (f" (gain: {known})" if known else "")


def steering_result(change: SteeringChange) -> str:
    return ": ".join(filter(None, [_STEERING[change.outcome], change.detail]))


def account(move: Move) -> str:
    """Its detail, and what the restart of its workers may have cost."""
    return "; ".join(filter(None, [move.detail, *risks(move)]))


def risks(move: Move) -> Iterator[str]:
    if not move.assigned:
        return
    if pending := move.pending_after_drain:
        yield f"the drain ended with {plural(pending, 'tuple')} pending, which may be repeated"
    if move.uncommitted_after_drain:
        yield "a Kafka spout did not commit, so it may repeat records"
    if sent := move.sent_after_drain:
        yield f"at least {plural(sent, 'tuple')} sent after the drain may be lost"


def result(move: Move) -> str:
    if move.outcome is not Outcome.MOVED:
        return str(move.outcome).replace("_", " ")
    if move.kind == "placement":
        return "placed"
    if move.kind == "hook":
        return "hook removed again" if move.undoes else "hook added"
    return "earlier layout restored" if move.undoes else "moved"
