"""Lower bounds on the cost of any placement.

A placement costs the sum, over the levels, of the weight that the level's groups cut times the
step in cost to the level below. So it is enough to bound, level by level, the cut of a partition
into parts of limited demand. Such bounds add over the connected components, and in each component
the best one counts. Pins and the other rules can only raise the cost, and are left out.
"""

import math
from typing import Literal

import numpy as np

from hgp_core.bounds.knapsack import knapsack_shares
from hgp_core.bounds.threshold import threshold_shares
from hgp_core.capacity import level_capacities
from hgp_core.problem import Floats, Graph, Problem

__all__ = ["lower_bound"]

BoundEffort = Literal["cheap", "full"]

# Capacities grow and the result shrinks by this share, far more than rounding can shift either.
ROUNDING_MARGIN = 1e-9


def lower_bound(problem: Problem, effort: BoundEffort, deadline: float | None = None) -> float:
    """A cost that no placement within the limits can go below.

    The cheap bound takes linear time. The full one improves on it until it has tried everything,
    or until `deadline`, on the clock of `time.monotonic`.
    """
    graph, costs = problem.graph, problem.tree.costs
    if len(graph.weights) == 0:
        return 0.0
    capacities = level_capacities(problem.tree) * (1 + ROUNDING_MARGIN)
    cuts = np.zeros((len(costs), 1))
    for demands, limits in zip(problem.demands.T, capacities.T, strict=True):
        if demands.sum() > limits[-1] > 0:
            found = _cuts(graph, demands.copy(), limits.copy(), effort, deadline)
            cuts = np.maximum(cuts, found)
    bound = float(problem.tree.steps @ cuts.sum(axis=1)) * (1 - ROUNDING_MARGIN)
    return float(math.ceil(bound)) if _whole(costs) and _whole(graph.weights) else bound


def _cuts(
    graph: Graph, demands: Floats, capacities: Floats, effort: BoundEffort, deadline: float | None
) -> Floats:
    """`[level, component]`: weight that must be cut."""
    by_threshold, components = threshold_shares(graph, demands, capacities)
    by_knapsack = knapsack_shares(graph, demands, capacities)
    cuts = np.maximum(
        [np.bincount(components, shares) for shares in by_threshold],
        [np.bincount(components, shares) for shares in by_knapsack],
    )
    if effort == "cheap":
        return cuts
    # Importing scipy takes longer than the whole of the cheap bound.
    from hgp_core.bounds.thorough import thorough_cuts

    return np.maximum(cuts, thorough_cuts(graph, demands, capacities, components, deadline))


def _whole(values: Floats) -> bool:
    return bool((values == np.floor(values)).all())
