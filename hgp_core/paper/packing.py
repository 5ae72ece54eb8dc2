"""From nested sets, of which there may be too many, to the leaves of the hierarchy."""

import heapq
from typing import NamedTuple

import numpy as np

from hgp_core.capacity import usable_room
from hgp_core.kernels import inlined, kernel
from hgp_core.problem import LIMIT_TOLERANCE, UNPINNED, Floats, Indices, Offsets, Problem

UNPLACED = -1


class Packer(NamedTuple):
    offsets: Offsets
    neighbours: Indices
    weights: Floats
    demands: Floats

    labels: Indices
    """`[level, task]`, with one more level of single tasks."""

    may_split: bool

    # By group.
    room: Floats
    loads: Floats
    pulls: Floats


def repack(problem: Problem, labels: Indices) -> Indices:
    """Theorem 5: from the top, put each set whole into its parent's emptiest child, largest first.

    Sets are only ever merged, so the cost does not rise. With equal capacities, a group of the
    j-th level ends with less than 1 + j times its capacity. Only the main resource is looked at.
    """
    packer = _packer(problem, labels)
    plain = packer._replace(
        offsets=np.zeros_like(packer.offsets),
        demands=packer.demands[:, :1].copy(),
        may_split=False,
    )
    return _pack(plain, problem.tree.ancestors, np.full_like(problem.pins, UNPINNED))


def pack_by_traffic(problem: Problem, labels: Indices) -> Indices:
    """From the top, put each set into the child with room that it exchanges most weight with.

    Pinned tasks go first, and so attract their neighbours. A set that fits nowhere is split into
    its sets of the next level, and at last into tasks. Only a single task can overload a group.
    """
    return _pack(_packer(problem, labels), problem.tree.ancestors, problem.pins)


def _packer(problem: Problem, labels: Indices) -> Packer:
    graph, room = problem.graph, usable_room(problem.tree)
    return Packer(
        graph.offsets,
        graph.neighbours,
        graph.weights,
        np.ascontiguousarray(problem.demands),
        labels=np.vstack([labels, np.arange(graph.task_count)]).astype(np.int32, order="C"),
        may_split=True,
        room=room,
        loads=np.zeros_like(room),
        pulls=np.zeros(len(room)),
    )


def _pack(packer: Packer, ancestors: Indices, pins: Indices) -> Indices:
    pinned, free = np.flatnonzero(pins != UNPINNED), np.flatnonzero(pins == UNPINNED)
    above, parents = np.zeros_like(ancestors[0]), np.zeros_like(pins)
    for level, here in enumerate(ancestors):
        groups = np.full_like(pins, UNPLACED)
        groups[pinned] = here[pins[pinned]]
        np.add.at(
            packer.loads[:, : packer.demands.shape[1]], groups[pinned], packer.demands[pinned]
        )
        # In this order the tasks of each parent are a run, and so is each set within it.
        tasks = free[np.lexsort([*packer.labels[level:, free][::-1], parents[free]])]
        firsts = here[above.searchsorted(parents)]
        lasts = here[above.searchsorted(parents, "right") - 1]
        _pack_level(packer, level, tasks, firsts, lasts, groups)
        above, parents = here, groups
    return parents - ancestors[-1, 0]


@kernel
def _pack_level(
    packer: Packer, level: int, tasks: Offsets, firsts: Indices, lasts: Indices, groups: Indices
) -> None:
    """Fill in the tasks' `groups`. Each may have those from its `firsts` to its `lasts`."""
    waiting = _sets(packer, level, tasks, firsts, np.int64(0), len(tasks))  # type: ignore[arg-type]
    heapq.heapify(waiting)
    need = np.empty(packer.demands.shape[1])
    while waiting:
        _, task, set_level, start, end = heapq.heappop(waiting)
        _survey(packer, tasks[start:end], groups, firsts[task], lasts[task], need)
        chosen, fits = _choose(packer, firsts[task], lasts[task], need)
        if packer.may_split and not fits and end - start > 1:
            for part in _sets(packer, set_level + 1, tasks, firsts, start, end):
                heapq.heappush(waiting, part)
            continue
        for member in tasks[start:end]:
            groups[member] = chosen
        for resource in range(len(need)):
            packer.loads[chosen, resource] += need[resource]


@kernel
def _sets(
    packer: Packer, level: int, tasks: Offsets, firsts: Indices, start: int, end: int
) -> list[tuple[float, int, int, int, int]]:
    """The sets in a run of tasks: each one's negated size, least task, level, start and end."""
    sets, labels = [], packer.labels[level]
    while start < end:
        stop, size, least = start, 0.0, tasks[start]
        while stop < end:
            task = tasks[stop]
            if labels[task] != labels[least] or firsts[task] != firsts[least]:
                break
            stop, size, least = stop + 1, size + packer.demands[task, 0], min(least, task)
        sets.append((-size, least, level, start, stop))
        start = stop
    return sets


@inlined
def _survey(
    packer: Packer, members: Offsets, groups: Indices, first: int, last: int, need: Floats
) -> None:
    """Fill in what the members need, and the weight that pulls them to each of their choices."""
    for resource in range(len(need)):
        need[resource] = 0.0
    for group in range(first, last + 1):
        packer.pulls[group] = 0.0
    for task in members:
        for resource in range(len(need)):
            need[resource] += packer.demands[task, resource]
        for edge in range(packer.offsets[task], packer.offsets[task + 1]):
            if first <= groups[packer.neighbours[edge]] <= last:
                packer.pulls[groups[packer.neighbours[edge]]] += packer.weights[edge]


@inlined
def _choose(packer: Packer, first: int, last: int, need: Floats) -> tuple[int, bool]:
    """The group with room that pulls hardest, or else the emptiest, and whether it has room."""
    chosen, best_pull, best_fill = first, 0.0, np.inf
    for group in range(first, last + 1):
        fill = 0.0
        for resource in range(len(need)):
            load = packer.loads[group, resource] + need[resource]
            if load > 0:
                fill = max(fill, load / packer.room[group, resource])
        pull = packer.pulls[group] if fill <= LIMIT_TOLERANCE else 0.0
        # Ties go to the emptiest: filling a group completely leaves its children no slack.
        if pull > best_pull or (pull == best_pull and fill < best_fill):
            chosen, best_pull, best_fill = group, pull, fill
    return chosen, best_fill <= LIMIT_TOLERANCE
