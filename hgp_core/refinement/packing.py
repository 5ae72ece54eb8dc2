"""First-fit on the main resource, blind to the edges."""

import numpy as np

from hgp_core.kernels import kernel
from hgp_core.problem import Floats, Indices
from hgp_core.refinement.model import Model
from hgp_core.refinement.records import NONE


def packed(model: Model) -> Indices:
    """Positions that heed the pins and, if first-fit decreasing can, the leaves' capacity."""
    room = model.room[model.leaf_groups]
    leaves = first_fit_decreasing(model.sizes, room)
    left_over = np.flatnonzero(leaves == NONE)
    leaves[left_over] = np.resize(np.argsort(-room, kind="stable"), len(left_over))
    return model.positions(leaves)


def packed_in_order(model: Model, positions: Indices) -> Indices:
    """Finish a descent at once: fill the leaves from the left, keeping each group's tasks near."""
    order = np.argsort(model.leaves(positions), kind="stable")
    leaves = np.empty(len(order), np.int32)
    leaves[order] = _first_fit(model.sizes[order], model.room[model.leaf_groups])
    return packed(model) if (leaves == NONE).any() else model.positions(leaves)


def first_fit_decreasing(sizes: Floats, room: Floats) -> Indices:
    """`[task]`: its bin, the roomiest bins being filled first, or `NONE` if it fitted nowhere."""
    tasks, bins = np.argsort(-sizes, kind="stable"), np.argsort(-room, kind="stable")
    ranks = _first_fit(sizes[tasks], room[bins])
    chosen = np.empty(len(sizes), np.int32)
    chosen[tasks] = np.where(ranks == NONE, NONE, bins[ranks])
    return chosen


def _first_fit(sizes: Floats, room: Floats) -> Indices:
    width = 1 << (len(room) - 1).bit_length()
    spare = np.full(2 * width, -np.inf)
    spare[width : width + len(room)] = room
    chosen = np.full(len(sizes), NONE, np.int32)
    _fit(sizes, spare, chosen)
    return chosen


@kernel
def _fit(sizes: Floats, spare: Floats, chosen: Indices) -> None:
    """`spare` is a binary heap's array, in which each node gets the most spare room below it."""
    width = len(spare) // 2
    for node in range(width - 1, 0, -1):
        spare[node] = max(spare[2 * node], spare[2 * node + 1])
    for task in range(len(sizes)):
        if spare[1] < sizes[task]:
            continue
        node = 1
        while node < width:
            node = 2 * node + (spare[2 * node] < sizes[task])
        chosen[task] = node - width
        spare[node] -= sizes[task]
        while node > 1:
            node //= 2
            spare[node] = max(spare[2 * node], spare[2 * node + 1])
