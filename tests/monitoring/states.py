"""Daemon states for tests, with plans made by the real planner."""

import time
from dataclasses import replace

from hgp_storm.deciding import Decider
from hgp_storm.model import DaemonState, Move, Outcome, Round, Step
from hgp_storm.model.cluster import Cordon
from hgp_storm.model.steering_change import SteeringChange, SteeringOutcome
from hgp_storm.planning import make_plan
from hgp_storm.settings import Settings
from tests.support.snapshots import Job, ad_pipeline, nodes, snapshot
from tests.support.steering import steerable

WINDOW_SECS = 15
CORDON = Cordon(host="node1", rack="rack0", since=1000.0, actor="ana@ops", reason="new disk")


def planned(snapshot, explain=True, **planning):
    """A round of a dry run that has seen the same for long enough."""
    settings = Settings().changed("planning", **planning)
    plan, decider = make_plan(snapshot, settings, explain=explain), Decider(settings)
    facts = {"history": (), "paused": False, "moving": None, "authority": "dry-run"}
    for windows_ago in reversed(range(5)):
        at = snapshot.taken_at - 120 * windows_ago
        seen = snapshot.model_copy(update={"taken_at": at})
        decisions = decider.decide(seen, plan, now=at, **facts)
    return Round(snapshot, plan, decisions, solve_secs=0.2)


def aged(latest, secs=0.0):
    """The round, as if it had been made that long ago."""
    snapshot = latest.snapshot.model_copy(update={"taken_at": time.time() - secs})
    return replace(latest, snapshot=snapshot)


def altered(latest, name, **changes):
    """The round, with some fields of one topology changed."""
    topologies = tuple(
        topology.model_copy(update=changes) if topology.name == name else topology
        for topology in latest.snapshot.topologies
    )
    return replace(latest, snapshot=latest.snapshot.model_copy(update={"topologies": topologies}))


def resubmitted(latest, name):
    """A round in which the topology of that name has a new id."""
    return planned(altered(latest, name, id=f"{name}-again").snapshot)


def finished_move(proposal, id="move-1", secs_ago=0.0, **changes):
    """It paused the topology for 12 s."""
    end = time.time() - secs_ago
    move = Move(
        id=id,
        topology_id=proposal.topology_id,
        topology_name=proposal.topology_name,
        requested_workers=proposal.requested_workers,
        before=proposal.before,
        after=proposal.after,
        reason="The gain has lasted for 3 windows.",
        actor="tests",
        started_at=end - 12,
        step=Step.VERIFY,
        paused_at=end - 12,
        resumed_at=end,
        predicted_gain=0.6,
        measured_gain=0.57,
        outcome=Outcome.MOVED,
        finished_at=end,
    )
    return move.model_copy(update=changes)


def steered_state():
    """Fields of a leader whose one topology was steered, after a try that was undone."""
    cluster = snapshot(nodes(4), Job("acked", ad_pipeline(), acked=True))
    latest = planned(steerable(cluster, steered=True))
    undone = SteeringChange(
        id="undone",
        topology_id=cluster.topologies[0].id,
        topology_name="acked",
        reason="it has opted in",
        actor="tests",
        started_at=1000.0,
        predicted_gain=0.3,
    ).ended(SteeringOutcome.UNDONE, "latency rose from <b>5</b> to 90 ms")
    kept = undone.model_copy(update={"id": "kept", "started_at": 2000.0, "measured_gain": 0.27})
    steerings = undone, kept.ended(SteeringOutcome.STEERED, "verified")
    return {"authority": "apply", "leader": True, "latest": aged(latest), "steerings": steerings}


def busy_state(latest):
    """Fields of a leader with a failed and an undone move behind it, and a third under way."""
    proposal = max(latest.plan.proposals, key=lambda proposal: proposal.gain)
    failed = finished_move(proposal, "failed", 240, outcome=Outcome.FAILED)
    undone = finished_move(proposal, "undone", 120, outcome=Outcome.ROLLED_BACK)
    rollback = finished_move(proposal, "rollback", 60, kind="rollback", undoes=undone.id)
    unfinished = {"step": Step.DRAIN, "outcome": None, "resumed_at": None, "finished_at": None}
    return {
        "authority": "apply",
        "leader": True,
        "latest": aged(latest),
        "cordons": (CORDON,),
        "history": (failed, undone, rollback),
        "move": finished_move(proposal, "again", **unfinished),
    }


class FakeDaemon:
    """Holds the state that `serve` asks for, and that the test changes."""

    def __init__(self):
        now = time.time()
        self.state = DaemonState("dry-run", WINDOW_SECS, started_at=now - 3600, beat_at=now)

    def __call__(self):
        return self.state

    def update(self, **changes):
        self.state = replace(self.state, **changes)
