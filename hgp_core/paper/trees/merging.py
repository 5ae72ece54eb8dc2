"""Merge trees: join, again and again, the two clusters with most weight for their sizes.

That is average linkage, so following a chain of nearest neighbours until two of them choose each
other gives the same tree as always joining the best pair of all.
"""

from typing import NamedTuple

import numpy as np

from hgp_core.kernels import inlined, kernel
from hgp_core.paper.trees.task_tree import TaskTree, decomposition_tree
from hgp_core.problem import Floats, Graph, Indices, Offsets

# Each weight is varied by up to this share, so that the trees of one graph differ.
NOISE = 0.2

# Each level of a tree may visit every edge, and a hub adds a level for each neighbour. So a cluster
# stops growing at the height that this many visits allow, but not below the least.
MOST_VISITS = 20_000_000
LEAST_HEIGHT = 64

NONE = -1


class ClusterEdges(NamedTuple):
    """The edges that leave each cluster, as linked lists. A head may since have been merged."""

    first: Offsets
    last: Offsets
    following: Offsets
    heads: Indices
    weights: Floats


def merge_tree(graph: Graph, sizes: Floats, random: np.random.Generator) -> TaskTree:
    """Sizes are positive. Components, and clusters that stopped growing, hang from the root."""
    count, degrees = graph.task_count, np.diff(graph.offsets)
    phases = random.random(count)
    noise = 1 + NOISE * (2 * ((np.repeat(phases, degrees) + phases[graph.neighbours]) % 1) - 1)
    first, last = np.full((2, 2 * count), NONE)
    first[:count] = np.where(degrees > 0, graph.offsets[:-1], NONE)
    last[:count] = graph.offsets[1:] - 1
    following = np.arange(1, len(noise) + 1)
    following[last[:count][degrees > 0]] = NONE
    edges = ClusterEdges(first, last, following, graph.neighbours.copy(), graph.weights * noise)
    parents = np.full(2 * count, NONE, np.int32)
    most_height = max(MOST_VISITS // (len(noise) + 1), LEAST_HEIGHT)
    root = _agglomerate(edges, np.append(sizes, np.zeros(count)), parents, most_height)
    return decomposition_tree(graph, np.where(parents == NONE, root, parents)[:root])


@kernel
def _agglomerate(edges: ClusterEdges, sizes: Floats, parents: Indices, most_height: int) -> int:
    """Fill in the parents, and return the number of clusters, single tasks among them."""
    merged_into, heights = np.arange(len(parents)), np.zeros(len(parents), np.int64)
    edge_to, chain = np.empty(len(parents), np.int64), np.empty(len(parents), np.int64)
    chained = np.zeros(len(parents), np.bool_)
    edge_to[:] = NONE
    count, start, length = len(parents) // 2, 0, 0
    while start < count:
        if length == 0:
            if parents[start] != NONE or edges.first[start] == NONE:
                start += 1
                continue
            chain[0], chained[start], length = start, True, 1
        cluster = chain[length - 1]
        _tidy(edges, cluster, merged_into, edge_to)
        nearest = _nearest(edges, cluster, sizes, edge_to)
        if nearest == NONE:
            length, edges.first[cluster] = 0, NONE
        elif not chained[nearest]:
            chain[length], chained[nearest] = nearest, True
            length += 1
        else:
            length -= 2
            other = chain[length]
            parents[cluster] = parents[other] = merged_into[cluster] = merged_into[other] = count
            sizes[count] = sizes[cluster] + sizes[other]
            edges.first[count], edges.last[count] = edges.first[cluster], edges.last[other]
            edges.following[edges.last[cluster]] = edges.first[other]
            heights[count] = max(heights[cluster], heights[other]) + 1
            if heights[count] == most_height:
                # An infinite size marks a cluster that has stopped growing.
                sizes[count], edges.first[count] = np.inf, NONE
            count += 1
    return count


@inlined
def _tidy(edges: ClusterEdges, cluster: int, merged_into: Offsets, edge_to: Offsets) -> None:
    """Leave the cluster one edge to each neighbouring cluster, and note it in `edge_to`."""
    edge, previous = edges.first[cluster], NONE
    edges.first[cluster] = NONE
    while edge != NONE:
        head = int(edges.heads[edge])
        while merged_into[head] != head:
            merged_into[head] = merged_into[merged_into[head]]
            head = merged_into[head]
        if edge_to[head] != NONE:
            edges.weights[edge_to[head]] += edges.weights[edge]
        elif head != cluster:
            edges.heads[edge], edge_to[head] = head, edge
            if previous == NONE:
                edges.first[cluster] = edge
            else:
                edges.following[previous] = edge
            previous = edge
        edge = edges.following[edge]
    if previous != NONE:
        edges.last[cluster], edges.following[previous] = previous, NONE


@inlined
def _nearest(edges: ClusterEdges, cluster: int, sizes: Floats, edge_to: Offsets) -> int:
    """The growing neighbour with most weight for its size. `edge_to` is cleared on the way."""
    nearest, best = NONE, -1.0
    edge = edges.first[cluster]
    while edge != NONE:
        head = edges.heads[edge]
        edge_to[head] = NONE
        if sizes[head] < np.inf and edges.weights[edge] / sizes[head] > best:
            nearest, best = head, edges.weights[edge] / sizes[head]
        edge = edges.following[edge]
    return nearest
