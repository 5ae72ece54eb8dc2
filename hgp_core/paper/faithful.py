"""The algorithm as the paper's theorem states it: O(log n) of the optimum, at an overload."""

import numpy as np

from hgp_core.capacity import level_capacities, usable_room
from hgp_core.errors import UnsupportedError
from hgp_core.options import SearchOptions
from hgp_core.paper.cost import placement_cost
from hgp_core.paper.packing import repack
from hgp_core.paper.relaxation import Relaxation, TableTooLargeError, solve_relaxation
from hgp_core.problem import LIMIT_TOLERANCE, UNPINNED, Indices, Problem

# The distribution has about one tree for each edge, and each needs all shortest paths.
MAX_TASKS = 1000
MAX_TASKS_TIMES_EDGES = 400_000

# Pairs of signatures over all trees. The first tree may use its even share, so that a refusal
# comes at once; all together may use some times more, since trees differ.
EXPECTED_PAIRS = 60_000_000
MAX_PAIRS = 4 * EXPECTED_PAIRS

# Finer rounding would be lost in that of floating point.
SMALLEST_EPSILON = 1e-12

WAY_OUT = "leave out epsilon for the practical mode"


def place_faithfully(problem: Problem, options: SearchOptions, epsilon: float) -> Indices:
    """The best placement over Räcke's trees. No group gets over (1+ε)(1+h) times its capacity.

    A deadline cuts the distribution short. The load bound still holds then, but the cost's not.
    """
    if reason := _beyond_the_theorem(problem) or _too_large(problem):
        raise UnsupportedError(f"the faithful mode {reason}: {WAY_OUT}")
    try:
        return _best_over_trees(problem, round_demands(problem, epsilon), options)
    except TableTooLargeError as error:
        raise UnsupportedError(
            f"the faithful mode's table is too large for {problem.graph.task_count:,} tasks on "
            f"{problem.tree.height} levels at epsilon {epsilon:g} ({error}): raise epsilon, or "
            f"{WAY_OUT}"
        ) from None


def round_demands(problem: Problem, epsilon: float) -> Relaxation:
    """Round down to whole grains of ε/n of a leaf, so that a set hides at most ε of a leaf."""
    capacities = level_capacities(problem.tree)[:, :1]
    leaf_capacity = capacities[-1, 0] if 0 < capacities[-1, 0] < np.inf else 1.0
    grain = max(epsilon, SMALLEST_EPSILON) * leaf_capacity / problem.graph.task_count
    return Relaxation(
        problem.tree.costs,
        np.floor(problem.demands[:, :1] / grain),
        np.floor(capacities * LIMIT_TOLERANCE / grain),
    )


def _best_over_trees(problem: Problem, relaxation: Relaxation, options: SearchOptions) -> Indices:
    # This needs scipy, which the practical mode should not wait for.
    from hgp_core.paper.trees.racke import racke_distribution

    placements: list[Indices] = []
    pairs = 0
    for routed in racke_distribution(problem.graph, np.random.default_rng(options.seed)):
        even_share = EXPECTED_PAIRS // max(len(problem.graph.weights) // 2, 1)
        budget = MAX_PAIRS - pairs if placements else even_share
        sets = solve_relaxation(relaxation, routed.tree, pair_budget=budget)
        pairs += sets.pairs
        placements.append(repack(problem, sets.labels))
        if options.expired:
            break
    return min(placements, key=lambda leaves: placement_cost(problem, leaves))


def _beyond_the_theorem(problem: Problem) -> str | None:
    if (problem.pins != UNPINNED).any():
        return "cannot pin tasks"
    if any(len(separation.tasks) > 1 for separation in problem.separations):
        return "cannot keep tasks apart"
    if problem.occupied_level is not None:
        return "cannot keep groups occupied"
    if (problem.demands[:, 1:].sum(axis=0) > problem.tree.room[:, 1:]).any():
        return "can limit only one resource"
    room = usable_room(problem.tree)[:, 0]
    leaf_room = room[problem.tree.ancestors[-1]]
    for groups in problem.tree.ancestors:
        widths = np.bincount(groups - groups[0])
        if np.ptp(widths) > 0 or leaf_room.min() < leaf_room.max():
            return "needs a regular hierarchy whose leaves all have the same room"
        if (room[groups] * (1 + 1e-9) < widths[0] * leaf_room).any():
            return "cannot limit a group to less than its leaves hold"
    return None


def _too_large(problem: Problem) -> str | None:
    tasks, edges = problem.graph.task_count, len(problem.graph.weights) // 2
    if tasks <= MAX_TASKS and tasks * edges <= MAX_TASKS_TIMES_EDGES:
        return None
    return (
        f"fills a table for each of about as many trees as edges, which is too large a job for "
        f"{tasks:,} tasks and {edges:,} edges (the limits are {MAX_TASKS:,} tasks, and "
        f"{MAX_TASKS_TIMES_EDGES:,} for tasks × edges)"
    )
