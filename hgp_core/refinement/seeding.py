"""A first placement of a subproblem's vertices, made greedily."""

import numpy as np

from hgp_core.kernels import kernel
from hgp_core.problem import Indices
from hgp_core.refinement.moves import Tables, empty_tables, enter, fill_tables
from hgp_core.rows import NONE
from hgp_core.subproblem import Subproblem


def seed_blocks(subproblem: Subproblem, random: np.random.Generator) -> Indices:
    """Vertices that have an origin go there. The others follow, roughly the largest first."""
    tables = empty_tables(subproblem, subproblem.origins.copy())
    fill_tables(subproblem, tables)
    order = np.argsort(-subproblem.sizes * random.uniform(0.6, 1.0, len(subproblem.sizes)))
    _place_in_order(subproblem, tables, order.astype(np.int32))
    return tables.blocks


@kernel
def _place_in_order(subproblem: Subproblem, tables: Tables, order: Indices) -> None:
    """Each goes to the block with room for which it has most affinity, or else to the emptiest."""
    for vertex in order:
        if tables.blocks[vertex] != NONE:
            continue
        chosen, best_affinity, best_spare = 0, -np.inf, -np.inf
        for block in range(len(subproblem.room)):
            spare = subproblem.room[block] - tables.loads[block] - subproblem.sizes[vertex]
            affinity, group = 0.0, block
            while group != NONE:
                affinity += tables.affinity[vertex, group]
                group = subproblem.parents[group]
            if spare < 0:
                affinity = -1.0
            if affinity > best_affinity or (affinity == best_affinity and spare > best_spare):
                chosen, best_affinity, best_spare = block, affinity, spare
        enter(subproblem, tables, vertex, chosen)
