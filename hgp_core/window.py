"""What coarsening and annealing work on."""

from typing import NamedTuple

from hgp_core.problem import Floats, Indices
from hgp_core.rows import Rows


class Window(NamedTuple):
    """A part of the problem, small enough for dense tables: some vertices and where they may go.

    A vertex is a task or a cluster of tasks. It goes in a *slot*, which is a group of the tree at
    any one level. The window numbers its slots first, then their ancestors.
    """

    edges: Rows
    anchors: Rows
    """`[vertex, group]`: the weight of its edges to tasks that stay in that group."""

    sizes: Floats
    """`[vertex]`: its demand for the main resource."""

    room: Floats
    """`[slot]`: the limit on the main resource."""

    claims: Rows
    """`[vertex, rule]`: what it counts for under every other rule."""

    allowance: Floats
    """`[group, rule]`: the limit on the claims."""

    parents: Indices
    steps: Floats
    """`[group]`: what a unit of weight pays for leaving it, on top of the steps below."""

    homes: Indices
    """`[vertex]`: the slot that it had at the start of a remapping, or `NONE`."""

    residents: Floats
    """`[vertex]`: how many tasks count as moved while it is away from home."""

    move_price: float
    move_cap: float
