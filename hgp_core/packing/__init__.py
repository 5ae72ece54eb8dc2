"""The last resort when a problem is too tight for an engine: any placement, whatever its cost.

Every leaf stays within every rule, and the tasks that have no leaf wait in a pool. Leaf after leaf
is refilled with the most valuable choice among some of its tasks and some of the pool's. A task's
value starts as its size and grows while it waits, so the tasks that are hard to place push out
those that are easy.

If that fails, a frugal pass leaves a leaf empty rather than waste more room than all of them can
afford. That keeps the pool large enough to offer exact fits. By turns with it runs another that
gives no leaf more than its share of the tasks, lest a few leaves use up the small tasks that the
large ones need beside them.
"""

import math
from dataclasses import replace

import numpy as np

from hgp_core.options import SearchOptions
from hgp_core.packing.refill import RefillState, sweep
from hgp_core.problem import LIMIT_TOLERANCE, UNPINNED, Indices, Problem

__all__ = ["pack"]

# The budget, in steps of the subset search: this many for each pair of a task and a leaf, up to a
# cap, and always enough for a few rounds over all the tasks.
_STEPS_A_PAIR = {"fast": 10_000, "default": 100_000, "strong": 1_000_000}
_MOST_PAIRS = 5_000
_LEAST_STEPS_A_TASK = 5_000
_STEPS_A_CALL = 500_000


def pack(problem: Problem, options: SearchOptions) -> Indices | None:
    """A placement within every rule, or None if none was found. The pins must be possible."""
    random, tasks = np.random.default_rng(options.seed), problem.graph.task_count
    steps = _STEPS_A_PAIR[options.preset] * min(tasks * problem.tree.leaf_count, _MOST_PAIRS)
    for variants, frugal, share in (
        ([problem], False, 0.1),
        ([problem, _even(problem)], True, 0.9),
    ):
        packings = [_empty_packing(variant, frugal) for variant in variants]
        for _ in range(1 + int(share * steps + _LEAST_STEPS_A_TASK * tasks) // _STEPS_A_CALL):
            waiting = packings[0].pool_size[0]
            for packing in packings:
                if sweep(packing, _STEPS_A_CALL, int(random.integers(2**32))):
                    return packing.leaves
            # An answer that is late is better than none, as long as it draws nearer.
            if options.expired and packings[0].pool_size[0] >= waiting:
                break
    return None


def _even(problem: Problem) -> Problem:
    """With one more resource, which holds each leaf to the mean number of tasks."""
    tree, tasks = problem.tree, problem.graph.task_count
    most_tasks = np.full(len(tree.room), np.inf)
    most_tasks[tree.ancestors[-1]] = math.ceil(tasks / tree.leaf_count)
    return replace(
        problem,
        tree=replace(tree, room=np.column_stack([tree.room, most_tasks])),
        demands=np.column_stack([problem.demands, np.ones(tasks)]),
    )


def _empty_packing(problem: Problem, frugal: bool) -> RefillState:
    tree, demands, pins = problem.tree, problem.demands, problem.pins
    pinned = np.flatnonzero(pins != UNPINNED)
    free = tree.room * LIMIT_TOLERANCE
    for group_of in tree.ancestors:
        np.subtract.at(free, group_of[pins[pinned]], demands[pinned])
    sizes = (demands / np.maximum(demands.sum(axis=0), 1e-300)).sum(axis=1)
    sizes += (sizes.mean() or 1) * 1e-3
    pool = np.flatnonzero(pins == UNPINNED).astype(np.int32)
    slack = free[tree.ancestors[-1], 0].sum() - demands[pool, 0].sum()
    members = [rule.tasks for rule in problem.separations]
    lengths = np.array([len(tasks) for tasks in members], np.int64)
    listed = np.concatenate([np.empty(0, np.int32), *members])
    return RefillState(
        ancestors=tree.ancestors,
        demands=np.ascontiguousarray(demands),
        sizes=sizes,
        rule_levels=np.array([rule.level for rule in problem.separations], np.int32),
        rule_offsets=np.append(0, np.cumsum(lengths)),
        rule_tasks=listed,
        task_offsets=np.append(0, np.cumsum(np.bincount(listed, minlength=len(pins)))),
        task_rules=np.repeat(np.arange(len(members)), lengths)[np.argsort(listed, kind="stable")],
        occupied_level=-1 if problem.occupied_level is None else problem.occupied_level,
        free=free,
        counts=np.bincount(tree.ancestors[:, pins[pinned]].ravel(), minlength=len(free)),
        wastes=np.zeros(tree.leaf_count),
        slack=np.array([slack if frugal else np.inf]),
        values=sizes.copy(),
        leaves=pins.copy(),
        heads=np.full(tree.leaf_count, -1, np.int32),
        next_task=np.full(len(pins), -1, np.int32),
        pool=pool,
        pool_size=np.array([len(pool)]),
    )
