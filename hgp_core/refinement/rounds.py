"""Refine a placement one subproblem at a time."""

import math
from collections.abc import Sequence

import numpy as np

from hgp_core.problem import Indices
from hgp_core.refinement.cycle import Cycle, run_cycle
from hgp_core.refinement.extraction import extract_subproblem, tasks_in
from hgp_core.refinement.model import RefinementModel
from hgp_core.refinement.objective import PERFECT, evaluate_subproblem
from hgp_core.run import Run
from hgp_core.subproblem import Subproblem

MOST_BLOCKS = 48


def refine(
    model: RefinementModel,
    positions: Indices,
    groups: Indices,
    cycles: Sequence[Cycle],
    run: Run,
    *,
    width: int = MOST_BLOCKS,
) -> None:
    """Improve `positions` among the groups, which are of one level: a round for each cycle."""
    if len(groups) <= width:
        refine_subproblems(model, positions, [groups], cycles, run)
        return
    for cycle in cycles:
        if run.expired:
            return
        parts = split_evenly(
            shuffled(model, _near_tasks(model, positions, groups), run.random), width
        )
        refine_subproblems(model, positions, [np.sort(part) for part in parts], [cycle], run)


def refine_subproblems(
    model: RefinementModel,
    positions: Indices,
    parts: list[Indices],
    cycles: Sequence[Cycle],
    run: Run,
) -> None:
    """Run the cycles on each of the disjoint sets of groups, and keep what is no worse."""

    def improve(groups: Indices, run: Run) -> tuple[Indices, Indices] | None:
        if run.expired or len(groups) < 2 or not len(tasks := tasks_in(model, positions, groups)):
            return None
        subproblem = extract_subproblem(model, positions, tasks, groups)
        start = _blocks(groups, positions[tasks])
        found = _best_of_cycles(subproblem, start, cycles, run)
        return None if found is start else (tasks, groups[found])

    for groups, found in zip(parts, run.map(improve, parts), strict=True):
        # The subproblems were searched apart, and what the others changed bears on this one.
        if found is not None:
            adopt_if_no_worse(model, positions, groups, *found)


def adopt_if_no_worse(
    model: RefinementModel, positions: Indices, groups: Indices, tasks: Indices, proposed: Indices
) -> None:
    """`tasks` are all the free ones in the groups, and `proposed` has a group for each."""
    subproblem = extract_subproblem(model, positions, tasks, groups)
    present = evaluate_subproblem(subproblem, _blocks(groups, positions[tasks]))
    if evaluate_subproblem(subproblem, _blocks(groups, proposed)) <= present:
        positions[tasks] = proposed


def shuffled(model: RefinementModel, groups: Indices, random: np.random.Generator) -> Indices:
    """The groups in the order of a walk round the tree, with siblings in a random order."""
    paths = model.ancestors[: model.levels[groups[0]] + 1, model.first_leaves[groups]]
    order = np.lexsort(random.random(len(model.parents))[paths[::-1]])
    return groups[order]


def split_evenly(groups: Indices, most: int) -> list[Indices]:
    return np.array_split(groups, math.ceil(len(groups) / most))


def _near_tasks(model: RefinementModel, positions: Indices, groups: Indices) -> Indices:
    """Of far more groups than tasks, only those that hold a task or have a sibling that does."""
    if len(groups) <= 4 * len(positions):
        return groups
    near = groups[np.isin(model.parents[groups], model.parents[positions])]
    return near if len(near) else groups[:1]


def _blocks(groups: Indices, positions: Indices) -> Indices:
    return np.searchsorted(groups, positions).astype(np.int32)


def _best_of_cycles(
    subproblem: Subproblem, blocks: Indices, cycles: Sequence[Cycle], run: Run
) -> Indices:
    objective = evaluate_subproblem(subproblem, blocks)
    for cycle in cycles:
        if run.expired or objective == PERFECT:
            break
        found = run_cycle(subproblem, blocks, cycle, run)
        found_objective = evaluate_subproblem(subproblem, found)
        if found_objective <= objective:
            blocks, objective = found, found_objective
    return blocks
