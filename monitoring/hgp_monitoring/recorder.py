"""Remembers what the daemon's state forgets: earlier rounds, and totals over a bounded history."""

import threading
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from hgp_storm.model import DaemonState, Executor, Move, Outcome, Round, Topology
from hgp_storm.model.timeline import Timelines

CPU_KEPT_SECS, CPU_KEPT_WINDOWS = 900.0, 4
"""The longer of the two outlasts a move and the windows that it spoils."""


class LastCpu(NamedTuple):
    at: float
    executors: tuple[Executor, ...]
    cores: Mapping[int, float]


@dataclass(frozen=True)
class MoveTotals:
    """Of the moves under one topology's name, since the daemon started."""

    outcomes: Counter[Outcome] = field(default_factory=Counter)
    restarts: int = 0
    rollbacks: int = 0
    pause_secs: float = 0.0

    def with_outcome(self, outcome: Outcome) -> "MoveTotals":
        return replace(self, outcomes=self.outcomes + Counter([outcome]))

    def with_move(self, move: Move) -> "MoveTotals":
        return replace(
            self,
            restarts=self.restarts + move.restarts,
            rollbacks=self.rollbacks + (move.kind == "rollback"),
            pause_secs=self.pause_secs + (move.pause_secs or 0.0),
        )


@dataclass(frozen=True)
class RecordedState:
    state: DaemonState
    timelines: Timelines
    totals: Mapping[str, MoveTotals]
    """By each name that has a timeline."""

    last_cpu: Mapping[str, LastCpu]
    """By the id of each running topology that was lately measured."""


class Recorder:
    """Must be read at least once a round, or that round is missing from the timelines."""

    def __init__(self, state: Callable[[], DaemonState]) -> None:
        self._state = state
        self._lock = threading.Lock()
        self._round: Round | None = None
        self._saved: Timelines | None = None
        self._timelines = Timelines()
        self._counted: dict[str, set[Outcome]] = {}
        self._totals: dict[str, MoveTotals] = {}
        self._last_cpu: dict[str, LastCpu] = {}

    def read(self) -> RecordedState:
        with self._lock:
            state = self._state()
            if (saved := state.saved_timelines) and saved is not self._saved:
                self._saved, self._timelines = saved, saved.followed_by(self._timelines)
            if state.latest is not None and state.latest is not self._round:
                self._add_round(state.latest, state.window_secs)
            self._add_moves(state)
            return RecordedState(state, self._timelines, dict(self._totals), self._last_cpu)

    def _add_round(self, latest: Round, window_secs: float) -> None:
        self._round, snapshot = latest, latest.snapshot
        self._timelines = self._timelines.with_round(snapshot, latest.plan, latest.decisions)
        self._totals = {n: self._totals.get(n, MoveTotals()) for n in self._timelines.by_name}
        keep_secs = max(CPU_KEPT_SECS, CPU_KEPT_WINDOWS * window_secs)
        self._last_cpu = {
            topology.id: cpu
            for topology in snapshot.running
            if (cpu := self._cpu_of(topology, snapshot.taken_at, keep_secs))
        }

    def _cpu_of(self, topology: Topology, at: float, keep_secs: float) -> LastCpu | None:
        if topology.measurement:
            return LastCpu(at, topology.executors, topology.measurement.cpu)
        last = self._last_cpu.get(topology.id)
        holds = last and at - last.at <= keep_secs and last.executors == topology.executors
        return last if holds else None

    def _add_moves(self, state: DaemonState) -> None:
        """A move's outcome changes when it is undone. Its restarts and pause count only once."""
        for move in state.history:
            totals = self._totals.get(move.topology_name)
            if move.kind == "placement":
                continue
            # Were older moves counted, Prometheus would see them happen again at each restart.
            if not (totals and move.outcome) or (move.finished_at or 0) < state.started_at:
                continue
            counted = self._counted.setdefault(move.id, set())
            if move.outcome not in counted:
                totals = totals if counted else totals.with_move(move)
                self._totals[move.topology_name] = totals.with_outcome(move.outcome)
                counted.add(move.outcome)
