"""The groups of a tree: which lie in which, and how much load they can really take."""

import numpy as np

from hgp_core.problem import Floats, Tree

ROOT = -1


def child_groups(tree: Tree) -> dict[int, range]:
    """The children of `ROOT` and of every group that is not a leaf."""
    children = {ROOT: range(tree.ancestors[0, -1] + 1)}
    for above, here in zip(tree.ancestors, tree.ancestors[1:], strict=False):
        parents, first_leaves = np.unique(above, return_index=True)
        firsts = here[first_leaves].tolist()
        ranges = map(range, firsts, [*firsts[1:], here[-1] + 1])
        children.update(zip(parents.tolist(), ranges, strict=True))
    return children


def usable_room(tree: Tree) -> Floats:
    """`[group, resource]`: the room, less what a group's children or its parent cannot take."""
    room = np.maximum(tree.room, 0.0)
    for level in reversed(range(tree.height - 1)):
        children, first_leaves = np.unique(tree.ancestors[level + 1], return_index=True)
        parents, first_children = np.unique(tree.ancestors[level, first_leaves], return_index=True)
        below = np.add.reduceat(room[children], first_children)
        room[parents] = np.minimum(room[parents], below)
    for above, here in zip(tree.ancestors, tree.ancestors[1:], strict=False):
        room[here] = np.minimum(room[here], room[above])
    return room


def level_capacities(tree: Tree) -> Floats:
    """`[level, resource]`: the most that any one group of the level can take."""
    return np.maximum.reduceat(usable_room(tree), tree.ancestors[:, 0])
