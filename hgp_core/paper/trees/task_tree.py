"""The trees that the dynamic program runs on."""

from dataclasses import dataclass

import numpy as np

from hgp_core.kernels import kernel
from hgp_core.problem import Floats, Graph, Indices, Offsets

JUNCTION = -1


@dataclass(frozen=True)
class TaskTree:
    """A rooted tree that holds each task at one node. Children are numbered before their parents.

    The root is the last node, and has no entry in `parents` or `weights`.
    """

    parents: Indices

    weights: Floats
    """`[node]`: of the edge to its parent."""

    tasks: Indices
    """`[node]`: its task, or `JUNCTION`."""


def decomposition_tree(graph: Graph, parents: Indices) -> TaskTree:
    """Weigh a recursive split of the tasks, in which task v is node v and the rest are clusters.

    The edge above a cluster gets the weight that leaves the cluster in the whole graph. So no set
    of tasks is cheaper to cut off in the tree than in the graph.
    """
    weights = np.zeros(len(parents))
    _add_paths(graph.offsets, graph.neighbours, graph.weights, parents, weights)
    tasks = np.arange(len(parents) + 1, dtype=np.int32)
    tasks[graph.task_count :] = JUNCTION
    return TaskTree(parents, weights, tasks)


@kernel
def _add_paths(
    offsets: Offsets, neighbours: Indices, weights: Floats, parents: Indices, totals: Floats
) -> None:
    """Walk every edge's path: subtracting at common ancestors would lose the light edges."""
    for task in range(len(offsets) - 1):
        for edge in range(offsets[task], offsets[task + 1]):
            lower, upper = task, int(neighbours[edge])
            while lower < upper:
                totals[lower] += weights[edge]
                lower, upper = min(parents[lower], upper), max(parents[lower], upper)
