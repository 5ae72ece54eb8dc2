"""The threshold bound: a connected piece too large for one group must lose edges.

Keep only the edges of weight t or more. A piece of demand D that they connect falls into at least
⌈D/C⌉ groups of capacity C, so ⌈D/C⌉ − 1 of them are cut. The weight of a cut is the integral over t
of that count, and Kruskal's algorithm passes through every t.
"""

import numpy as np

from hgp_core.kernels import kernel
from hgp_core.problem import Floats, Graph, Indices, Offsets

# Without these bits a weight is rounded down by under 1/16, and sorts in linear time.
DROPPED_BITS = 48


def threshold_shares(graph: Graph, demands: Floats, capacities: Floats) -> tuple[Floats, Indices]:
    """`[level, task]` shares of the bound, and the connected component of each task."""
    tasks = np.arange(graph.task_count, dtype=np.int32)
    tails = np.repeat(tasks, np.diff(graph.offsets))
    edges = np.flatnonzero(tails < graph.neighbours)
    ranks = (graph.weights[edges].view(np.uint64) >> DROPPED_BITS).astype(np.uint16)
    order = np.argsort(~ranks, kind="stable")
    floors = (ranks[order].astype(np.uint64) << DROPPED_BITS).view(np.float64)
    shares = np.zeros((len(capacities), graph.task_count))
    roots = tasks.copy()
    _join(edges[order], floors, tails, graph.neighbours, demands.copy(), capacities, roots, shares)
    return shares, (np.cumsum(roots == tasks, dtype=np.int32) - 1)[roots]


@kernel
def _join(
    edges: Offsets,
    weights: Floats,
    tails: Indices,
    heads: Indices,
    loads: Floats,
    capacities: Floats,
    roots: Indices,
    shares: Floats,
) -> None:
    for rank in range(len(edges)):
        one, other = find_root(roots, tails[edges[rank]]), find_root(roots, heads[edges[rank]])
        if one == other:
            continue
        if loads[one] < loads[other]:
            one, other = other, one
        joined = loads[one] + loads[other]
        for level in range(len(capacities)):
            capacity = capacities[level]
            if joined > capacity:
                before = _cuts_needed(loads[one], capacity) + _cuts_needed(loads[other], capacity)
                shares[level, one] += weights[rank] * (_cuts_needed(joined, capacity) - before)
        roots[other], loads[one] = one, joined
    for task in range(len(roots)):
        roots[task] = find_root(roots, roots[task])


@kernel
def _cuts_needed(load: float, capacity: float) -> float:
    return max(np.ceil(load / capacity) - 1, 0.0)


@kernel
def find_root(roots: Indices, task: int) -> int:
    """The representative of a task in a union-find forest, whose paths are halved on the way."""
    while roots[task] != task:
        roots[task] = roots[roots[task]]
        task = roots[task]
    return task
