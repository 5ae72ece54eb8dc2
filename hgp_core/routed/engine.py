"""Sharing the work among starts and tries, and giving the best parts their leaves."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from hgp_core.errors import NoPlacementFoundError
from hgp_core.problem import UNPINNED, Indices, RoutedProblem
from hgp_core.routed.cooling import Annealer, Result
from hgp_core.routed.model import Model, build_model
from hgp_core.routed.starts import Partitioner, Starts
from hgp_core.routed.state import Draft
from hgp_core.search import Search

# Work is counted in cells of arrays, not in seconds, so that a seed gives one answer.
_WORK = 4.5e8
_LENGTH = {"fast": 0.1, "default": 1.0, "strong": 10.0}
# The steps for each task past which another try finds more than a longer one; the most tries.
_TRIES = 500, 4
# The first leaves that a try happens to change tend to use up a cap on restarts for good.
_TRIES_UNDER_A_CAP = 25, 40
# Of the steps, for the start itself, where there is time for only one try.
_TRIAL_SHARE = 0.08
# A run this long has taken what a fresh start offers, or is stuck. Then a second one finds more.
_STEPS_TO_SETTLE = 75_000
_PAIRINGS = 3


def place(
    problem: RoutedProblem, search: Search, partition: Partitioner, effort: float, *, polish: bool
) -> Indices:
    """Without `polish`, the partitioner decides, and annealing only mends the rules that it broke.

    Under a cap on restarts, which it does not know, it is not asked.
    """
    if np.isin(problem.start, problem.frozen).all():
        return problem.start
    if problem.most_leaves <= len(problem.frozen):
        raise NoPlacementFoundError("no placement was found: no leaf may take the tasks")
    model, site_of = build_model(problem)
    starts = Starts(problem, model, site_of)
    steps, present = round(_LENGTH[search.preset] * _steps(model, effort)), starts.present()
    annealer = Annealer(problem, model, search, present)
    found = [annealer.run(present, 0)]
    if problem.most_restarts < np.count_nonzero(model.home_count):
        found += _tries(annealer, [present], steps, *_TRIES_UNDER_A_CAP)
    elif polish:
        fresh = starts.partitioned(np.zeros_like(model.home), partition, rough=True) or present
        # Single steps cannot empty a group: only the last parts to leave it gain enough.
        # But parts that break the rules, as overfull ones do, only seem cheap.
        gathered = starts.gathered()
        if found[0].energy < np.inf and (gathered.site != present.site).any():
            fresh = min(fresh, gathered, key=annealer.cost)
        found += _tries(annealer, [present, fresh], steps, *_TRIES)
    else:
        rank = np.zeros_like(model.home)
        for _ in range(_PAIRINGS):
            draft = starts.partitioned(rank, partition, rough=False) or present
            found.append(annealer.run(draft, steps, only_repair=True))
            rank = found[-1].draft.part
    best = min(found, key=lambda result: result.energy)
    if best.energy == np.inf:
        raise NoPlacementFoundError(
            "no placement was found, though none is proven impossible: the limits and rules are "
            "very tight. Try more effort, another seed or a little more room"
        )
    return _on_leaves(problem, best.draft, site_of)


def _tries(
    annealer: Annealer, drafts: list[Draft], steps: int, each: int, most: int
) -> Iterator[Result]:
    tries = min(max(steps // (each * len(drafts[0].part)), 1), most)
    if tries == 1 and len(drafts) > 1:
        yield (trial := annealer.run(drafts[0], round(_TRIAL_SHARE * steps)))
        # A fresh start has more left to win, which about pays for its restarts and its faults.
        if trial.energy >= annealer.cost(drafts[1]):
            runs = 2 if steps >= 2 * _STEPS_TO_SETTLE else 1
            yield from (fresh := [annealer.run(drafts[1], steps // runs) for _ in range(runs)])
            if min(each.energy for each in fresh) < np.inf:
                return
        drafts = drafts[:1]
    for draft in drafts * tries:
        yield annealer.run(draft, steps // tries)


def _steps(model: Model, effort: float) -> float:
    tasks, parts = len(model.home), len(model.frozen)
    lines = 2 + len(model.flows) / 2 + len(model.pools) + len(model.limits) + len(model.exclusive)
    step = 100 + lines * (parts + 10) + 8 * len(model.weights) / tasks
    return min(effort * _WORK / step, _TRIES[0] * _TRIES[1] * tasks * max(effort, 1))


def _on_leaves(problem: RoutedProblem, draft: Draft, site_of: Indices) -> Indices:
    """A part that is as a leaf of the start keeps it. Others get vacant ones while those last."""
    running = {
        (site_of[leaf], tasks.tobytes()): leaf
        for leaf, tasks in _members(problem.start)
        if leaf != UNPINNED
    }
    parts = [(draft.site[part], tasks) for part, tasks in _members(draft.part)]
    kept = [running.pop((site, tasks.tobytes()), None) for site, tasks in parts]
    free = defaultdict(list)
    for leaf in (*np.setdiff1d(np.arange(len(site_of)), problem.start), *running.values()):
        free[site_of[leaf]].append(leaf)
    leaves = np.empty_like(problem.start)
    for own, (site, tasks) in zip(kept, parts, strict=True):
        leaves[tasks] = free[site].pop(0) if own is None else own
    return leaves


def _members(group_of: Indices) -> Iterator[tuple[int, np.ndarray]]:
    order = np.argsort(group_of, kind="stable")
    groups, firsts = np.unique(group_of[order], return_index=True)
    return zip(groups.tolist(), np.split(order, firsts[1:]), strict=True)
