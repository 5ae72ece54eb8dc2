"""Remembers what the daemon's state forgets: earlier costs, and totals over a bounded history."""

import threading
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from hgp_storm.model import DaemonState, Decision, Executor, Move, Outcome, Reason, Round, Topology

MAX_POINTS = 720
"""For each topology: a day of rounds at the default window."""

MAX_POINTS_IN_ALL = 30_000
"""Every open page is sent them after each round, so many topologies get fewer each."""

MAX_SPELLS = 50

CPU_KEPT_SECS, CPU_KEPT_WINDOWS = 900.0, 4
"""The longer of the two outlasts a move and the windows that it spoils."""


class Point(NamedTuple):
    at: float
    cost: float | None
    planned_cost: float | None


class Spell(NamedTuple):
    """Rounds in a row that were decided for one reason, with the sentence of the latest."""

    since: float
    rounds: int
    reason: Reason
    sentence: str


class LastCpu(NamedTuple):
    at: float
    executors: tuple[Executor, ...]
    cores: Mapping[int, float]


@dataclass(frozen=True)
class Past:
    """One topology since the daemon started."""

    points: tuple[Point, ...] = ()
    spells: tuple[Spell, ...] = ()
    outcomes: Counter[Outcome] = field(default_factory=Counter)
    restarts: int = 0
    rollbacks: int = 0
    pause_secs: float = 0.0
    last_cpu: LastCpu | None = None

    def with_cpu(self, topology: Topology, at: float, keep_secs: float) -> "Past":
        last = self.last_cpu
        if topology.measurement:
            last = LastCpu(at, topology.executors, topology.measurement.cpu)
        elif last and (at - last.at > keep_secs or last.executors != topology.executors):
            last = None
        return replace(self, last_cpu=last)

    def with_point(self, point: Point, keep: int) -> "Past":
        return replace(self, points=(*self.points, point)[-keep:])

    def with_decision(self, decision: Decision, at: float) -> "Past":
        earlier, spell = self.spells, Spell(at, 1, decision.reason, decision.sentence)
        if earlier and (last := earlier[-1]).reason is decision.reason:
            earlier, spell = earlier[:-1], spell._replace(since=last.since, rounds=last.rounds + 1)
        return replace(self, spells=(*earlier, spell)[-MAX_SPELLS:])

    def with_outcome(self, outcome: Outcome) -> "Past":
        return replace(self, outcomes=self.outcomes + Counter([outcome]))

    def with_move(self, move: Move) -> "Past":
        return replace(
            self,
            restarts=self.restarts + move.restarts,
            rollbacks=self.rollbacks + (move.kind == "rollback"),
            pause_secs=self.pause_secs + (move.pause_secs or 0.0),
        )


@dataclass(frozen=True)
class Reading:
    state: DaemonState
    pasts: Mapping[str, Past]
    """By the id of each running topology."""


class Recorder:
    """Must be read at least once a round, or that round is missing from the past."""

    def __init__(self, state: Callable[[], DaemonState]) -> None:
        self._state = state
        self._lock = threading.Lock()
        self._round: Round | None = None
        self._counted: dict[str, set[Outcome]] = {}
        self._pasts: dict[str, Past] = {}

    def read(self) -> Reading:
        with self._lock:
            state = self._state()
            if state.latest is not None and state.latest is not self._round:
                self._add_round(state.latest, state.window_secs)
            self._add_moves(state)
            return Reading(state, dict(self._pasts))

    def _add_round(self, latest: Round, window_secs: float) -> None:
        self._round, taken_at = latest, latest.snapshot.taken_at
        keep_secs = max(CPU_KEPT_SECS, CPU_KEPT_WINDOWS * window_secs)
        self._pasts = {
            t.id: self._pasts.get(t.id, Past()).with_cpu(t, taken_at, keep_secs)
            for t in latest.snapshot.running
        }
        keep = min(MAX_POINTS, 1 + MAX_POINTS_IN_ALL // max(1, len(self._pasts)))
        for proposal in latest.plan.proposals:
            if past := self._pasts.get(proposal.topology_id):
                cost = proposal.now.cost if proposal.now else None
                planned_cost = proposal.planned.cost if proposal.planned else None
                point = Point(taken_at, cost, planned_cost)
                self._pasts[proposal.topology_id] = past.with_point(point, keep)
        for decision in latest.decisions:
            if past := self._pasts.get(decision.topology_id):
                self._pasts[decision.topology_id] = past.with_decision(decision, taken_at)

    def _add_moves(self, state: DaemonState) -> None:
        """A move's outcome changes when it is undone. Its restarts and pause count only once."""
        for move in state.history:
            past = self._pasts.get(move.topology_id)
            if move.kind == "placement":
                continue
            # Were older moves counted, Prometheus would see them happen again at each restart.
            if not (past and move.outcome) or (move.finished_at or 0) < state.started_at:
                continue
            counted = self._counted.setdefault(move.id, set())
            if move.outcome not in counted:
                past = past if counted else past.with_move(move)
                self._pasts[move.topology_id] = past.with_outcome(move.outcome)
                counted.add(move.outcome)
