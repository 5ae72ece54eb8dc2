"""First-fit decreasing on the main resource, blind to the edges."""

import numpy as np

from hgp_core.kernels import kernel
from hgp_core.problem import Floats, Indices
from hgp_core.refinement.records import NONE


def first_fit(sizes: Floats, room: Floats) -> Indices:
    """`[task]`: its bin, the roomiest bins being filled first, or `NONE` if it fitted nowhere."""
    tasks, bins = np.argsort(-sizes, kind="stable"), np.argsort(-room, kind="stable")
    width = 1 << (len(room) - 1).bit_length()
    spare = np.full(2 * width, -np.inf)
    spare[width : width + len(room)] = room[bins]
    ranks = np.full(len(sizes), NONE, np.int32)
    _fit(sizes[tasks], spare, ranks)
    chosen = np.empty(len(sizes), np.int32)
    chosen[tasks] = np.where(ranks == NONE, NONE, bins[ranks])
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
