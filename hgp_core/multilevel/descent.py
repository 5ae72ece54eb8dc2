"""Place tasks by going down the tree, one level at a time."""

from dataclasses import replace

import numpy as np

from hgp_core.problem import Indices
from hgp_core.refinement.cycle import Cycle, run_cycle
from hgp_core.refinement.model import Model
from hgp_core.refinement.packing import first_fit
from hgp_core.refinement.records import NONE
from hgp_core.refinement.rounds import refine
from hgp_core.refinement.run import Run
from hgp_core.refinement.scoring import score_window
from hgp_core.refinement.windows import open_window, tasks_in


def with_margins(model: Model, margin: float) -> Model:
    """Hold back, above the leaves, the room that packing the leaves is likely to waste."""
    leaf_room = np.minimum(model.room[model.leaf_groups], model.sizes.sum())
    bins = first_fit(model.sizes, leaf_room)
    loads = np.bincount(bins[bins != NONE], model.sizes[bins != NONE], len(leaf_room))
    filled = np.argsort(-leaf_room, kind="stable")[: max(np.count_nonzero(loads) - 1, 0)]
    if not len(filled):
        return model
    fill = loads[filled].sum() / leaf_room[filled].sum()
    fill -= margin * model.sizes.std() / leaf_room[filled].mean()
    needed = model.sizes.sum() / leaf_room.sum()
    fill = min(max(fill, needed + 0.3 * (1 - needed)), 1.0) if fill < needed + 0.01 else fill
    room = np.bincount(
        model.ancestors.ravel(), np.tile(leaf_room * fill * (1 + 1e-9), len(model.costs))
    )
    room[model.leaf_groups] = np.inf
    return replace(model, room=np.minimum(room, model.room))


def descend(
    model: Model, positions: Indices, tasks: Indices, groups: Indices, effort: float, run: Run
) -> None:
    """Place the tasks afresh on the leaves under the groups, which are of one level."""
    positions[tasks] = _split(model, positions, tasks, groups, effort * 1.0, run)
    while model.levels[groups[0]] < len(model.costs) - 1:
        families = [
            (tasks_in(model, positions, groups[i : i + 1]), children(model, groups[i : i + 1]))
            for i in range(len(groups))
        ]
        families = [family for family in families if len(family[0])]
        found = run.map(
            lambda family, run: _split(model, positions, *family, effort, run), families
        )
        for (members, _), placed in zip(families, found, strict=True):
            positions[members] = placed
        below = children(model, groups)
        if len(below) > len(groups) > 1:
            refine(
                model,
                positions,
                below,
                [Cycle(effort * 0.5, heat, tol) for heat, tol in [(0.4, 0.0), (0.2, 0.0)]],
                run,
            )
        groups = below


def children(model: Model, groups: Indices) -> Indices:
    bounds = np.searchsorted(model.parents, [groups, groups + 1])
    return np.concatenate([np.arange(*pair, dtype=np.int32) for pair in bounds.T])


def _split(
    model: Model, positions: Indices, tasks: Indices, groups: Indices, effort: float, run: Run
) -> Indices:
    if len(groups) == 1:
        return np.full(len(tasks), groups[0], np.int32)
    window = open_window(model, positions, tasks, groups)
    tries = max(1, round(0.2 * effort**0.5))
    best = None
    for attempt in range(tries):
        heat, tol = [(0.4, 0.5), (0.8, 0.0)][attempt % len([(0.4, 0.5), (0.8, 0.0)])]
        cycle = Cycle(effort / tries, heat, tol)
        slots = run_cycle(window, None, cycle, run)
        score = score_window(window, slots)
        if best is None or score < best[0]:
            best = score, slots
        if score == (0, 0):
            break
    return groups[best[1]]
