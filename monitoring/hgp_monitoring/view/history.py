"""Moves, steering and earlier rounds in the view."""

from hgp_monitoring.view.topology import Json
from hgp_storm.model import Move
from hgp_storm.model.steering_change import SteeringChange
from hgp_storm.model.timeline import Timeline
from hgp_storm.moving.narration import account


def move_view(move: Move) -> Json:
    fields = {
        "id", "kind", "topology_id", "topology_name", "reason", "step", "outcome",
        "started_at", "finished_at", "predicted_gain", "measured_gain",
    }  # fmt: skip
    return {
        **move.model_dump(mode="json", include=fields),
        "detail": account(move),
        "step_at": max(move.step_started_at, move.started_at),
        "restarts": move.restarts,
        "pause_secs": move.pause_secs,
    }


def steering_view(change: SteeringChange) -> Json:
    fields = {
        "id", "topology_id", "topology_name", "reason", "outcome", "detail", "started_at",
        "predicted_gain", "measured_gain",
    }  # fmt: skip
    return change.model_dump(mode="json", include=fields)


def timeline_view(timeline: Timeline | None) -> Json:
    if timeline is None:
        return {"timeline": [], "decisions": [], "resubmitted_at": []}
    return {
        "timeline": [point._asdict() for point in timeline.points],
        "decisions": [decision.model_dump() for decision in reversed(timeline.decisions)],
        "resubmitted_at": timeline.resubmitted_at,
    }
