"""Judge a placement from scratch."""

from typing import NamedTuple

import numpy as np

from hgp_core.kernels import kernel
from hgp_core.problem import Floats, Indices
from hgp_core.refinement.moves import distance, recount, total_excess
from hgp_core.rows import NONE, Rows
from hgp_core.window import Window


class Score(NamedTuple):
    """Less is better, and the rules come before the cost."""

    excess: float
    cost: float


PERFECT = Score(0.0, 0.0)


def score_window(window: Window, slots: Indices) -> Score:
    """The cost is off by a constant: that of the edges to tasks outside the window."""
    loads, usage = np.empty(len(window.room)), np.empty(window.allowance.shape)
    excess, cost = _score_vertices(window, slots, loads, usage)
    return Score(excess, cost + cut_cost(window.edges, window.parents, window.steps, slots))


@kernel
def cut_cost(edges: Rows, parents: Indices, steps: Floats, groups: Indices) -> float:
    """The cost of the edges, with every vertex in one of the `groups`, which are of one level."""
    total = 0.0
    for vertex in range(len(groups)):
        for edge in range(edges.offsets[vertex], edges.offsets[vertex + 1]):
            other = groups[np.uint32(edges.columns[edge])]
            if other > groups[vertex]:
                total += edges.values[edge] * distance(parents, steps, groups[vertex], other)
    return total


@kernel
def _score_vertices(
    window: Window, slots: Indices, loads: Floats, usage: Floats
) -> tuple[float, float]:
    anchors = window.anchors
    away = recount(window, slots, loads, usage)
    cost = window.move_price * away
    for vertex in range(len(slots)):
        for entry in range(anchors.offsets[vertex], anchors.offsets[vertex + 1]):
            group, anchor = slots[vertex], anchors.columns[entry]
            # A parent's number is above its children's, so the two meet at their common ancestor.
            while group != anchor and group != NONE:
                if anchor == NONE or group < anchor:
                    cost += anchors.values[entry] * window.steps[group]
                    group = window.parents[group]
                else:
                    anchor = window.parents[anchor]
    return total_excess(window, loads, usage, away), cost
