"""Make up for two things that the peers do not do: pack a half-empty tree, and hold a capacity."""

import itertools
import math
from dataclasses import replace

import numpy as np

from benchmarks.mapping.instances import Instance, Integers

_LEAST_ROOM = 1.03  # over the demand


def targets(instance: Instance) -> list[Instance]:
    """The whole tree, and the regular part of it with the fewest top groups that has room."""
    needed = _LEAST_ROOM * instance.demands.sum() / instance.capacity
    shapes = itertools.product(*(range(1, fanout + 1) for fanout in instance.fanouts))
    part = next((shape for shape in shapes if math.prod(shape) >= needed), instance.fanouts)
    return [replace(instance, fanouts=shape) for shape in dict.fromkeys([instance.fanouts, part])]


def in_whole_tree(instance: Instance, target: Instance, leaves: Integers) -> Integers:
    paths = np.unravel_index(leaves, target.fanouts)
    return np.asarray(np.ravel_multi_index(paths, instance.fanouts))


def relieved(instance: Instance, leaves: Integers) -> Integers | None:
    """Move tasks off overloaded leaves, the cheapest for its relief first; None if that fails."""
    leaves, every_leaf = leaves.copy(), np.arange(instance.leaf_count)
    for _ in range(10 * len(leaves)):
        spare = instance.spare(leaves)
        if spare[fullest := spare.argmin()] >= 0:
            return leaves
        tasks = np.flatnonzero(leaves == fullest)
        rows, sizes = instance.graph[tasks], instance.demands[tasks, None]
        near = np.unique(rows.indices)
        costs = rows[:, near] @ instance.distances(leaves[near, None], every_leaf)
        prices = (costs - costs[:, [fullest]]) / np.minimum(sizes, -spare[fullest])
        fits = sizes <= spare
        if not fits.any():
            # The smallest task goes where smaller ones still can then make way for it.
            firm = np.bincount(
                leaves, instance.demands * (instance.demands >= sizes.min()), len(spare)
            )
            fits = (sizes == sizes.min()) & (firm + sizes <= instance.capacity)
        if not fits.any():
            break
        row, leaf = np.unravel_index(np.where(fits, prices, np.inf).argmin(), fits.shape)
        leaves[tasks[row]] = leaf
    return None
