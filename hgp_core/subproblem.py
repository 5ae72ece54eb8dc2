"""What coarsening and annealing work on."""

from typing import NamedTuple

from hgp_core.problem import Floats, Indices
from hgp_core.rows import Rows


class Subproblem(NamedTuple):
    """A part of the problem, small enough for dense tables: some vertices and where they may go.

    A vertex is a task or a cluster of tasks. It goes in a *block*, which is a group of the tree at
    any one level. The subproblem numbers its blocks first, then their ancestors.
    """

    edges: Rows
    fixed_edges: Rows
    """`[vertex, group]`: the weight of its edges to tasks that stay in that group."""

    sizes: Floats
    """`[vertex]`: its demand for the main resource."""

    room: Floats
    """`[block]`: the limit on the main resource."""

    claims: Rows
    """`[vertex, rule]`: what it takes of each further limit; see `refinement.rules`."""

    allowance: Floats
    """`[group, rule]`: the limit on the claims."""

    parents: Indices
    steps: Floats
    """`[group]`: what a unit of weight pays for leaving it, on top of the steps below."""

    origins: Indices
    """`[vertex]`: the block that it had at the start of a remapping, or `NONE`."""

    move_counts: Floats
    """`[vertex]`: how many tasks count as moved while it is away from its origin."""

    move_price: float
    move_cap: float
