"""Judge a placement from scratch."""

from typing import NamedTuple

import numpy as np

from hgp_core.kernels import kernel
from hgp_core.problem import Floats, Indices
from hgp_core.refinement.moves import distance, recount, total_excess
from hgp_core.rows import NONE, Rows
from hgp_core.subproblem import Subproblem


class Objective(NamedTuple):
    """Less is better, and the rules come before the cost."""

    excess: float
    cost: float


PERFECT = Objective(0.0, 0.0)


def evaluate_subproblem(subproblem: Subproblem, blocks: Indices) -> Objective:
    """The cost is off by a constant: that of the edges to tasks outside the subproblem."""
    loads, usage = np.empty(len(subproblem.room)), np.empty(subproblem.allowance.shape)
    excess, cost = _evaluate_vertices(subproblem, blocks, loads, usage)
    return Objective(
        excess, cost + cut_cost(subproblem.edges, subproblem.parents, subproblem.steps, blocks)
    )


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
def _evaluate_vertices(
    subproblem: Subproblem, blocks: Indices, loads: Floats, usage: Floats
) -> tuple[float, float]:
    fixed_edges = subproblem.fixed_edges
    moved = recount(subproblem, blocks, loads, usage)
    cost = subproblem.move_price * moved
    for vertex in range(len(blocks)):
        for entry in range(fixed_edges.offsets[vertex], fixed_edges.offsets[vertex + 1]):
            group, fixed_end = blocks[vertex], fixed_edges.columns[entry]
            # A parent's number is above its children's, so the two meet at their common ancestor.
            while group != fixed_end and group != NONE:
                if fixed_end == NONE or group < fixed_end:
                    cost += fixed_edges.values[entry] * subproblem.steps[group]
                    group = subproblem.parents[group]
                else:
                    fixed_end = subproblem.parents[fixed_end]
    return total_excess(subproblem, loads, usage, moved), cost
