"""Place tasks by going down the tree, one level at a time."""

import math
from dataclasses import replace

import numpy as np

from hgp_core.problem import Indices
from hgp_core.refinement.cycle import Cycle, run_cycle
from hgp_core.refinement.extraction import extract_subproblem, tasks_in
from hgp_core.refinement.margins import USUAL_MARGIN, with_margins
from hgp_core.refinement.model import RefinementModel
from hgp_core.refinement.objective import PERFECT, Objective, evaluate_subproblem
from hgp_core.refinement.packing import packed_near
from hgp_core.refinement.rounds import refine
from hgp_core.rows import NONE
from hgp_core.run import Run

# Pairs of heat and tolerance, used in turn. Tolerance suits a connected graph, whose boundaries
# finer levels can shift. Separate components must be packed exactly while they are still whole.
_SPLITS = ((0.22, 0.5), (0.45, 0.0))
_REFINEMENTS = ((0.4, 0.2), (0.25, 0.0))

# As multiples of a descent's effort.
_TOP_SPLIT_SHARE = 2.0
_REFINEMENT_SHARE = 1.2

_SMALL_EFFORT = 30.0


def descend(
    model: RefinementModel,
    positions: Indices,
    tasks: Indices,
    groups: Indices,
    effort: float,
    run: Run,
) -> bool:
    """Place the tasks afresh on the leaves under the groups, which are of one level.

    Each group's tasks are split among its children. Then the whole level is refined, which lets
    tasks cross to groups of other parents. Returns False if time ran out, which may leave the tasks
    part of the way down.
    """
    positions[tasks] = NONE
    positions[tasks] = _split(model, positions, tasks, groups, _TOP_SPLIT_SHARE * effort, run)
    cycles = _refinements(effort)
    while model.levels[groups[0]] < len(model.costs) - 1 and not run.expired:
        parents = _worth_keeping(positions[tasks], groups)
        _split_each(model, positions, parents, effort, run)
        groups = model.children(parents)
        if len(groups) > len(parents) > 1:
            refine(model, positions, groups, cycles, run)
    return not run.expired


def descend_from_top(
    model: RefinementModel, margin: float | None, effort: float, run: Run
) -> Indices:
    """Every task on a leaf, though perhaps not within the rules. Tasks begin at their origins."""
    positions = model.positions(np.zeros(len(model.sizes), np.int32))
    tight = model if margin is None else with_margins(model, margin)
    if descend(tight, positions, model.free_tasks, model.top_groups, effort, run):
        return positions
    return packed_near(model, positions)


def descend_again(model: RefinementModel, positions: Indices, effort: float, run: Run) -> Indices:
    """A descent that begins each split from the positions given, so it keeps what is good there."""
    warm = replace(model, origins=model.leaves(positions))
    return descend_from_top(warm, USUAL_MARGIN, effort, run)


def _refinements(effort: float) -> list[Cycle]:
    """At a small effort, most of a cycle's time goes to contracting, so one has to do."""
    chosen = _REFINEMENTS if effort > _SMALL_EFFORT else _REFINEMENTS[-1:]
    return [Cycle(_REFINEMENT_SHARE * effort / len(chosen), *settings) for settings in chosen]


def _worth_keeping(positions: Indices, groups: Indices) -> Indices:
    """In a nearly empty tree, only about as many empty groups are kept as there are used ones."""
    used = np.bincount(positions, minlength=groups[-1] + 1)[groups] > 0
    return groups[used | (np.cumsum(~used) <= max(int(used.sum()), 8))]


def _split_each(
    model: RefinementModel, positions: Indices, parents: Indices, effort: float, run: Run
) -> None:
    def split(parent: Indices, run: Run) -> tuple[Indices, Indices] | None:
        if run.expired or not len(tasks := tasks_in(model, positions, parent)):
            return None
        return tasks, _split(model, positions, tasks, model.children(parent), effort, run)

    for tasks, groups in filter(None, run.map(split, list(parents[:, None]))):
        positions[tasks] = groups


def _split(
    model: RefinementModel,
    positions: Indices,
    tasks: Indices,
    groups: Indices,
    effort: float,
    run: Run,
) -> Indices:
    """The best of several multilevel partitions of the tasks among the groups."""
    if len(groups) == 1:
        return np.full(len(tasks), groups[0], np.int32)
    subproblem = extract_subproblem(model, positions, tasks, groups)
    tries = max(round(math.sqrt(effort) / 5), 1)

    def partition(index: int, run: Run) -> tuple[Objective, Indices] | None:
        if index > 0 and run.expired:
            return None
        blocks = run_cycle(
            subproblem, None, Cycle(effort / tries, *_SPLITS[index % len(_SPLITS)]), run
        )
        return evaluate_subproblem(subproblem, blocks), blocks

    found = [partition(0, run)]
    if found[0] and found[0][0] != PERFECT:
        found += run.map(partition, range(1, tries))
    return groups[min(filter(None, found), key=lambda pair: pair[0])[1]]
