"""The bounds that take more than linear time, tried on one connected component after another."""

import time

import numpy as np
from scipy.sparse import csr_array

from hgp_core.bounds.forest import forest_cuts
from hgp_core.bounds.spectral import spectral_cuts
from hgp_core.problem import Floats, Graph, Indices

# The eigenvalues take cubic time and cannot be interrupted. So they are begun only if Ctrl-C would
# wait under a second, and if, at this slow a pace, they would end before the deadline.
MAX_SPECTRAL_TASKS = 2000
SECONDS_PER_CUBED_TASK = 2e-10


def thorough_cuts(
    graph: Graph, demands: Floats, capacities: Floats, components: Indices, deadline: float | None
) -> Floats:
    """`[level, component]`: weight that must be cut, as far as it is known by the deadline."""
    shape = (graph.task_count, graph.task_count)
    by_component = np.argsort(components, kind="stable")
    matrix = csr_array((graph.weights, graph.neighbours, graph.offsets), shape)
    matrix, demands = matrix[by_component][:, by_component], demands[by_component]
    starts = np.append(0, np.bincount(components).cumsum())
    cuts = np.zeros((len(capacities), len(starts) - 1))
    for component in np.flatnonzero(np.add.reduceat(demands, starts[:-1]) > capacities[-1]):
        seconds_left = np.inf if deadline is None else deadline - time.monotonic()
        if seconds_left <= 0:
            break
        tasks = slice(starts[component], starts[component + 1])
        block = matrix[tasks, tasks]
        part, count = Graph(block.indptr, block.indices, block.data), block.shape[0]
        if count <= MAX_SPECTRAL_TASKS and count**3 * SECONDS_PER_CUBED_TASK < seconds_left:
            cuts[:, component] = spectral_cuts(part, demands[tasks], capacities)
        by_forests = forest_cuts(part, demands[tasks], capacities, deadline)
        cuts[:, component] = np.maximum(cuts[:, component], by_forests)
    return cuts
