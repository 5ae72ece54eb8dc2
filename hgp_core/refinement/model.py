"""The problem in the form that the search works on."""

from dataclasses import dataclass, replace

import numpy as np

from hgp_core.capacity import usable_room
from hgp_core.errors import NoPlacementFoundError
from hgp_core.problem import LIMIT_TOLERANCE, UNPINNED, Floats, Indices, Problem, Separation, Tree
from hgp_core.refinement.objective import Objective, cut_cost
from hgp_core.refinement.rules import Rules, gather_rules
from hgp_core.rows import NONE, Rows

# A wider group is split in two steps, so that no subproblem needs a wide table.
_MOST_CHILDREN = 48
_CHILDREN_OF_ADDED_GROUP = 16

# Only half the tolerance is used, since the final check adds the loads up in another order.
_TOLERANCE = (1 + LIMIT_TOLERANCE) / 2


@dataclass(frozen=True)
class RefinementModel:
    """The search keeps a task's *position*: the group that it is in, which in the end is a leaf's.

    Demands are scaled to about 1 a task, and pinned tasks' are already taken off the room.
    """

    edges: Rows
    sizes: Floats
    room: Floats
    """`[group]`: for the main resource."""

    rules: Rules
    pins: Indices
    costs: Floats
    problem_levels: Indices
    """`[the problem's level]`: its number here, where wide groups have had levels added."""

    ancestors: Indices
    parents: Indices
    levels: Indices
    first_leaves: Indices
    origins: Indices
    """`[task]`: the leaf that it is charged `move_price` for leaving, or `NONE`."""

    move_price: float = 0.0
    move_cap: float = np.inf

    @property
    def leaf_groups(self) -> Indices:
        return self.ancestors[-1]

    @property
    def top_groups(self) -> Indices:
        return np.arange(self.ancestors[0, -1] + 1, dtype=np.int32)

    @property
    def free_tasks(self) -> Indices:
        return np.flatnonzero(self.pins == UNPINNED).astype(np.int32)

    def positions(self, leaves: Indices) -> Indices:
        """Pinned tasks are put on their own leaves, whatever `leaves` says."""
        return self.leaf_groups[np.where(self.pins == UNPINNED, leaves, self.pins)]

    def leaves(self, positions: Indices) -> Indices:
        return self.first_leaves[positions]

    def children(self, groups: Indices) -> Indices:
        firsts, ends = np.searchsorted(self.parents, [groups, groups + 1]).tolist()
        spans = zip(firsts, ends, strict=True)
        return np.concatenate([np.arange(first, end, dtype=np.int32) for first, end in spans])

    def leaves_under(self, groups: Indices) -> Indices:
        """The groups of the last level that lie in the ones given."""
        return self.leaf_groups[np.isin(self.ancestors[self.levels[groups[0]]], groups)]

    def steps(self, level: int) -> Floats:
        """`[level]`: its cost less that of the next, if the tree ended at the level given."""
        steps = self.costs[: level + 1].copy()
        steps[:-1] -= self.costs[1 : level + 1]
        return steps

    def traffic_cost(self, positions: Indices) -> float:
        steps = self.steps(len(self.costs) - 1)[self.levels]
        return cut_cost(self.edges, self.parents, steps, positions)

    def moved(self, positions: Indices) -> int:
        return int(
            np.count_nonzero((self.origins != NONE) & (self.origins != self.leaves(positions)))
        )

    def violations(self, positions: Indices) -> tuple[Indices, Floats]:
        """The groups that are overloaded or break a rule, and by how much."""
        overload = np.bincount(positions, self.sizes, len(self.room)) - self.room
        groups, excess = self.rules.violations(self.ancestors[:, self.leaves(positions)])
        overloaded = np.flatnonzero(overload > 0).astype(np.int32)
        return np.concatenate([overloaded, groups]), np.concatenate([overload[overloaded], excess])

    def excess(self, positions: Indices) -> float:
        """0 if the positions are within every limit and rule."""
        beyond_cap = max(self.moved(positions) - self.move_cap, 0)
        return float(self.violations(positions)[1].sum() + beyond_cap)

    def objective(self, positions: Indices) -> Objective:
        cost = self.traffic_cost(positions) + self.move_price * self.moved(positions)
        return Objective(self.excess(positions), cost)

    def best(self, placements: list[Indices]) -> Indices:
        return min(placements, key=self.objective) if len(placements) > 1 else placements[0]


