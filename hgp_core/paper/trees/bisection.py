"""Bisection trees: split, again and again, where least weight is cut for the sides' sizes."""

import time
from typing import NamedTuple

import numpy as np

from hgp_core.kernels import inlined, kernel
from hgp_core.paper.trees.task_tree import TaskTree, decomposition_tree
from hgp_core.problem import Floats, Graph, Indices, Offsets

# A cluster is bisected once for each of these, the least share that a side should have.
SMALLER_SHARES = (0.48, 0.4, 0.25)

# A pass ends after this many moves without a sparser cut.
PATIENCE = 40
MAX_PASSES = 6

# A hub queues all its neighbours. So a move is chosen from only as many queued tasks as keep a pass
# to about this many looks, which is all of them in a cluster of up to 2,000.
LOOKS_A_PASS = 4_000_000

# A side holds more than one task if its load, rounding and all, is this many times the task's.
NOT_ALONE = 1.0001

OUTSIDE = -1


class Cluster(NamedTuple):
    """The graph on some of the tasks, which are numbered afresh."""

    offsets: Offsets
    neighbours: Indices
    weights: Floats
    sizes: Floats


class Bisection(NamedTuple):
    sides: Offsets
    loads: Floats
    gains: Floats
    degrees: Floats

    seen: Offsets
    """`[task]`: whether it has been queued in this pass."""

    queue: Offsets
    """The tasks that have touched the cut, and have not moved yet."""


def bisection_tree(
    graph: Graph, sizes: Floats, random: np.random.Generator, deadline: float | None = None
) -> TaskTree:
    """Sizes are positive. A cluster that is not connected splits into its components.

    Past the deadline it raises `TimeoutError`.
    """
    whole = Cluster(graph.offsets, graph.neighbours, graph.weights, sizes)
    positions = np.full(graph.task_count, OUTSIDE)
    # Clusters are numbered from the root down here, and the other way round in the tree.
    clusters, cluster_parents = [random.permutation(graph.task_count)], []
    task_parents = np.zeros(graph.task_count, np.int32)
    for number, members in enumerate(clusters):
        if deadline is not None and time.monotonic() >= deadline:
            raise TimeoutError
        task_parents[members] = number
        if len(members) > 2:
            parts = _split(_restrict(whole, members, positions), random.random(len(SMALLER_SHARES)))
            ends = np.bincount(parts).cumsum().tolist()
            by_part = members[parts.argsort(kind="stable")]
            for start, end in zip([0, *ends], ends, strict=False):
                if end - start > 1:
                    clusters.append(by_part[start:end])
                    cluster_parents.append(number)
    from_root = np.append(task_parents, np.array(cluster_parents[::-1], np.int32))
    return decomposition_tree(graph, len(from_root) - from_root)


@kernel
def _restrict(whole: Cluster, members: Offsets, positions: Offsets) -> Cluster:
    """`positions` is scratch space, `OUTSIDE` before and after."""
    most = 0
    for position, task in enumerate(members):
        positions[task] = position
        most += whole.offsets[task + 1] - whole.offsets[task]
    offsets, sizes = np.zeros(len(members) + 1, np.int64), np.empty(len(members))
    neighbours, weights = np.empty(most, np.int32), np.empty(most)
    count = 0
    for position, task in enumerate(members):
        for edge in range(whole.offsets[task], whole.offsets[task + 1]):
            neighbours[count] = positions[whole.neighbours[edge]]
            weights[count] = whole.weights[edge]
            count += neighbours[count] != OUTSIDE
        offsets[position + 1], sizes[position] = count, whole.sizes[task]
    for task in members:
        positions[task] = OUTSIDE
    return Cluster(offsets, neighbours, weights, sizes)


@kernel
def _split(cluster: Cluster, draws: Floats) -> Offsets:
    """`[task]`: its component or, if there is only one, its side of the sparsest bisection."""
    count = len(cluster.sizes)
    parts = np.zeros(count, np.int64)
    if _number_components(cluster, parts, np.empty(count, np.int64)) > 1:
        return parts
    best = np.inf
    for attempt in range(len(draws)):
        sides = np.zeros(count, np.int64)
        sides[int(draws[attempt] * count)] = 1
        sparsity = np.inf
        for _ in range(MAX_PASSES):
            before, sparsity = sparsity, _pass(cluster, sides, SMALLER_SHARES[attempt])
            if sparsity >= before:
                break
        if attempt == 0 or sparsity < best:
            parts, best = sides, sparsity
    return parts


