"""The spectral bound, after Donath and Hoffman.

Scale the Laplacian by the demands. A partition's cut is then half the trace of its product with a
matrix whose eigenvalues are the parts' demands. That matrix has at most Σ demand² / Σ demand on the
Laplacian's null vector, and at most one capacity on each other eigenvector.
"""

import numpy as np

from hgp_core.problem import Floats, Graph

# Every task is given this share of the mean demand more, and every group room for all of that, so
# that a demand of zero can be scaled by.
PADDING = 1e-4


def spectral_cuts(graph: Graph, demands: Floats, capacities: Floats) -> Floats:
    """`[level]`: weight that must be cut."""
    padding = PADDING * demands.mean()
    demands, capacities = demands + padding, capacities + padding * len(demands)
    eigenvalues, total = _eigenvalues(graph, demands)[1:], demands.sum()
    capacities = np.minimum(capacities, total)
    full_parts, remainder = np.divmod(total, capacities)
    # The total less what the null vector can take, arranged so that nothing cancels.
    masses = full_parts * capacities / total * ((full_parts - 1) * capacities + 2 * remainder)
    dealt = masses[:, None] - capacities[:, None] * np.arange(len(eigenvalues))
    return np.clip(dealt, 0.0, capacities[:, None]) @ eigenvalues / 2


def _eigenvalues(graph: Graph, demands: Floats) -> Floats:
    """In rising order, each less its possible error.

    The solver is dense because an iterative one can miss a small eigenvalue, and so overstate.
    """
    count = graph.task_count
    laplacian = np.zeros((count, count))
    laplacian[
        np.repeat(np.arange(count), np.diff(graph.offsets)), graph.neighbours
    ] = -graph.weights
    np.fill_diagonal(laplacian, -laplacian.sum(axis=1))
    laplacian /= np.sqrt(demands)
    laplacian /= np.sqrt(demands)[:, None]
    eigenvalues = np.linalg.eigvalsh(laplacian)
    return np.maximum(eigenvalues - 8 * count * np.finfo(float).eps * eigenvalues[-1], 0.0)
