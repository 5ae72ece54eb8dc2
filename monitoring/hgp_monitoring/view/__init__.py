"""What the page shows, as a JSON document. docs/monitoring.md describes the fields."""

import json
from collections.abc import Mapping

from hgp_monitoring.health import fresh_round
from hgp_monitoring.loads import node_loads, nodes_by_supervisor
from hgp_monitoring.recorder import LastCpu, RecordedState
from hgp_monitoring.view.topology import Json, topology_view
from hgp_storm.model import Move, Node, Plan, Snapshot
from hgp_storm.model.steering_change import SteeringChange
from hgp_storm.model.timeline import Timeline, Timelines
from hgp_storm.moving.narration import account

__all__ = ["daemon_view", "plan_view"]

_EMPTY: Json = {
    "format": "hgp-view",
    "version": 1,
    "taken_at": None,
    "daemon": None,
    "plan": None,
    "nodes": [],
    "topologies": [],
    "move": None,
    "moves": [],
    "steerings": [],
}


def plan_view(snapshot: Snapshot, plan: Plan) -> str:
    return _document(_cluster(snapshot, plan, {}, Timelines()))


def daemon_view(reading: RecordedState, now: float) -> str:
    """It holds no ages, only times, so it stays the same for as long as nothing happens."""
    state, latest = reading.state, reading.state.latest
    cluster = (
        _cluster(latest.snapshot, latest.plan, reading.last_cpu, reading.timelines)
        if latest
        else {}
    )
    doings = {
        "daemon": {
            "authority": state.authority,
            "leader": state.leader,
            "paused": state.paused,
            "window_secs": state.window_secs,
            "stale": latest is not None and fresh_round(state, now) is None,
            "problem": state.problem,
        },
        "move": _move(state.move) if state.move else None,
        "moves": [_move(move) for move in reversed(state.history) if move.outcome],
        "steerings": [_steering(change) for change in reversed(state.steerings)],
    }
    return _document(cluster | doings)


def _document(fields: Json) -> str:
    return json.dumps(_EMPTY | fields, separators=(",", ":"))


def _cluster(
    snapshot: Snapshot, plan: Plan, last_cpu: Mapping[str, LastCpu], timelines: Timelines
) -> Json:
    loads, nodes = node_loads(snapshot, last_cpu), nodes_by_supervisor(snapshot)
    proposals = {proposal.topology_id: proposal for proposal in plan.proposals}
    topologies = [
        topology_view(topology, proposals.get(topology.id), nodes)
        | _past(timelines.by_name.get(topology.name))
        for topology in snapshot.running
    ]
    return {
        "taken_at": snapshot.taken_at,
        "plan": plan.model_dump(include={"mode", "engine", "enforced_levels", "what_if"}),
        "nodes": [_node(node, loads[node.host]) for node in snapshot.nodes],
        "topologies": sorted(topologies, key=lambda t: (-(t["now"]["cost"] or 0), t["name"])),
    }


def _node(node: Node, load: float | None) -> Json:
    zones = {s.numa_zone for s in node.supervisors if s.numa_zone is not None}
    return {
        **node.model_dump(include={"host", "rack", "cores", "blacklisted"}),
        "sockets": [s.id for s in node.hardware.sockets] if node.hardware else sorted(zones),
        "load": load,
    }


def _past(past: Timeline | None) -> Json:
    if past is None:
        return {"timeline": [], "decisions": []}
    return {
        "timeline": [point._asdict() for point in past.points],
        "decisions": [each.model_dump() for each in reversed(past.decisions)],
    }


def _move(move: Move) -> Json:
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


def _steering(change: SteeringChange) -> Json:
    fields = {
        "id", "topology_id", "topology_name", "reason", "outcome", "detail", "started_at",
        "predicted_gain", "measured_gain",
    }  # fmt: skip
    return change.model_dump(mode="json", include=fields)
