"""Group a graph's vertices in small clusters along their heavy edges."""

import numpy as np

from hgp_core.kernels import kernel
from hgp_core.problem import Floats, Indices
from hgp_core.refinement.records import NONE, Rows

# A vertex stays alone rather than join along a tie this much weaker than its heaviest edge.
_WEAKEST_TIE = 0.3


@kernel
def find_leaders(
    edges: Rows,
    bulk: Floats,
    labels: Indices,
    order: Indices,
    limit: float,
    ties: Floats,
    leaders: Indices,
) -> None:
    """Fill `leaders`, which is all `NONE`, with the vertex that stands for each one's cluster.

    In turn, each vertex that is still alone joins the cluster of its own label with which it shares
    the most weight for that cluster's bulk. `bulk` grows as it does so; `ties` is zeroed scratch.
    """
    for vertex in order:
        if leaders[vertex] != NONE:
            continue
        span = range(np.uint64(edges.offsets[vertex]), np.uint64(edges.offsets[vertex + 1]))
        heaviest = 0.0
        for edge in span:
            other = np.uint32(edges.columns[edge])
            if labels[other] == labels[vertex]:
                leader = other if leaders[other] == NONE else np.uint32(leaders[other])
                ties[leader] += edges.values[edge]
                heaviest = max(heaviest, edges.values[edge])
        chosen, best_rating = np.uint32(vertex), 0.0
        for edge in span:
            other = np.uint32(edges.columns[edge])
            leader = other if leaders[other] == NONE else np.uint32(leaders[other])
            tie, ties[leader] = ties[leader], 0.0
            if (
                tie > best_rating * bulk[leader]
                and tie >= _WEAKEST_TIE * heaviest
                and bulk[leader] + bulk[vertex] <= limit
            ):
                chosen, best_rating = leader, tie / bulk[leader]
        if chosen != vertex:
            leaders[vertex] = leaders[chosen] = chosen
            bulk[chosen] += bulk[vertex]
    for vertex in range(len(leaders)):
        if leaders[vertex] == NONE:
            leaders[vertex] = vertex
