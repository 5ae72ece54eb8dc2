"""Problems too large to try everything on, whose best cost is known by construction."""

import itertools

import numpy as np

from tests.support.small_problems import regular_problem


def grid(side, degrees, costs, capacity):
    cells = np.arange(side * side).reshape(side, side)
    pairs = [(cells[:-1], cells[1:]), (cells[:, :-1], cells[:, 1:])]
    edges = [
        (a, b, 1) for ones, others in pairs for a, b in zip(ones.flat, others.flat, strict=True)
    ]
    return regular_problem(edges, np.ones(cells.size), degrees, costs, capacity)


def cliques(count, size, degrees, costs, capacity):
    """Separate groups of tasks, numbered at random."""
    groups = np.random.default_rng(0).permutation(count * size).reshape(count, size)
    edges = [(a, b, 1) for group in groups for a, b in itertools.combinations(group, 2)]
    return regular_problem(edges, np.ones(groups.size), degrees, costs, capacity)


def communities(degrees, size, costs, spare=0, seed=0):
    """A heavy ring for each leaf, and light edges between rings that belong side by side.

    Returns the problem, and a placement that keeps the rings whole and is the best.
    """
    random = np.random.default_rng(seed)
    rings = random.permutation(np.prod(degrees) * size).reshape(-1, size)
    edges = [(a, b, 100) for ring in rings for a, b in zip(ring, np.roll(ring, 1), strict=True)]
    for siblings in rings.reshape(-1, degrees[-1], size):
        edges += [(one[0], other[1], 5) for one, other in itertools.combinations(siblings, 2)]
    leaves = np.empty(rings.size, np.int32)
    leaves[rings] = np.arange(len(rings))[:, None]
    return regular_problem(edges, np.ones(rings.size), degrees, costs, size + spare), leaves
