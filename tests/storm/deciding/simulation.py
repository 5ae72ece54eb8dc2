"""A cluster on a fake clock, run by the real planner and decider and watched by a checker."""

import random
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from hgp_storm.deciding import Decider
from hgp_storm.model import Move, Outcome, Reason, Snapshot, Worker, missing_from
from hgp_storm.planning import make_plan
from hgp_storm.settings import Settings
from tests.support.plans import CEILING, after_move, check_move, cpu_by_supervisor, true_cost
from tests.support.snapshots import running, snapshot

ROUND_SECS = 120
COOLDOWN_SECS = 600
MAX_RESTARTS = 4
QUIET_UNTIL_SECS = 4 * 3600
SETTINGS = Settings(
    # Several scenarios turn on two workers that share a node.
    planning={"effort": 0.05, "max_node_share": 1},
    deciding={
        "cooldown_secs": COOLDOWN_SECS,
        "max_restarts": MAX_RESTARTS,
        "quiet_hours": ["03:00-04:00"],
    },
)


@dataclass
class Weather:
    """What the world is like in one round."""

    jobs: list
    lost: frozenset = frozenset()
    silent: frozenset = frozenset()
    paused: bool = False
    outcome: Outcome = Outcome.MOVED
    """What would become of a move begun now."""

    restarts_daemon: bool = False


class Made(NamedTuple):
    round: int
    reason: Reason
    move: Move


@dataclass
class Simulation:
    machines: tuple
    weather: object
    """A function from the number of a round to its `Weather`."""

    seed: int = 0
    noise: float = 0.05
    made: list = field(default_factory=list)
    reasons: Counter = field(default_factory=Counter)
    round: int = 0

    def __post_init__(self):
        self._rng = random.Random(self.seed)
        self._decider = Decider(SETTINGS)
        first = snapshot(self.machines, *self.weather(0).jobs)
        self.layouts = {topology.name: topology.workers for topology in first.topologies}

    def run(self, rounds):
        for _ in range(rounds):
            self._turn(self.weather(self.round))
            self.round += 1
        return self

    def truth(self):
        """The cluster as it is, without noise."""
        return self._observe(self.weather(self.round), noise=None)

    def moves_since(self, first_round):
        return [made for made in self.made if made.round >= first_round]

    def _turn(self, weather):
        if weather.restarts_daemon:
            self._decider = Decider(SETTINGS)
        self._repair(weather.lost)
        seen = self._observe(weather, lambda: 1 + self._rng.uniform(-self.noise, self.noise))
        seen = seen.model_copy(update={"topologies": [_heard(t, weather) for t in seen.topologies]})
        # A move takes the round after its own, and only then enters the history.
        moving = next((made.move for made in self.moves_since(self.round - 1)), None)
        plan = make_plan(seen, SETTINGS, held_back=self._decider.held_back, explain=False)
        decisions = self._decider.decide(
            seen,
            plan,
            history=[made.move for made in self.made if made.move is not moving],
            now=seen.taken_at,
            paused=weather.paused,
            moving=moving,
            authority="apply",
        )
        assert [d.topology_id for d in decisions] == [t.id for t in seen.topologies]
        assert all(d.sentence.endswith(".") for d in decisions)
        self.reasons.update(decision.reason for decision in decisions)
        for job, proposal, decision in zip(weather.jobs, plan.proposals, decisions, strict=True):
            if decision.moves:
                self._check_gates(weather, job, proposal)
                self._check_worth(job, proposal, decision.reason)
                self._move(proposal, decision.reason, weather.outcome)

    def _observe(self, weather, noise):
        alive = tuple(node for node in self.machines if node.host not in weather.lost)
        topologies = [running(job, self.layouts[job.name], alive, noise) for job in weather.jobs]
        return Snapshot(taken_at=self.round * ROUND_SECS, nodes=alive, topologies=topologies)

    def _repair(self, lost):
        """As Storm does, restart a lost worker on whichever slot is free."""
        taken = {worker.slot for layout in self.layouts.values() for worker in layout}
        free = [
            (supervisor.id, port)
            for node in self.machines
            for supervisor in node.supervisors
            for port in supervisor.ports
            if node.host not in lost and (supervisor.id, port) not in taken
        ]
        free.sort(key=lambda slot: slot[1], reverse=True)

        def restarted(worker):
            supervisor, port = free.pop()
            return Worker(supervisor=supervisor, port=port, executors=worker.executors)

        for name, layout in self.layouts.items():
            self.layouts[name] = tuple(restarted(w) if w.supervisor in lost else w for w in layout)

    def _check_gates(self, weather, job, proposal):
        now = self.round * ROUND_SECS
        assert job.managed and not weather.paused
        assert not self.moves_since(self.round - 1), "two moves at a time"
        assert not QUIET_UNTIL_SECS - 3600 <= now % 86400 < QUIET_UNTIL_SECS
        assert 0 < len(missing_from(proposal.after, self.layouts[job.name])) <= MAX_RESTARTS
        assert len(proposal.after) == job.workers
        for earlier in range(self.round - 2, self.round + 1):
            assert earlier >= 0 and job.name not in self.weather(earlier).silent
        for _, _, move in self.made:
            if move.topology_name == job.name:
                assert now - move.finished_at >= COOLDOWN_SECS
                if move.outcome is Outcome.ROLLED_BACK:
                    assert _portless(move.after) != _portless(proposal.after)

    def _check_worth(self, job, proposal, reason):
        before = self.truth()
        after = after_move(before, job, proposal.after)
        check_move(before, after, proposal.topology_id, cpu_slack=2 * self.noise)
        if reason is Reason.RELIEVE_OVERLOAD:
            assert overload(after) < overload(before)
        else:
            costs = [true_cost(s.topology(proposal.topology_id), s.nodes) for s in (before, after)]
            assert costs[1] < 0.93 * costs[0]

    def _move(self, proposal, reason, outcome):
        now = self.round * ROUND_SECS
        move = Move(
            id=f"move{self.round}",
            topology_id=proposal.topology_id,
            topology_name=proposal.topology_name,
            requested_workers=proposal.requested_workers,
            before=proposal.before,
            after=proposal.after,
            reason=reason,
            actor="simulation",
            started_at=now,
            finished_at=now + ROUND_SECS,
            outcome=outcome,
        )
        self.made.append(Made(self.round, reason, move))
        if outcome is Outcome.MOVED:
            self.layouts[proposal.topology_name] = proposal.after


def overload(cluster):
    load = cpu_by_supervisor(cluster.topologies)
    return sum(max(0, load[node.host] - CEILING * node.cores) for node in cluster.nodes)


def _heard(topology, weather):
    if topology.name not in weather.silent:
        return topology
    unknown = {"measurement": None, "unmeasured_because": "a worker is silent"}
    return topology.model_copy(update=unknown)


def _portless(layout):
    return {(worker.supervisor, worker.executors) for worker in layout}
