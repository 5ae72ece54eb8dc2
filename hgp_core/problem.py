"""The problem as every engine sees it: flat arrays, already checked."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int32]
Offsets = NDArray[np.int64]

UNPINNED = -1

# A load fits if it is at most its limit times this: sums of floats depend on their order.
LIMIT_TOLERANCE = 1 + 1e-12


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
