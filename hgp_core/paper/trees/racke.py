"""Räcke's distribution of decomposition trees, by multiplicative weights over FRT trees.

Each tree is routed in the graph: every cluster has a task as its centre, and the weight above the
cluster flows to its parent's centre on a shortest path. An edge's congestion is the flow on it over
its weight. Edges that earlier trees congested grow longer, so later trees avoid them, and in the
end no edge's mean congestion is above O(log n).
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from hgp_core.paper.trees.task_tree import TaskTree, decomposition_tree
from hgp_core.problem import Floats, Graph, Indices

# Routed through its centres, an FRT tree stretches an edge by at most 12 / ln 2 times the n-th
# harmonic number in expectation. By Markov's inequality, half the draws are within twice that.
STRETCH_FACTOR = 24 / np.log(2)


@dataclass(frozen=True)
class RoutedTree:
    tree: TaskTree

    share: float
    """Its probability in the distribution."""

    congestion: Floats
    """`[edge]`, in the order of the graph's lists."""


def racke_distribution(graph: Graph, random: np.random.Generator) -> Iterator[RoutedTree]:
    """The trees, one at a time, until their shares add up to 1."""
    count = graph.task_count
    tails = np.repeat(np.arange(count), np.diff(graph.offsets))
    stretch_limit = STRETCH_FACTOR * (1 / np.arange(1, count + 1)).sum()
    mean_congestion, remaining = np.zeros(len(tails)), 1.0
    while remaining > 0:
        prices = np.exp(mean_congestion)
        lengths = csr_array((prices / graph.weights, graph.neighbours, graph.offsets), (count,) * 2)
        distances, predecessors = dijkstra(lengths, return_predecessors=True)
        while True:
            parents, centres = _frt_clusters(distances, random)
            tree = decomposition_tree(graph, parents)
            congestion = (
                _route(tree, centres, predecessors)[tails, graph.neighbours] / graph.weights
            )
            if prices @ congestion <= stretch_limit * prices.sum():
                break
        share = min(1 / congestion.max(initial=1.0), remaining)
        mean_congestion += share * congestion
        remaining -= share
        yield RoutedTree(tree, share, congestion)


def _frt_clusters(distances: Floats, random: np.random.Generator) -> tuple[Indices, Indices]:
    """The parents and centres of a tree after Fakcharoenphol, Rao and Talwar.

    At radii that halve, each task goes to the first task within the radius, in one random order.
    """
    count = len(distances)
    order = random.permutation(count)
    in_order = distances[:, order]
    radius = distances[np.isfinite(distances)].max() * 2 ** random.random()
    # Clusters are numbered from the root down here, and the other way round in the tree.
    cluster_of, parents, centres = np.zeros(count, np.int64), [], [order[0]]
    crowded = np.arange(count) if count > 1 else np.arange(0)
    while len(crowded):
        choices = (in_order[crowded] <= radius).argmax(axis=1)
        parts, part_of, sizes = np.unique(
            cluster_of[crowded] * count + choices, return_inverse=True, return_counts=True
        )
        is_new = (sizes > 1) & (sizes < np.bincount(cluster_of[crowded])[parts // count])
        numbers = np.where(is_new, len(centres) + is_new.cumsum() - 1, parts // count)
        parents.extend(parts[is_new] // count)
        centres.extend(order[parts[is_new] % count])
        cluster_of[crowded] = numbers[part_of]
        crowded, radius = crowded[sizes[part_of] > 1], radius / 2
    from_root = np.array([*cluster_of, *parents[::-1]], np.int32)
    return len(from_root) - from_root, np.array([*range(count), *centres[::-1]], np.int32)


def _route(tree: TaskTree, centres: Indices, predecessors: Indices) -> Floats:
    """`[task, task]`: the flow on the edge between them, in both directions together."""
    flows = np.zeros(predecessors.shape)
    sources, heads, amounts = centres[tree.parents], centres[:-1], tree.weights
    while (under_way := (sources != heads) & (amounts > 0)).any():
        sources, heads, amounts = sources[under_way], heads[under_way], amounts[under_way]
        tails = predecessors[sources, heads]
        np.add.at(flows, (tails, heads), amounts)
        heads = tails
    return flows + flows.T
