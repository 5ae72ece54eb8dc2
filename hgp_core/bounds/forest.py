"""The forest bound: on a forest, the paper's dynamic program finds the least cut exactly.

Any partition of the graph is one of each of its forests, so the least cuts of forests that share no
edge add up to a bound. The heaviest spanning forests are peeled off one after another.
"""

import contextlib

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components, minimum_spanning_tree

from hgp_core.paper.relaxation import Relaxation, solve_relaxation
from hgp_core.paper.trees.task_tree import TaskTree
from hgp_core.problem import Floats, Graph

MAX_FORESTS = 8

# Demands are rounded down to this many grains of a capacity, which bounds the tables.
GRAINS = 500


def forest_cuts(
    graph: Graph, demands: Floats, capacities: Floats, deadline: float | None
) -> Floats:
    """`[level]`: weight that must be cut, as far as it is known by the deadline."""
    cuts = np.zeros(len(capacities))
    shape = (graph.task_count, graph.task_count)
    remaining = csr_array((graph.weights, graph.neighbours, graph.offsets), shape)
    with contextlib.suppress(TimeoutError):
        for _ in range(MAX_FORESTS):
            one_way = -csr_array(minimum_spanning_tree(-remaining))
            if one_way.nnz == 0:
                break
            forest = one_way + one_way.T
            tree = _hang(forest)
            for level in np.flatnonzero(capacities < demands.sum()):
                grains = np.minimum(np.floor(demands / capacities[level] * GRAINS), GRAINS)
                relaxation = Relaxation(np.ones(1), grains[:, None], np.full((1, 1), GRAINS * 1.0))
                cuts[level] += solve_relaxation(relaxation, tree, deadline=deadline).value
            remaining = remaining - forest
    return cuts


def _hang(forest: csr_array) -> TaskTree:
    """One tree of tasks only: the forest's trees hang from task 0 by edges of no weight."""
    _, firsts = np.unique(connected_components(forest)[1], return_index=True)
    hooks = csr_array((np.ones(len(firsts)), (np.zeros_like(firsts), firsts)), forest.shape)
    from_root, predecessors = breadth_first_order(forest + hooks, 0)
    tasks = from_root[::-1]
    parents = predecessors[tasks[:-1]]
    return TaskTree(np.argsort(tasks).astype(np.int32)[parents], forest[tasks[:-1], parents], tasks)
