"""The kernels that refill one leaf after another from a pool of waiting tasks."""

from typing import NamedTuple

import numpy as np

from hgp_core.kernels import inlined, kernel
from hgp_core.problem import Floats, Indices, Offsets

_MOST_EVICTED = 6
_MOST_CANDIDATES = 14
_STEPS_A_REFILL = 50

# For a round of as many refills as there are leaves.
_VALUE_GROWTH = 0.3
_VALUE_DECAY = 0.01
_CHANCE_TO_CLEAR = 0.05

# Noise helps a frugal pass to vary its exact fits. In any other it only loosens the packing.
_FRUGAL_NOISE = 0.05
_TIE_BREAKING_NOISE = 1e-6


class RefillState(NamedTuple):
    ancestors: Indices
    demands: Floats
    sizes: Floats

    # The separations: each one's level and tasks, and each task's separations.
    rule_levels: Indices
    rule_offsets: Offsets
    rule_tasks: Indices
    task_offsets: Offsets
    task_rules: Offsets

    occupied_level: int

    # By group: the room that is left, and the number of tasks.
    free: Floats
    counts: Offsets

    # The room that each leaf leaves unused, and how much more all together can afford.
    wastes: Floats
    slack: Floats

    values: Floats
    leaves: Indices

    # The unpinned tasks of each leaf, as a linked list.
    heads: Indices
    next_task: Indices

    pool: Indices
    pool_size: Offsets


class _Choice(NamedTuple):
    """The scratch space of a refill. Sets of candidates are bit masks."""

    tasks: Indices
    clashes: Offsets
    remaining: Floats
    rooms: Floats
    totals: Floats
    path: Offsets


@kernel
def sweep(packing: RefillState, steps: int, seed: int) -> bool:
    """Refill leaves for about so many steps. Returns whether every rule is now kept."""
    np.random.seed(seed)
    size, leaf_count = _MOST_CANDIDATES + 1, len(packing.heads)
    choice = _Choice(
        np.empty(size, np.int32),
        np.empty(size, np.int64),
        np.empty(size),
        np.empty((size, packing.demands.shape[1])),
        np.empty(size),
        np.empty(size, np.int64),
    )
    while steps > 0:
        leaf = np.random.randint(leaf_count)
        if packing.pool_size[0] == 0:
            leaf = _leaf_of_an_empty_group(packing, leaf)
            if leaf < 0:
                return True
            _evict_some(packing, np.random.randint(leaf_count))
        steps -= _STEPS_A_REFILL + _refill(packing, choice, leaf)
    return False


@inlined
def _refill(packing: RefillState, choice: _Choice, leaf: int) -> int:
    """Returns the number of steps taken."""
    count = _draw_candidates(packing, choice, leaf)
    _prepare(packing, choice, count, leaf)
    packing.slack[0] += packing.wastes[leaf]
    chosen, steps = _best_subset(packing, choice, count, leaf)
    if np.random.random() * len(packing.heads) < _CHANCE_TO_CLEAR:
        chosen = 0
    for at in range(count):
        if chosen >> at & 1:
            _settle(packing, choice.tasks[at], leaf)
        else:
            _wait(packing, choice.tasks[at])
    unused = packing.free[packing.ancestors[-1, leaf], 0]
    packing.wastes[leaf] = unused if unused <= packing.slack[0] else 0.0
    packing.slack[0] -= packing.wastes[leaf]
    return steps


@inlined
def _draw_candidates(packing: RefillState, choice: _Choice, leaf: int) -> int:
    """Take some tasks from the leaf and some from the pool. Returns how many in all."""
    waiting = packing.pool_size[0]
    count = _evict_some(packing, leaf)
    # Draw the other candidates to the end of the pool, just before the evicted tasks.
    for last in range(waiting - 1, max(waiting - 1 - (_MOST_CANDIDATES - count), -1), -1):
        drawn = np.random.randint(last + 1)
        packing.pool[drawn], packing.pool[last] = packing.pool[last], packing.pool[drawn]
        task = packing.pool[last]
        growth = _VALUE_GROWTH * np.random.random() / len(packing.heads)
        packing.values[task] += growth * packing.sizes[task]
        count += 1
    packing.pool_size[0] -= count
    for at in range(count):
        choice.tasks[at] = packing.pool[packing.pool_size[0] + at]
    return count