def build_model(problem: Problem) -> RefinementModel:
    problem, problem_levels = _narrowed(problem, np.arange(problem.tree.height, dtype=np.int32))
    graph, ancestors = problem.graph, np.array(problem.tree.ancestors, np.int32)
    demands, room = _net_of_pins(problem)
    usable = usable_room(replace(problem.tree, room=room))
    parents, levels, first_leaves = (np.full(len(room), NONE, np.int32) for _ in range(3))
    parents[ancestors[1:]] = ancestors[:-1]
    levels[ancestors] = np.arange(len(ancestors))[:, None]
    for groups in ancestors:
        firsts = np.flatnonzero(np.diff(groups, prepend=NONE))
        first_leaves[groups[firsts]] = firsts
    below = np.bincount(parents + 1, usable[:, 0], len(room) + 1)[1:]
    capped_above = bool((usable[:, 0] * LIMIT_TOLERANCE < below).any())
    # Kernels are compiled once for each type of array, and being read-only is part of the type.
    edges = Rows(
        np.require(graph.offsets, np.int64, ["C", "W"]),
        np.require(graph.neighbours, np.int32, ["C", "W"]),
        np.require(graph.weights, np.float64, ["C", "W"]),
    )
    return RefinementModel(
        edges=edges,
        sizes=demands[:, 0].copy(),
        room=usable[:, 0].copy(),
        rules=gather_rules(problem, demands, usable, capped_above),
        pins=problem.pins,
        costs=np.array(problem.tree.costs, np.float64),
        problem_levels=problem_levels,
        ancestors=ancestors,
        parents=parents,
        levels=levels,
        first_leaves=first_leaves,
        origins=np.full(graph.task_count, NONE, np.int32),
    )


def _net_of_pins(problem: Problem) -> tuple[Floats, Floats]:
    """The demands and the room, scaled by powers of two, which loses no precision."""
    means = problem.demands.sum(axis=0) / np.maximum(np.count_nonzero(problem.demands, axis=0), 1)
    scale = np.ldexp(1.0, -np.frexp(means)[1])
    demands, room = problem.demands * scale, np.maximum(problem.tree.room, 0) * scale * _TOLERANCE
    pinned = np.flatnonzero(problem.pins != UNPINNED)
    for groups in problem.tree.ancestors[:, problem.pins[pinned]]:
        np.subtract.at(room, groups, demands[pinned])
    if (room < 0).any():
        raise NoPlacementFoundError("the pinned tasks alone exceed a limit")
    demands[pinned] = 0
    return demands, room


def _narrowed(problem: Problem, levels: Indices) -> tuple[Problem, Indices]:
    """Add levels that cost nothing, until no group has too many children; renumber `levels`."""
    above = np.zeros(problem.tree.leaf_count, np.int32)
    for level, groups in enumerate(problem.tree.ancestors):
        first_siblings = np.maximum.accumulate(np.where(np.diff(above, prepend=NONE), groups, 0))
        ranks = groups - first_siblings
        if ranks.max() >= _MOST_CHILDREN:
            bundles = first_siblings + ranks - ranks % _CHILDREN_OF_ADDED_GROUP
            deeper = _with_level(
                problem, level, np.unique(bundles, return_inverse=True)[1].astype(np.int32)
            )
            return _narrowed(deeper, levels + (levels >= level))
        above = groups
    return problem, levels


def _with_level(problem: Problem, level: int, bundles: Indices) -> Problem:
    """Insert a level just above the one given, with `bundles[leaf]` for its groups."""
    tree = problem.tree
    first, added = tree.ancestors[level, 0], bundles[-1] + 1
    ancestors = [tree.ancestors[:level], first + bundles[None], tree.ancestors[level:] + added]
    occupied = problem.occupied_level
    return replace(
        problem,
        tree=Tree(
            np.insert(tree.costs, level, tree.costs[level]),
            np.concatenate(ancestors).astype(np.int32),
            np.insert(tree.room, np.full(added, first), np.inf, axis=0),
        ),
        separations=tuple(
            Separation(rule.level + (rule.level >= level), rule.tasks)
            for rule in problem.separations
        ),
        occupied_level=None if occupied is None else occupied + (occupied >= level),
    )
