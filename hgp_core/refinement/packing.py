"""First-fit decreasing on the main resource, without regard to the edges."""

import numpy as np

from hgp_core.kernels import kernel
from hgp_core.problem import Floats, Indices
from hgp_core.refinement.model import RefinementModel
from hgp_core.rows import NONE


def packed_near(model: RefinementModel, positions: Indices) -> Indices:
    """Put each task on the first leaf with room, starting at its position, which may be any group.

    A task that fits nowhere stays where it started.
    """
    starts = model.leaves(positions)
    leaves = first_fit_decreasing(model.sizes, model.room[model.leaf_groups], starts)
    return model.positions(np.where(leaves == NONE, starts, leaves))


def first_fit_decreasing(sizes: Floats, room: Floats, starts: Indices) -> Indices:
    """`[task]`: the first bin with room from its start on, going round the end; or `NONE`."""
    width = 1 << (len(room) - 1).bit_length()
    spare = np.full(2 * width, -np.inf)
    spare[width : width + len(room)] = room
    chosen = np.full(len(sizes), NONE, np.int32)
    _fit(sizes, np.argsort(-sizes, kind="stable").astype(np.int32), starts, spare, chosen)
    return chosen


@kernel
def _fit(sizes: Floats, order: Indices, starts: Indices, spare: Floats, chosen: Indices) -> None:
    """`spare` is laid out like a binary heap: each node has the most room of any bin below it."""
    width = len(spare) // 2
    for node in range(width - 1, 0, -1):
        spare[node] = max(spare[2 * node], spare[2 * node + 1])
    for task in order:
        size, node = sizes[task], width + starts[task]
        if spare[1] < size:
            continue
        while spare[node] < size:
            # The next subtree to the right. Past the last one, this arrives at the root.
            while node % 2:
                node //= 2
            node += 1
        while node < width:
            node = 2 * node + (spare[2 * node] < size)
        chosen[task] = node - width
        spare[node] -= size
        while node > 1:
            node //= 2
            spare[node] = max(spare[2 * node], spare[2 * node + 1])
