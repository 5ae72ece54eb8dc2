"""Cuts in the trees of the paper's engine, by brute force."""

import numpy as np

from hgp_core.paper.trees.task_tree import JUNCTION


def sets_of(labels):
    return {frozenset(np.flatnonzero(labels == label).tolist()) for label in set(labels)}


def tree_cut(tree, tasks):
    """The least weight that separates these tasks from the others, over all junctions' sides."""
    junctions = np.flatnonzero(tree.tasks == JUNCTION)
    ways = np.arange(1 << len(junctions))[:, None]
    sides = np.tile([task in tasks for task in tree.tasks.tolist()], (len(ways), 1))
    sides[:, junctions] = ways >> np.arange(len(junctions)) & 1
    return ((sides[:, :-1] != sides[:, tree.parents]) @ tree.weights).min()