@inlined
def _prepare(packing: RefillState, choice: _Choice, count: int, leaf: int) -> None:
    for resource in range(packing.demands.shape[1]):
        room = np.inf
        for level in range(len(packing.ancestors)):
            room = min(room, packing.free[packing.ancestors[level, leaf], resource])
        choice.rooms[0, resource] = max(room, 0.0)
    noise = _FRUGAL_NOISE if packing.slack[0] < np.inf else _TIE_BREAKING_NOISE
    choice.remaining[count] = 0.0
    for at in range(count - 1, -1, -1):
        task = choice.tasks[at]
        worth = packing.values[task] * (1 + noise * np.random.random())
        choice.remaining[at] = choice.remaining[at + 1] + worth
        choice.clashes[at] = _clashes(packing, choice, count, task, leaf)


@inlined
def _clashes(packing: RefillState, choice: _Choice, count: int, task: int, leaf: int) -> int:
    """The candidates that a task must be kept from, or -1 if it may not come to the leaf."""
    mask = 0
    for listed in range(packing.task_offsets[task], packing.task_offsets[task + 1]):
        rule = packing.task_rules[listed]
        level = packing.rule_levels[rule]
        for member in range(packing.rule_offsets[rule], packing.rule_offsets[rule + 1]):
            other = packing.rule_tasks[member]
            place = packing.leaves[other]
            if place < 0:
                for at in range(count):
                    mask |= (choice.tasks[at] == other) << at
            elif packing.ancestors[level, place] == packing.ancestors[level, leaf]:
                return -1
    return mask


@inlined
def _best_subset(packing: RefillState, choice: _Choice, count: int, leaf: int) -> tuple[int, int]:
    """Branch and bound. Returns the mask, and the number of steps."""
    group = packing.ancestors[-1, leaf]
    most_left = packing.slack[0] - (packing.free[group, 0] - choice.rooms[0, 0])
    best, best_total, steps = 0, 0.0, 0
    mask, depth, at = 0, 0, 0
    choice.totals[0] = 0.0
    while True:
        steps += 1
        if at == count or choice.totals[depth] + choice.remaining[at] <= best_total:
            if depth == 0:
                return best, steps
            depth -= 1
            at = choice.path[depth]
            mask ^= 1 << at
        elif choice.clashes[at] >= 0 and not choice.clashes[at] & mask:
            fits = True
            for resource in range(packing.demands.shape[1]):
                left = choice.rooms[depth, resource] - packing.demands[choice.tasks[at], resource]
                choice.rooms[depth + 1, resource] = left
                fits &= left >= 0
            if fits:
                total = choice.totals[depth] + choice.remaining[at] - choice.remaining[at + 1]
                choice.path[depth], choice.totals[depth + 1] = at, total
                mask, depth = mask | 1 << at, depth + 1
                # A leaf that takes every candidate is not wasteful, only not yet full.
                if total > best_total and (choice.rooms[depth, 0] <= most_left or depth == count):
                    best, best_total = mask, total
        at += 1


@inlined
def _evict_some(packing: RefillState, leaf: int) -> int:
    """Send a few of a leaf's tasks, drawn at random, to the pool. Returns how many."""
    unseen, task = 0, packing.heads[leaf]
    while task >= 0:
        unseen, task = unseen + 1, packing.next_task[task]
    evicted, task = 0, packing.heads[leaf]
    packing.heads[leaf] = -1
    while task >= 0:
        following = packing.next_task[task]
        if np.random.random() * unseen < _MOST_EVICTED - evicted:
            _count_in(packing, task, leaf, -1)
            _wait(packing, task)
            evicted += 1
        else:
            packing.next_task[task], packing.heads[leaf] = packing.heads[leaf], task
        unseen, task = unseen - 1, following
    return evicted


@inlined
def _settle(packing: RefillState, task: int, leaf: int) -> None:
    packing.next_task[task], packing.heads[leaf] = packing.heads[leaf], task
    packing.leaves[task] = leaf
    packing.values[task] -= _VALUE_DECAY * (packing.values[task] - packing.sizes[task])
    _count_in(packing, task, leaf, 1)


@inlined
def _wait(packing: RefillState, task: int) -> None:
    packing.leaves[task] = -1
    packing.pool[packing.pool_size[0]] = task
    packing.pool_size[0] += 1


@inlined
def _count_in(packing: RefillState, task: int, leaf: int, sign: int) -> None:
    for level in range(len(packing.ancestors)):
        group = packing.ancestors[level, leaf]
        packing.counts[group] += sign
        for resource in range(packing.demands.shape[1]):
            packing.free[group, resource] -= sign * packing.demands[task, resource]


@inlined
def _leaf_of_an_empty_group(packing: RefillState, first: int) -> int:
    """Of a group that must be occupied, or -1 if there is none."""
    if packing.occupied_level >= 0:
        for offset in range(len(packing.heads)):
            leaf = (first + offset) % len(packing.heads)
            if packing.counts[packing.ancestors[packing.occupied_level, leaf]] == 0:
                return leaf
    return -1
