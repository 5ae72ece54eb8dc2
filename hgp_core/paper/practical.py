"""The algorithm made practical: a few good trees, coarse tables, then repair and local search."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hgp_core.capacity import usable_room
from hgp_core.errors import NoPlacementFoundError, UnsupportedError
from hgp_core.options import Preset, SearchOptions
from hgp_core.paper.cost import placement_cost
from hgp_core.paper.packing import pack_by_traffic, repack
from hgp_core.paper.relaxation import Coarsening, Relaxation, fitting_subtrees, solve_relaxation
from hgp_core.paper.trees.merging import merge_tree
from hgp_core.problem import LIMIT_TOLERANCE, Floats, Indices, Problem
from hgp_core.refinement import improve, repair


class PaperBudget(NamedTuple):
    trees: int
    coarsening: Coarsening

    finalists: int
    """How many of the cheapest placements get the local search."""


EFFORTS: dict[Preset, PaperBudget] = {
    "fast": PaperBudget(trees=2, coarsening=Coarsening(buckets=8, beam=16), finalists=1),
    "default": PaperBudget(trees=8, coarsening=Coarsening(buckets=32, beam=64), finalists=6),
    "strong": PaperBudget(trees=32, coarsening=Coarsening(buckets=32, beam=64), finalists=8),
}

# The first tree is built whatever the deadline.
MAX_TASKS = 100_000

# Past any of these sizes, the trees and the finalists grow fewer in proportion.
TASKS_AT_FULL_EFFORT = 3000
EDGES_AT_FULL_EFFORT = 150_000
LEAVES_AT_FULL_EFFORT = 50_000

# A repair that fails has tried hard, so the search ends after this many.
MAX_FAILED_REPAIRS = 4

# A late answer is better than none: the first repair gets this long whatever the deadline.
GRACE_SECONDS = 1.0

# Of the time that a limit leaves. The rest is for the local search.
TREES_SHARE = 0.5

# The trees are built as if every task had this share of the mean demand more: some have none.
SIZE_PADDING = 0.01


def place(problem: Problem, options: SearchOptions) -> Indices:
    """A placement within every rule. No bound on its cost is promised."""
    if problem.graph.task_count > MAX_TASKS:
        raise UnsupportedError(
            f"the paper engine takes at most {MAX_TASKS:,} tasks, not "
            f"{problem.graph.task_count:,}: use the multilevel engine"
        )
    effort = _scaled(EFFORTS[options.preset], problem)
    candidates = _repaired(problem, effort, options)
    if not candidates:
        raise NoPlacementFoundError(
            "no placement was found, though one may exist: no tree's sets could be repaired"
        )
    # Two of one cost are most likely the same but for the order of the groups.
    by_cost = {placement_cost(problem, leaves): leaves for leaves in candidates}
    finalists = [by_cost[cost] for cost in sorted(by_cost)[: effort.finalists]]
    for rank, leaves in enumerate(finalists):
        if not options.expired:
            own = replace(options.with_share(1 / (len(finalists) - rank)), seed=options.seed ^ rank)
            finalists[rank] = improve(problem, leaves, own)
    return min(finalists, key=lambda leaves: placement_cost(problem, leaves))


def _scaled(effort: PaperBudget, problem: Problem) -> PaperBudget:
    size = max(
        problem.graph.task_count / TASKS_AT_FULL_EFFORT,
        len(problem.graph.weights) / 2 / EDGES_AT_FULL_EFFORT,
        problem.tree.leaf_count / LEAVES_AT_FULL_EFFORT,
        1,
    )
    trees, finalists = max(int(effort.trees / size), 2), max(int(effort.finalists / size), 1)
    return PaperBudget(trees, effort.coarsening, finalists)


def _repaired(problem: Problem, effort: PaperBudget, options: SearchOptions) -> list[Indices]:
    """Each tree's sets, packed in both ways and brought within the rules."""
    placements: list[Indices] = []
    failures = 0
    for labels in _nested_sets(problem, effort, options.with_share(TREES_SHARE)):
        for pack in (pack_by_traffic, repack):
            own = replace(options, seed=options.seed ^ failures)
            try:
                packed = pack(problem, labels)
                patient = own if placements else own.with_grace(GRACE_SECONDS)
                placements.append(repair(problem, packed, patient))
            except NoPlacementFoundError:
                failures += 1
            unbeatable = placements and placement_cost(problem, placements[-1]) == 0
            if unbeatable or options.expired or failures == MAX_FAILED_REPAIRS:
                return placements
    return placements


def _nested_sets(
    problem: Problem, effort: PaperBudget, options: SearchOptions
) -> Iterator[Indices]:
    """The dynamic program's sets on each tree. However little time there is, some sets come."""
    random, sizes = np.random.default_rng(options.seed), _sizes(problem)
    for number, relaxation in zip(range(effort.trees), itertools.cycle(_relaxations(problem))):
        tree = merge_tree(problem.graph, sizes, random)
        try:
            sets = solve_relaxation(relaxation, tree, effort.coarsening, deadline=options.deadline)
        except TimeoutError:
            if number == 0:
                yield fitting_subtrees(relaxation, tree)
            return
        yield sets.labels
        if options.expired:
            return


def _relaxations(problem: Problem) -> list[Relaxation]:
    """Sets as large as each level's largest group, and sets as large as its median one."""
    tree, room = problem.tree, usable_room(problem.tree) * LIMIT_TOLERANCE
    by_level = [np.sort(room[groups[0] : groups[-1] + 1], axis=0) for groups in tree.ancestors]
    largest = np.array([rooms[-1] for rooms in by_level])
    median = np.minimum.accumulate([rooms[len(rooms) // 2] for rooms in by_level])
    return [
        Relaxation(tree.costs, np.minimum(problem.demands, capacities[-1]), capacities)
        for capacities in (largest, np.where(median[-1] > 0, median, largest))
    ]


def _sizes(problem: Problem) -> Floats:
    demands = problem.demands[:, 0]
    return demands / (demands.mean() or 1.0) + SIZE_PADDING
