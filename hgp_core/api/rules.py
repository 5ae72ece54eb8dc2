"""Checks any placement against the rules. It shares no code with the engines."""

from collections.abc import Iterator

import numpy as np

from hgp_core.api.checks import figure
from hgp_core.api.instance import Instance
from hgp_core.problem import LIMIT_TOLERANCE, UNPINNED, Floats, Indices, Tree


def group_loads(tree: Tree, demands: Floats, leaves: Indices) -> Floats:
    """`[group, resource]`: what the tasks add to the load already present."""
    groups = tree.ancestors.ravel()
    loads = np.empty_like(tree.room)
    for resource, column in enumerate(demands.T):
        on_leaves = np.bincount(leaves, column, tree.leaf_count)
        loads[:, resource] = np.bincount(groups, np.tile(on_leaves, tree.height))
    return loads


def overloads(instance: Instance, loads: Floats) -> Iterator[str]:
    arrays = instance.arrays
    for group, resource in np.argwhere(loads > instance.problem.tree.room * LIMIT_TOLERANCE):
        held = loads[group, resource] + arrays.present[group, resource]
        yield (
            f"{instance.describe_group(group)} holds {figure(held)} of "
            f"{instance.resources[resource]}, over its limit of "
            f"{figure(arrays.limits[group, resource])}"
        )


def broken_pins(instance: Instance, leaves: Indices) -> Iterator[str]:
    pins, leaf_groups = instance.problem.pins, instance.problem.tree.ancestors[-1]
    for task in np.flatnonzero((pins != UNPINNED) & (pins != leaves)):
        pin = instance.describe_group(leaf_groups[pins[task]])
        yield f"{instance.tasks.describe(task)} is not on {pin}, where it is pinned"


def broken_separations(instance: Instance, leaves: Indices) -> Iterator[str]:
    """Tasks whose leaf is -1 are not looked at."""
    for rule in instance.problem.separations:
        tasks = rule.tasks[leaves[rule.tasks] >= 0]
        groups = instance.problem.tree.ancestors[rule.level, leaves[tasks]]
        first_in: dict[int, int] = {}
        for task, group in zip(tasks.tolist(), groups.tolist(), strict=True):
            if (first := first_in.setdefault(group, task)) != task:
                yield (
                    f"{instance.tasks.describe(first)} and {instance.tasks.describe(task)} share "
                    f"{instance.describe_group(group)}, but must be kept apart"
                )


def empty_groups(instance: Instance, leaves: Indices) -> Iterator[str]:
    if (level := instance.problem.occupied_level) is not None:
        group_of = instance.problem.tree.ancestors[level]
        counts = np.bincount(group_of[leaves], minlength=group_of[-1] + 1)[group_of[0] :]
        for group in np.flatnonzero(counts == 0) + group_of[0]:
            yield f"{instance.describe_group(group)} is empty, but must be occupied"


def misplacements(instance: Instance, leaves: Indices) -> Iterator[str]:
    """Every broken rule other than a limit."""
    yield from broken_pins(instance, leaves)
    yield from broken_separations(instance, leaves)
    yield from empty_groups(instance, leaves)
