"""The problem as every engine sees it: flat arrays, already checked."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Flags = NDArray[np.bool_]
Floats = NDArray[np.float64]
Indices = NDArray[np.int32]
Offsets = NDArray[np.int64]

UNPINNED = -1
NO_POOL = -1

# A load fits if it is at most its limit times this: sums of floats depend on their order.
LIMIT_TOLERANCE = 1 + 1e-12
# A replica is idle below this share of what its pool gets.
IDLE_SHARE = 1e-9


@dataclass(frozen=True)
class Graph:
    """An undirected graph in CSR form.

    Every edge is listed from both ends. There are no loops, parallel edges or zero weights.
    """

    offsets: Offsets
    neighbours: Indices
    weights: Floats

    @property
    def task_count(self) -> int:
        return len(self.offsets) - 1


@dataclass(frozen=True)
class Tree:
    """A hierarchy whose leaves all lie at the same depth. Level 0 is the one below the root.

    Groups are numbered level by level from the top, and from left to right within a level, so the
    leaves of any group are consecutive. The groups of the last level are the leaves.
    """

    costs: Floats
    """`[level]`: paid by a unit of weight whose ends first differ there. Never rising downward."""

    ancestors: Indices
    """`[level, leaf]`: the group that holds the leaf."""

    room: Floats
    """`[group, resource]`: the limit less the load already present; infinite if there is none."""

    @property
    def height(self) -> int:
        return len(self.costs)

    @property
    def leaf_count(self) -> int:
        return self.ancestors.shape[1]

    @property
    def steps(self) -> Floats:
        """`[level]`: its cost less that of the next, which is what cutting it adds."""
        return self.costs - np.append(self.costs[1:], 0.0)


@dataclass(frozen=True)
class Separation:
    """Tasks of which no two may share a group at `level`."""

    level: int
    tasks: Indices


@dataclass(frozen=True)
class Problem:
    """Tasks to be placed on the leaves of a tree, at the least cost, within every rule."""

    graph: Graph
    tree: Tree

    demands: Floats
    """`[task, resource]`. Resource 0 is the main one, which every leaf limits."""

    pins: Indices
    """`[task]`: the leaf that it must have, or `UNPINNED`."""

    separations: tuple[Separation, ...] = ()

    occupied_level: int | None = None
    """A level at which every group must get at least one task."""


class Pool(NamedTuple):
    """Checked `Replicas`. The arrays are by member."""

    tasks: Indices
    shares: Floats
    inflow: Floats
    total_inflow: float
    """With what the flows bring."""

    demand: float
    most_demand: float
    most_idle: float


class CheckedFlow(NamedTuple):
    """A checked `Flow`. Its `source` and its `target` are pools, or `NO_POOL`."""

    source: int
    senders: Indices
    sent: Floats
    """Adds up to the rate. From a pool, it is what an even load would give."""

    target: int
    receivers: Indices
    shares: Floats
    rate: float
    weight: float
    within: tuple[str, ...]
    capacity: float
    firm: bool


class CheckedOverhead(NamedTuple):
    """A checked `Overhead`."""

    resource: int
    amount: float
    tasks: Indices
    level: int


@dataclass(frozen=True)
class RoutedProblem:
    """A problem in which traffic and load follow the placement, and leaves are chosen for use.

    The fields after `scopes` are those of `Occupancy`, `Restarts` and `SoftCapacity`, by number.
    """

    fixed: Problem
    pools: tuple[Pool, ...]
    flows: tuple[CheckedFlow, ...]
    leaf_level: str
    scopes: Mapping[str, Indices]
    """By name, each leaf's group."""

    least_leaves: int
    most_leaves: int
    sizes: Floats
    least_load: float
    most_load: float
    allowances: Floats | None
    least_allowance: float
    charges: tuple[CheckedOverhead, ...]
    least_groups: Mapping[int, int]
    exclusive: tuple[tuple[Indices, Indices], ...]
    leaf_surcharge: float

    start: Indices
    frozen: Indices
    most_restarts: int
    restart_surcharge: float
    reuse_surcharge: float

    soft_room: Floats
    """`[group]`."""

    overload_price: float

    @property
    def leaf_overhead(self) -> Floats:
        """`[resource]`: what every leaf in use takes."""
        amounts = np.zeros(self.fixed.demands.shape[1])
        for resource, amount, tasks, level in self.charges:
            if len(tasks) == len(self.start) and level == self.fixed.tree.height - 1:
                amounts[resource] += amount
        return amounts

    @property
    def even_demands(self) -> Floats:
        """`[task]`: the demand that follows the traffic, if every replica got its share."""
        demands = np.zeros(len(self.start))
        for pool in self.pools:
            demands[pool.tasks] += pool.demand * pool.shares / pool.shares.sum()
        return demands
