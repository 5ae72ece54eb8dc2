"""One search, from the running layout and from a fresh partition."""

import math

import numpy as np

from hgp_storm.model import Layout
from hgp_storm.planning.case import Case
from hgp_storm.planning.cluster import Bookings
from hgp_storm.planning.constraints import Constraints
from hgp_storm.planning.search import drafts
from hgp_storm.planning.search.annealing import anneal
from hgp_storm.planning.search.partition import partition
from hgp_storm.planning.search.problem import make_problem
from hgp_storm.planning.search.room import Brief, Room
from hgp_storm.planning.search.state import Problem

# Work is counted in cells of arrays, not in seconds, so that a plan can be repeated exactly.
_WORK_FOR_A_CLUSTER = 3e9
# Partitioning takes its part of that first, but leaves this much.
_PARTITIONING_EACH = 1.5e5
_LEAST_WORK = 1e9
# The steps for each executor past which another try finds more than a longer one; the most tries.
_TRIES = 500, 4
# The first workers that a try happens to change tend to use up a cap on restarts for good.
_TRIES_UNDER_A_CAP = 10, 12


class Search:
    """`share` is the topology's part of the work that a whole cluster gets."""

    def __init__(
        self, case: Case, constraints: Constraints, bookings: Bookings, share: float
    ) -> None:
        self._case, self._constraints, self._bookings = case, constraints, bookings
        self._share = share

    def room(self, brief: Brief) -> Room:
        return Room(self._case, self._constraints, self._bookings, brief)

    def run(
        self, brief: Brief, *, afresh: bool = True, from_running: bool = True, effort: float = 1.0
    ) -> Layout | None:
        """The best layout found within the rules, which may be the one that runs."""
        room = self.room(brief)
        workers = drafts.thawed(room)
        if not len(workers):
            return None
        gathered = room.gather()
        supervisors = np.unique(np.concatenate([room.homes, gathered, room.spares()]))
        running = drafts.as_it_runs(room, supervisors, gathered)
        starts = [running] if from_running else []
        if afresh and (groups := partition(room, gathered)) is not None:
            sites = np.searchsorted(supervisors, gathered)
            starts.append(drafts.matched(room, running, sites, groups))

        problem = make_problem(room, supervisors)
        rng = np.random.default_rng(self._case.settings.planning.seed)
        steps = self._steps(problem, effort)
        each, most = _TRIES if brief.most_restarts is None else _TRIES_UNDER_A_CAP
        tries = min(max(steps // (each * len(room.demands)), 1), most)
        found = [anneal(problem, start, workers, steps // tries, rng) for start in starts * tries]
        energy, best = min(found, key=lambda result: result[0], default=(np.inf, running))
        if energy == np.inf:
            return None
        return drafts.with_ports(room, best, supervisors, self._bookings)

    def _steps(self, problem: Problem, effort: float) -> int:
        executors, workers = len(problem.executors.home), len(problem.terms.home_site)
        tables = 2 + len(problem.channels.total) + len(problem.components.fluid) / 4
        edges = len(problem.executors.neighbours) / executors
        step = 200 + tables * workers * (workers / 4 + 8) + 8 * edges
        left = self._share * _WORK_FOR_A_CLUSTER - executors * _PARTITIONING_EACH
        affordable = max(left, self._share * _LEAST_WORK) / step
        steps = min(affordable, math.prod(_TRIES) * executors)
        return round(steps * effort * self._case.settings.planning.effort)
