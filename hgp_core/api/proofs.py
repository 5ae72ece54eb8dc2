"""Quick proofs that no placement can exist, each put so that a user knows what to change."""

from collections.abc import Iterator

import numpy as np

from hgp_core.api import rules
from hgp_core.api.checks import figure, plural
from hgp_core.api.instance import Instance
from hgp_core.capacity import usable_room
from hgp_core.errors import InfeasibleError
from hgp_core.problem import LIMIT_TOLERANCE, UNPINNED, Floats


def refuse_the_impossible(instance: Instance) -> None:
    for reason in _reasons(instance):
        raise InfeasibleError(f"no placement exists: {reason}")


def _reasons(instance: Instance) -> Iterator[str]:
    room = usable_room(instance.problem.tree) * LIMIT_TOLERANCE
    yield from _oversized_tasks(instance, room)
    yield from _shortfalls(instance, room)
    yield from _clashing_pins(instance)
    yield from _crowded_separations(instance)
    yield from _unfillable_groups(instance, room)
    yield from _too_many_large_tasks(instance, room)
    yield from _wasted_room(instance, room)


def _shown(room: float) -> str:
    return figure(float(f"{room / LIMIT_TOLERANCE:.11g}"))


def _oversized_tasks(instance: Instance, room: Floats) -> Iterator[str]:
    demands = instance.problem.demands
    most = room[-instance.problem.tree.leaf_count :].max(axis=0)
    for resource in np.flatnonzero(demands.max(axis=0, initial=0) > most):
        task = demands[:, resource].argmax()
        others = int(np.count_nonzero(demands[:, resource] > most[resource])) - 1
        yield (
            f"{instance.tasks.describe(task)} is too large: its {instance.resources[resource]} is "
            f"{figure(demands[task, resource])}, and no leaf has room for more than "
            f"{_shown(most[resource])}" + (f" (so are {others:,} more)" if others else "")
        )


def _shortfalls(instance: Instance, room: Floats) -> Iterator[str]:
    needed = instance.problem.demands.sum(axis=0)
    offered = room[: instance.problem.tree.ancestors[0, -1] + 1].sum(axis=0)
    for resource in np.flatnonzero(needed > offered):
        short = needed[resource] - offered[resource] / LIMIT_TOLERANCE
        yield (
            f"the hierarchy is short by {figure(float(f'{short:.9g}'))}: the tasks' "
            f"{instance.resources[resource]} adds up to {figure(needed[resource])}, and there is "
            f"room for {_shown(offered[resource])}"
        )


def _clashing_pins(instance: Instance) -> Iterator[str]:
    problem = instance.problem
    pinned = problem.pins != UNPINNED
    if pinned.any():
        loads = rules.group_loads(problem.tree, problem.demands[pinned], problem.pins[pinned])
        for clash in rules.overloads(instance, loads):
            yield f"with the pinned tasks alone, {clash}"
        for clash in rules.broken_separations(instance, problem.pins):
            yield f"as they are pinned, {clash}"


def _crowded_separations(instance: Instance) -> Iterator[str]:
    for rule in instance.problem.separations:
        group_of = instance.problem.tree.ancestors[rule.level]
        if len(rule.tasks) > (groups := int(group_of[-1] - group_of[0]) + 1):
            yield (
                f"{instance.tasks.describe(rule.tasks[0])} and "
                f"{plural(len(rule.tasks) - 1, 'other')} must be kept apart, but the level "
                f"{instance.hierarchy.levels[rule.level]} has only {plural(groups, 'group')}"
            )


def _unfillable_groups(instance: Instance, room: Floats) -> Iterator[str]:
    problem = instance.problem
    if problem.occupied_level is None:
        return
    group_of = problem.tree.ancestors[problem.occupied_level]
    free = problem.pins == UNPINNED
    empty = np.setdiff1d(group_of, group_of[problem.pins[~free]])
    if len(empty) > (count := int(free.sum())):
        level = instance.hierarchy.levels[problem.occupied_level]
        yield (
            f"every {level} must be occupied, but there {'is' if count == 1 else 'are'} only "
            f"{plural(count, 'task' if free.all() else 'unpinned task')} for "
            f"{plural(len(empty), 'empty group')}"
        )
    least = problem.demands[free].min(axis=0, initial=np.inf)
    takers = group_of[(room[problem.tree.ancestors[-1]] >= least).all(axis=1)]
    for group in np.setdiff1d(empty, takers):
        yield f"{instance.describe_group(group)} must be occupied, but has room for no task"


def _too_many_large_tasks(instance: Instance, room: Floats) -> Iterator[str]:
    """Tasks of size s or more number at most the sum of ⌊room ÷ s⌋ over a level's groups."""
    ancestors = instance.problem.tree.ancestors
    for resource, column in enumerate(instance.problem.demands.T):
        sizes = np.sort(column[column > 0])[::-1]
        for level, group_of in zip(instance.hierarchy.levels, ancestors, strict=True):
            rooms = room[group_of[0] : group_of[-1] + 1, resource]
            if not sizes.size or sizes.sum() + len(rooms) * sizes[0] <= rooms.sum():
                continue
            rooms, repeats = np.unique(rooms, return_counts=True)
            lasts = np.flatnonzero(np.diff(sizes, append=0.0))
            lasts = lasts[:: 1 + len(lasts) * len(rooms) // 1_000_000]
            places = np.floor(rooms / sizes[lasts, None]) @ repeats
            for at in np.flatnonzero(places <= lasts):
                yield (
                    f"{plural(lasts[at] + 1, 'task')} have a {instance.resources[resource]} of "
                    f"{figure(sizes[lasts[at]])} or more, but the groups of the level {level} "
                    f"have room for only {figure(places[at])} of that size"
                )


def _wasted_room(instance: Instance, room: Floats) -> Iterator[str]:
    """A task that leaves no room for one of size s takes a whole leaf from all of that size."""
    rooms = np.sort(room[instance.problem.tree.ancestors[-1], 0])[::-1]
    sizes = np.sort(instance.problem.demands[:, 0])
    if not sizes.size or sizes[-1] <= rooms[0] / 2:
        return
    smalls = np.unique(sizes[sizes <= rooms[0] / 2])
    first_small, first_large = (
        np.searchsorted(sizes, smalls),
        sizes.searchsorted(rooms[0] - smalls, "right"),
    )
    sums, offers = np.append(0, np.cumsum(sizes)), np.append(0, np.cumsum(rooms))
    needed = sums[first_large] - sums[first_small]
    larges = len(sizes) - first_large
    offered = offers[np.maximum(len(rooms) - larges, 0)]
    for at in np.flatnonzero(needed > offered + 1e-9 * sums[-1]):
        yield (
            f"the leaves of the {plural(larges[at], 'largest task')} have no room left for a "
            f"demand of {figure(smalls[at])}; the other tasks of that size or more add up to "
            f"{figure(needed[at])}, and the other leaves have room for {_shown(offered[at])}"
        )
