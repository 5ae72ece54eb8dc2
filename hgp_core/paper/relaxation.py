"""The relaxed problem on a tree, solved by the signature dynamic program.

It asks for nested partitions of the tasks, one for each level, whose sets fit that level's
capacity. There may be any number of sets. Each costs half its level's step in cost for every unit
of tree weight that it takes to cut the set off.
"""

import time
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hgp_core.errors import UnsupportedError
from hgp_core.paper.tables import (
    MAX_PAIRS,
    MAX_SIGNATURES,
    TOO_LARGE,
    FoldOptions,
    SignatureTable,
    fold,
)
from hgp_core.paper.trees.task_tree import JUNCTION, TaskTree
from hgp_core.problem import Floats, Indices


class Coarsening(NamedTuple):
    """How tables are cut down beyond exact pruning. The sets still fit, but may not be the best."""

    buckets: int
    beam: int


EXACT = Coarsening(buckets=0, beam=0)


class TableTooLargeError(UnsupportedError):
    """The exact dynamic program would not finish in reasonable time."""


@dataclass(frozen=True)
class Relaxation:
    """What is to be solved, on whichever tree. No task is larger than a capacity."""

    costs: Floats
    """`[level]`, as in `Tree`."""

    demands: Floats
    """`[task, resource]`"""

    capacities: Floats
    """`[level, resource]`. They never grow downward."""


@dataclass(frozen=True)
class NestedSets:
    labels: Indices
    """`[level, task]`: equal for the tasks of one set."""

    value: float

    pairs: int
    """How many pairs of signatures were tried: the work that it took."""


def solve_relaxation(
    relaxation: Relaxation,
    tree: TaskTree,
    coarsening: Coarsening = EXACT,
    pair_budget: float = np.inf,
    deadline: float | None = None,
) -> NestedSets:
    """The cheapest nested sets. Past the deadline it raises `TimeoutError`."""
    options, demands, kept_levels = _normalise(relaxation, coarsening)
    height = len(options.multipliers) - 1
    at_junction = SignatureTable(
        np.arange(height + 2), np.zeros((height + 1, len(options.levels))), np.zeros(height + 1)
    )
    full_depth_only, free = (np.arange(height + 2) > height).astype(np.int64), np.zeros(1)
    tables = {
        node: at_junction
        if task == JUNCTION
        else SignatureTable(full_depth_only, demands[[task]], free)
        for node, task in enumerate(tree.tasks.tolist())
    }
    trails, pairs = [], 0
    for child, parent in enumerate(tree.parents.tolist()):
        if deadline is not None and time.monotonic() >= deadline:
            raise TimeoutError
        tables[parent], trail, tried = fold(
            tables[parent], tables.pop(child), tree.weights[child], options
        )
        pairs += tried
        _check_size(tried, pairs, pair_budget)
        trails.append(trail.copy())
    (root,) = tables.values()
    labels = _backtrack(tree, trails, int(root.costs.argmin()), kept_levels)
    return NestedSets(labels, float(root.costs.min()), pairs)


def fitting_subtrees(relaxation: Relaxation, tree: TaskTree) -> Indices:
    """`[level, task]`: the largest subtrees that fit, for when there is no time for the tables.

    The tasks must be the tree's leaves, and its first nodes.
    """
    count, parents = len(relaxation.demands), tree.parents.tolist()
    totals = np.pad(relaxation.demands, ((0, len(tree.tasks) - count), (0, 0))).T.tolist()
    for total in totals:
        for child, parent in enumerate(parents):
            total[parent] += total[child]
    fits: np.ndarray = np.all(relaxation.capacities[:, None] >= np.array(totals).T, axis=2)
    labels = np.tile(np.arange(len(tree.tasks), dtype=np.int32), (len(fits), 1))
    labels[:, :-1] = np.where(fits[:, tree.parents], tree.parents, labels[:, :-1])
    # Each round doubles how far up a label points.
    for _ in range(len(tree.tasks).bit_length()):
        labels = np.take_along_axis(labels, labels, axis=1)
    return labels[:, :count]


def _normalise(
    relaxation: Relaxation, coarsening: Coarsening
) -> tuple[FoldOptions, Floats, Indices]:
    """Leave out the levels that add no cost, and the limits that all tasks together fit in.

    Returns the rules, the demands by limit, and for each level the kept level whose sets it takes:
    the next one down, or one past the last, which stands for single tasks.
    """
    multipliers = np.append(relaxation.costs, 0.0)
    adds_cost = multipliers[:-1] > multipliers[1:]
    capacities = relaxation.capacities[adds_cost]
    levels, resources = np.nonzero(relaxation.demands.sum(axis=0) > capacities)
    multipliers = np.append(relaxation.costs[adds_cost], 0.0)
    options = FoldOptions(multipliers, levels + 1, capacities[levels, resources], *coarsening)
    demands = np.ascontiguousarray(relaxation.demands[:, resources])
    return options, demands, np.cumsum(adds_cost, dtype=np.int32) + ~adds_cost


def _check_size(tried: int, pairs: int, pair_budget: float) -> None:
    if tried == TOO_LARGE:
        raise TableTooLargeError(
            f"a table passes {MAX_SIGNATURES:,} signatures, or {MAX_PAIRS:,} pairs in one step"
        )
    if pairs > pair_budget:
        raise TableTooLargeError(f"one tree's tables pass {pair_budget:,.0f} pairs of signatures")


def _backtrack(tree: TaskTree, trails: list[Indices], best: int, levels: Indices) -> Indices:
    """Undo the folds, last first. A set is labelled by its highest node."""
    signatures = [best] * len(tree.tasks)
    labels = [[node] * len(levels) for node in range(len(tree.tasks))]
    for child, parent in reversed(list(enumerate(tree.parents.tolist()))):
        signatures[parent], signatures[child], keep_level = trails[child][signatures[parent]]
        shared = np.count_nonzero(levels <= keep_level)
        labels[child][:shared] = labels[parent][:shared]
    nodes_by_task = np.argsort(tree.tasks)[np.count_nonzero(tree.tasks == JUNCTION) :]
    return np.array(labels, np.int32)[nodes_by_task].T
