"""Hold back room high in the tree, so that what is put there can still be packed on the leaves."""

from dataclasses import replace

import numpy as np

from hgp_core.problem import Floats
from hgp_core.refinement.model import RefinementModel
from hgp_core.refinement.packing import first_fit_decreasing
from hgp_core.rows import NONE

USUAL_MARGIN = 0.03

# Margins never take more than this share of the room that the whole tree has to spare.
_MOST_OF_THE_SLACK = 0.8


def with_margins(model: RefinementModel, margin: float) -> RefinementModel:
    """Groups above the leaves lose what first-fit would waste in them, and a little more.

    That little is `margin` standard deviations of a task's size, for each group further down.
    """
    total = model.sizes.sum()
    leaf_room = np.minimum(model.room[model.leaf_groups], total)
    if total == 0 or not leaf_room.any():
        return model
    room = np.bincount(model.ancestors.ravel(), np.tile(leaf_room, len(model.costs)))
    held = room * _wasted_share(model.sizes, leaf_room)
    for level in range(1, len(model.costs)):
        below = model.first_leaves[model.levels == level]
        np.add.at(held, model.ancestors[:level, below], margin * model.sizes.std())
    slack = max(1 - total / leaf_room.sum(), 0.0)
    room -= np.minimum(held, room * slack * _MOST_OF_THE_SLACK) - 1e-9 * room
    room[model.leaf_groups] = np.inf
    if model.move_price:
        # Where moves cost, no margin may push tasks out of a group in which they already run.
        placed = model.origins != NONE
        for origins in model.ancestors[:, model.origins[placed]]:
            room = np.maximum(
                room, np.bincount(origins, model.sizes[placed], len(room)) * (1 + 1e-9)
            )
    return replace(model, room=np.minimum(room, model.room))


def _wasted_share(sizes: Floats, room: Floats) -> float:
    """Of the bins that first-fit fills, leaving out the last, which is just not needed whole."""
    room = -np.sort(-room)
    bins = first_fit_decreasing(sizes, room, np.zeros(len(sizes), np.int32))
    last = bins.max()
    return (
        float(1 - sizes[(bins != NONE) & (bins < last)].sum() / room[:last].sum())
        if last > 0
        else 0.0
    )
