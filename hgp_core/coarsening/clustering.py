"""Group a graph's vertices in small clusters along their heavy edges."""

import numpy as np

from hgp_core.kernels import kernel
from hgp_core.problem import Floats, Indices
from hgp_core.rows import NONE, Rows

# A vertex stays alone rather than join along a tie this much weaker than its heaviest edge.
_WEAKEST_TIE = 0.3


def find_clusters(
    edges: Rows, bulk: Floats, labels: Indices, limit: float, random: np.random.Generator
) -> tuple[Indices, Indices]:
    """The cluster of each vertex, and for each cluster a vertex that leads it.

    In a random order, each vertex that is still alone joins the cluster, of its own label and
    within the limit, with which it shares the most weight for that cluster's bulk.
    """
    leaders = np.full(len(bulk), NONE, np.int32)
    order = random.permutation(len(bulk)).astype(np.int32)
    _join_clusters(edges, bulk.copy(), labels, order, limit, np.zeros(len(bulk)), leaders)
    vertices = np.arange(len(bulk), dtype=np.int32)
    leaders = np.where(leaders == NONE, vertices, leaders)
    leads = leaders == vertices
    return (leads.cumsum(dtype=np.int32) - 1)[leaders], vertices[leads]


@kernel
def list_members(clusters: Indices, count: int) -> tuple[Indices, Indices]:
    """The vertices in the order of their clusters, and where each cluster's vertices start."""
    starts, members = np.zeros(count + 1, np.int32), np.empty(len(clusters), np.int32)
    for cluster in clusters:
        starts[cluster] += 1
    for cluster in range(count):
        starts[cluster + 1] += starts[cluster]
    for vertex in range(len(clusters)):
        starts[clusters[vertex]] -= 1
        members[starts[clusters[vertex]]] = vertex
    return members, starts


@kernel
def _join_clusters(
    edges: Rows,
    bulk: Floats,
    labels: Indices,
    order: Indices,
    limit: float,
    ties: Floats,
    leaders: Indices,
) -> None:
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
