"""From nested sets, of which there may be too many, to the leaves of the hierarchy."""

import heapq

import numpy as np

from hgp_core.capacity import ROOT, child_groups, usable_room
from hgp_core.problem import (
    LIMIT_TOLERANCE,
    UNPINNED,
    Floats,
    Graph,
    Indices,
    Offsets,
    Problem,
)

UNPLACED = -1


def repack(problem: Problem, labels: Indices) -> Indices:
    """Theorem 5: from the top, put each set whole into its parent's emptiest child, largest first.

    Sets are only ever merged, so the cost does not rise. With equal capacities, a group of the
    j-th level ends with less than 1 + j times its capacity. Only the main resource is looked at.
    """
    demands, room = problem.demands[:, 0], usable_room(problem.tree)[:, 0]
    children, loads = child_groups(problem.tree), np.zeros(len(room))
    groups = np.full(len(demands), ROOT, np.int32)
    for level_labels in labels:
        sets = _gather(np.arange(len(demands)), level_labels)
        for members in sorted(sets, key=lambda members: -demands[members].sum()):
            choices, size = children[groups[members[0]]], demands[members].sum()
            chosen = choices[_fill(loads[choices] + size, room[choices]).argmin()]
            groups[members] = chosen
            loads[chosen] += size
    return groups - problem.tree.ancestors[-1, 0]


def pack_by_traffic(problem: Problem, labels: Indices) -> Indices:
    """From the top, put each set into the child with room that it exchanges most weight with.

    Pinned tasks go first, and so attract their neighbours. A set that fits nowhere is split into
    its sets of the next level, and at last into tasks. Only a single task can overload a group.
    """
    packer = _TrafficPacker(problem, labels)
    groups = np.full(problem.graph.task_count, ROOT, np.int32)
    for level in range(problem.tree.height):
        groups = packer.pack_level(level, groups)
    return groups - problem.tree.ancestors[-1, 0]


class _TrafficPacker:
    def __init__(self, problem: Problem, labels: Indices) -> None:
        self._problem = problem
        self._labels = np.vstack([labels, np.arange(problem.graph.task_count)])
        self._children = child_groups(problem.tree)
        self._room = usable_room(problem.tree)
        self._loads = np.zeros_like(self._room)
        # The largest set comes first. No two share a first task, so arrays are never compared.
        self._waiting: list[tuple[float, int, int, Offsets]] = []

    def pack_level(self, level: int, parents: Indices) -> Indices:
        """`[task]`: its group at this level, given those of the level above."""
        problem, pinned = self._problem, self._problem.pins != UNPINNED
        groups = np.where(pinned, problem.tree.ancestors[level, problem.pins], UNPLACED)
        np.add.at(self._loads, groups[pinned], problem.demands[pinned])
        for siblings in _gather(np.flatnonzero(~pinned), parents):
            self._queue_sets(siblings, level)
        while self._waiting:
            _, first_task, set_level, members = heapq.heappop(self._waiting)
            choices = self._children[parents[first_task]]
            span = slice(choices.start, choices.stop)
            need = problem.demands[members].sum(axis=0)
            fills = _fill(self._loads[span] + need, self._room[span]).max(axis=1)
            fits = fills <= LIMIT_TOLERANCE
            if len(members) > 1 and not fits.any():
                self._queue_sets(members, set_level + 1)
                continue
            pulls = fits * _weight_towards(problem.graph, members, groups, choices)
            # Ties go to the emptiest: filling a group to the brim leaves its children no slack.
            groups[members] = chosen = choices[np.lexsort((fills, -pulls))[0]]
            self._loads[chosen] += need
        return groups

    def _queue_sets(self, tasks: Offsets, level: int) -> None:
        for members in _gather(tasks, self._labels[level]):
            size = self._problem.demands[members, 0].sum()
            heapq.heappush(self._waiting, (-size, members[0], level, members))


def _gather(tasks: Offsets, labels: Indices) -> list[Offsets]:
    """The tasks, split by their labels."""
    in_order = tasks[labels[tasks].argsort(kind="stable")]
    return np.split(in_order, np.flatnonzero(np.diff(labels[in_order])) + 1) if len(tasks) else []


def _fill(loads: Floats, room: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.divide(loads, room, out=np.zeros_like(loads), where=loads > 0)


def _weight_towards(graph: Graph, members: Offsets, groups: Indices, choices: range) -> Floats:
    """`[choice]`: the weight between the members and the tasks that are already there."""
    degrees = graph.offsets[members + 1] - graph.offsets[members]
    shifts = np.repeat(graph.offsets[members + 1] - degrees.cumsum(), degrees)
    edges = shifts + np.arange(len(shifts))
    targets = groups[graph.neighbours[edges]] - choices.start
    inside = (targets >= 0) & (targets < len(choices))
    return np.bincount(targets[inside], graph.weights[edges[inside]], len(choices)).astype(float)
