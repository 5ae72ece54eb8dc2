"""Place tasks by going down the tree, one level at a time."""

import math

import numpy as np

from hgp_core.problem import Indices
from hgp_core.refinement.cycle import Cycle, run_cycle
from hgp_core.refinement.model import Model
from hgp_core.refinement.records import NONE
from hgp_core.refinement.rounds import refine
from hgp_core.refinement.run import Run
from hgp_core.refinement.scoring import PERFECT, score_window
from hgp_core.refinement.windows import open_window, tasks_in


def descend(
    model: Model, positions: Indices, tasks: Indices, groups: Indices, effort: float, run: Run
) -> bool:
    """Place the tasks afresh on the leaves under the groups, which are of one level.

    Each group's tasks are split among its children. Then the whole level is refined, which lets
    tasks cross to cousins that have room. Returns False, with the tasks part of the way down, if
    time ran out.
    """
    positions[tasks] = NONE
    positions[tasks] = _split(model, positions, tasks, groups, 2.0 * effort, run)
    while model.levels[groups[0]] < len(model.costs) - 1:
        if run.expired:
            return False
        parents = _worth_keeping(model, positions[tasks], groups)
        _split_each(model, positions, parents, effort, run)
        groups = model.children(parents)
        if len(groups) > len(parents) > 1:
            cycles = [
                Cycle(effort * 0.6, heat, tolerance)
                for heat, tolerance in [(0.4, 0.2), (0.25, 0.0)]
            ]
            refine(model, positions, groups, cycles, run)
    return not run.expired


def _worth_keeping(model: Model, positions: Indices, groups: Indices) -> Indices:
    """In a nearly empty tree, only as many empty groups are kept as there are used ones."""
    used = np.bincount(positions, minlength=groups[-1] + 1)[groups] > 0
    return groups[used | (np.cumsum(~used) <= max(np.count_nonzero(used), 8))]


def _split_each(
    model: Model, positions: Indices, parents: Indices, effort: float, run: Run
) -> None:
    def split(parent: Indices, run: Run) -> tuple[Indices, Indices]:
        if run.expired or not len(tasks := tasks_in(model, positions, parent)):
            return parent[:0], parent[:0]
        return tasks, _split(model, positions, tasks, model.children(parent), effort, run)

    for tasks, groups in run.map(split, list(parents[:, None])):
        positions[tasks] = groups


def _split(
    model: Model, positions: Indices, tasks: Indices, groups: Indices, effort: float, run: Run
) -> Indices:
    """The best of several multilevel partitions of the tasks among the groups."""
    if len(groups) == 1:
        return np.full(len(tasks), groups[0], np.int32)
    window = open_window(model, positions, tasks, groups)
    tries = max(round(0.2 * math.sqrt(effort)), 1)
    found = []
    for index in range(tries):
        heat, tolerance = [(0.22, 0.5), (0.45, 0.0)][index % len([(0.22, 0.5), (0.45, 0.0)])]
        slots = run_cycle(window, None, Cycle(effort / tries, heat, tolerance, insist=False), run)
        found.append((score_window(window, slots), slots))
        if found[-1][0] == PERFECT or run.expired:
            break
    return groups[min(found, key=lambda pair: pair[0])[1]]
