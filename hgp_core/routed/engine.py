"""Sharing the work among starts and tries, and giving the best parts their leaves."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from hgp_core.errors import NoPlacementFoundError
from hgp_core.options import SearchOptions
from hgp_core.problem import UNPINNED, Indices, RoutedProblem
from hgp_core.routed.cooling import Annealed, Annealer
from hgp_core.routed.model import RoutedModel, build_model
from hgp_core.routed.starts import Partitioner, Starts
from hgp_core.routed.state import Partition

# Work is counted in cells of arrays, not in seconds, so that a seed gives one answer.
_WORK = 4.5e8
_LENGTH = {"fast": 0.1, "default": 1.0, "strong": 10.0}
# The steps that one try gets for each task, and the most tries.
_TRIES = 500, 4
# Under a cap on restarts, a try rarely gives up the first leaves that it changed. So use many.
_TRIES_UNDER_A_CAP = 25, 40
# Where there is time for only one try, the share of its steps that goes to the start itself.
_TRIAL_SHARE = 0.08
# After this many steps a run has converged or is stuck, and a second run finds more.
_STEPS_TO_SETTLE = 75_000
_PAIRINGS = 3


def place(
    problem: RoutedProblem,
    options: SearchOptions,
    partitioner: Partitioner,
    effort: float,
    *,
    polish: bool,
) -> Indices:
    """Without `polish`, the partitioner decides, and annealing only mends the rules that it broke.

    The partitioner cannot keep a cap on restarts, so under one it is not used.
    """
    if np.isin(problem.start, problem.frozen).all():
        return problem.start
    if problem.most_leaves <= len(problem.frozen):
        raise NoPlacementFoundError("no placement was found: no leaf may take the tasks")
    model, class_of = build_model(problem)
    starts = Starts(problem, model, class_of)
    steps, present = round(_LENGTH[options.preset] * _steps(model, effort)), starts.present()
    annealer = Annealer(problem, model, options, present)
    found = [annealer.run(present, 0)]
    if problem.most_restarts < np.count_nonzero(model.origin_count):
        found += _tries(annealer, [present], steps, *_TRIES_UNDER_A_CAP)
    elif polish:
        fresh = starts.partitioned(np.zeros_like(model.origin), partitioner, rough=True) or present
        # Single steps cannot empty a group: only the last parts to leave it gain enough.
        # But parts that break the rules, as overfull ones do, only seem cheap.
        gathered = starts.gathered()
        if found[0].energy < np.inf and (gathered.leaf_class != present.leaf_class).any():
            fresh = min(fresh, gathered, key=annealer.cost)
        found += _tries(annealer, [present, fresh], steps, *_TRIES)
    else:
        rank = np.zeros_like(model.origin)
        for _ in range(_PAIRINGS):
            partition = starts.partitioned(rank, partitioner, rough=False) or present
            found.append(annealer.run(partition, steps, only_repair=True))
            rank = found[-1].partition.part
    best = min(found, key=lambda result: result.energy)
    if best.energy == np.inf:
        raise NoPlacementFoundError(
            "no placement was found, though none is proven impossible: the limits and rules are "
            "very tight. Try more effort, another seed or a little more room"
        )
    return _on_leaves(problem, best.partition, class_of)


def _tries(
    annealer: Annealer, partitions: list[Partition], steps: int, each: int, most: int
) -> Iterator[Annealed]:
    tries = min(max(steps // (each * len(partitions[0].part)), 1), most)
    if tries == 1 and len(partitions) > 1:
        yield (trial := annealer.run(partitions[0], round(_TRIAL_SHARE * steps)))
        # A fresh start has more left to win, which about pays for its restarts and its violations.
        if trial.energy >= annealer.cost(partitions[1]):
            runs = 2 if steps >= 2 * _STEPS_TO_SETTLE else 1
            yield from (fresh := [annealer.run(partitions[1], steps // runs) for _ in range(runs)])
            if min(each.energy for each in fresh) < np.inf:
                return
        partitions = partitions[:1]
    for partition in partitions * tries:
        yield annealer.run(partition, steps // tries)


def _steps(model: RoutedModel, effort: float) -> float:
    tasks, parts = len(model.origin), len(model.frozen)
    lines = 2 + len(model.flows) / 2 + len(model.pools) + len(model.limits) + len(model.exclusive)
    step = 100 + lines * (parts + 10) + 8 * len(model.weights) / tasks
    return min(effort * _WORK / step, _TRIES[0] * _TRIES[1] * tasks * max(effort, 1))


def _on_leaves(problem: RoutedProblem, partition: Partition, class_of: Indices) -> Indices:
    """A part that is as a leaf of the start keeps it. Others get vacant ones while those last."""
    running = {
        (class_of[leaf], tasks.tobytes()): leaf
        for leaf, tasks in _members(problem.start)
        if leaf != UNPINNED
    }
    parts = [(partition.leaf_class[part], tasks) for part, tasks in _members(partition.part)]
    kept = [running.pop((leaf_class, tasks.tobytes()), None) for leaf_class, tasks in parts]
    free = defaultdict(list)
    for leaf in (*np.setdiff1d(np.arange(len(class_of)), problem.start), *running.values()):
        free[class_of[leaf]].append(leaf)
    leaves = np.empty_like(problem.start)
    for own, (leaf_class, tasks) in zip(kept, parts, strict=True):
        leaves[tasks] = free[leaf_class].pop(0) if own is None else own
    return leaves


def _members(group_of: Indices) -> Iterator[tuple[int, np.ndarray]]:
    order = np.argsort(group_of, kind="stable")
    groups, firsts = np.unique(group_of[order], return_index=True)
    return zip(groups.tolist(), np.split(order, firsts[1:]), strict=True)