@inlined
def _number_components(cluster: Cluster, parts: Offsets, stack: Offsets) -> int:
    """Number them from 1 in `parts`, which starts as zeros, and return how many there are."""
    count = 0
    for start in range(len(parts)):
        if parts[start]:
            continue
        count += 1
        parts[start], stack[0], height = count, start, 1
        while height:
            height -= 1
            task = stack[height]
            for edge in range(cluster.offsets[task], cluster.offsets[task + 1]):
                if not parts[cluster.neighbours[edge]]:
                    parts[cluster.neighbours[edge]], stack[height] = count, cluster.neighbours[edge]
                    height += 1
    return count


@kernel
def _pass(cluster: Cluster, sides: Offsets, smaller_share: float) -> float:
    """One Fiduccia–Mattheyses pass. It leaves the best bisection seen, and returns its sparsity.

    No task leaves a side that is below its share, so a side of one task first grows.
    """
    count = len(sides)
    seen, queue = np.zeros(count, np.int64), np.empty(count, np.int64)
    split = Bisection(sides, np.zeros(2), np.empty(count), np.empty(count), seen, queue)
    cut, queued = _survey(cluster, split)
    least = smaller_share * (split.loads[0] + split.loads[1])
    best, moves = _score(split, cut, least), np.empty(count, np.int64)
    made = best_made = 0
    while made - best_made < PATIENCE:
        slot = _best_move(cluster, split, queued, least)
        if slot == OUTSIDE:
            break
        task = moves[made] = queue[slot]
        made, cut, queue[slot] = made + 1, cut - split.gains[task], queue[queued - 1]
        queued = _move(cluster, split, task, queued - 1)
        if _score(split, cut, least) < best:
            best, best_made = _score(split, cut, least), made
    for move in range(best_made, made):
        sides[moves[move]] ^= 1
    return best[1]


@inlined
def _survey(cluster: Cluster, split: Bisection) -> tuple[float, int]:
    """Fill in all but the sides. Returns the cut and the length of the queue."""
    cut, queued = 0.0, 0
    for task in range(len(split.sides)):
        across = within = 0.0
        for edge in range(cluster.offsets[task], cluster.offsets[task + 1]):
            is_cut = split.sides[cluster.neighbours[edge]] != split.sides[task]
            across += cluster.weights[edge] * is_cut
            within += cluster.weights[edge] * (not is_cut)
        split.gains[task], split.degrees[task] = across - within, across + within
        split.loads[split.sides[task]] += cluster.sizes[task]
        cut += across / 2
        if across > 0:
            split.queue[queued], split.seen[task] = task, True
            queued += 1
    return cut, queued


@inlined
def _score(split: Bisection, cut: float, least: float) -> tuple[float, float]:
    """How far the smaller side is below its share, then the sparsity."""
    one, other = split.loads[0], split.loads[1]
    return max(least - min(one, other), 0.0), cut / one / other


@inlined
def _best_move(cluster: Cluster, split: Bisection, queued: int, least: float) -> int:
    """The slot of the task with the greatest share of its weight across the cut.

    By plain gain, a growing side would take light tasks first and leave heavy chains cut.
    """
    best_slot, best = OUTSIDE, -np.inf
    for slot in range(min(queued, 1 + LOOKS_A_PASS // len(split.sides))):
        task = split.queue[slot]
        if split.gains[task] > best * split.degrees[task]:
            load = split.loads[split.sides[task]]
            if load >= least and load > cluster.sizes[task] * NOT_ALONE:
                best_slot, best = slot, split.gains[task] / split.degrees[task]
    return best_slot


@inlined
def _move(cluster: Cluster, split: Bisection, task: int, queued: int) -> int:
    """Change a task's side, and return the new length of the queue."""
    sides = split.sides
    split.loads[sides[task]] -= cluster.sizes[task]
    sides[task] ^= 1
    split.loads[sides[task]] += cluster.sizes[task]
    for edge in range(cluster.offsets[task], cluster.offsets[task + 1]):
        other = cluster.neighbours[edge]
        split.gains[other] += cluster.weights[edge] * (-2 if sides[other] == sides[task] else 2)
        if not split.seen[other]:
            split.queue[queued], split.seen[other] = other, True
            queued += 1
    return queued
