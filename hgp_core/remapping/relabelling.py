"""Exchange equal subtrees, which changes no cost, so that a placement resembles the start."""

from collections import Counter, defaultdict
from collections.abc import Hashable

import numpy as np

from hgp_core.capacity import ROOT, child_groups
from hgp_core.options import ChangeRules
from hgp_core.problem import UNPINNED, Indices, Problem

Pair = tuple[int, int]
"""A group of the placement, and the group of the start that it might become."""


def relabel(problem: Problem, leaves: Indices, change_rules: ChangeRules) -> Indices:
    """The same placement up to the tree's symmetries, matched greedily from the leaves up."""
    ancestors = problem.tree.ancestors
    parents = np.full(len(problem.tree.room), ROOT)
    parents[ancestors[1:]] = ancestors[:-1]
    children = child_groups(problem.tree)
    kinds = _kinds(problem, children)
    matches = _match_upward(problem, leaves, change_rules, parents.tolist(), kinds)

    images = {ROOT: ROOT}
    for parent in sorted(children):
        images |= matches.get((parent, images[parent]), {})
        taken = {images.get(child) for child in children[parent]}
        unused = defaultdict(list)
        for image in reversed(children[images[parent]]):
            if image not in taken:
                unused[kinds[image]].append(image)
        for child in children[parent]:
            if child not in images:
                images[child] = unused[kinds[child]].pop()
    leaf_images = np.array([images[group] for group in ancestors[-1].tolist()], np.int32)
    return (leaf_images - ancestors[-1, 0])[leaves].astype(np.int32)


def _kinds(problem: Problem, children: dict[int, range]) -> list[int]:
    """`[group]`: a number that groups share if they can be exchanged. One with a pin never can."""
    tree = problem.tree
    pinned = set(tree.ancestors[-1, problem.pins[problem.pins != UNPINNED]].tolist())
    numbers: dict[Hashable, int] = {}
    kinds = [0] * len(tree.room)
    for group in reversed(range(len(kinds))):
        below = tuple(sorted(kinds[child] for child in children.get(group, ())))
        shape = group if group in pinned else (tree.room[group].tobytes(), below)
        kinds[group] = numbers.setdefault(shape, len(numbers))
    return kinds


def _match_upward(
    problem: Problem,
    leaves: Indices,
    change_rules: ChangeRules,
    parents: list[int],
    kinds: list[int],
) -> dict[Pair, dict[int, int]]:
    """For each pair of groups that share a task, how best to pair their children."""
    placed = change_rules.start >= 0
    matches: dict[Pair, dict[int, int]] = defaultdict(dict)
    worth: Counter[Pair] = Counter()
    for level, groups in reversed(list(enumerate(problem.tree.ancestors))):
        new, old = groups[leaves], groups[change_rules.start[placed]]
        if level in (problem.tree.height - 1, change_rules.level):
            shared = Counter(zip(new[placed].tolist(), old.tolist(), strict=True))
            worth.update(shared)
            if level == change_rules.level:
                # A group that stays untouched outweighs any number of tasks that stay.
                new_sizes, old_sizes = np.bincount(new), np.bincount(old)
                for (group, image), count in shared.items():
                    worth[group, image] += (
                        2 * len(leaves) * (new_sizes[group] == old_sizes[image] == count)
                    )
        above: Counter[Pair] = Counter()
        used = set()
        for (group, image), value in worth.most_common():
            pair = parents[group], parents[image]
            if (
                kinds[group] == kinds[image]
                and group not in matches[pair]
                and (pair, image) not in used
            ):
                matches[pair][group] = image
                used.add((pair, image))
                above[pair] += value
        worth = above
    return matches
