"""A first placement of a window's vertices, made greedily."""

import numpy as np

from hgp_core.kernels import kernel
from hgp_core.problem import Indices
from hgp_core.refinement.moves import Tables, empty_tables, enter, fill_tables
from hgp_core.rows import NONE
from hgp_core.window import Window


def seed_slots(window: Window, random: np.random.Generator) -> Indices:
    """Vertices that have a home go there. The others follow, roughly the largest first."""
    tables = empty_tables(window, window.homes.copy())
    fill_tables(window, tables)
    order = np.argsort(-window.sizes * random.uniform(0.6, 1.0, len(window.sizes)))
    _place_in_order(window, tables, order.astype(np.int32))
    return tables.slots


@kernel
def _place_in_order(window: Window, tables: Tables, order: Indices) -> None:
    """Each goes to the slot that pulls most among those with room, or else to the emptiest."""
    for vertex in order:
        if tables.slots[vertex] != NONE:
            continue
        chosen, best_pull, best_spare = 0, -np.inf, -np.inf
        for slot in range(len(window.room)):
            spare = window.room[slot] - tables.loads[slot] - window.sizes[vertex]
            pull, group = 0.0, slot
            while group != NONE:
                pull += tables.pull[vertex, group]
                group = window.parents[group]
            if spare < 0:
                pull = -1.0
            if pull > best_pull or (pull == best_pull and spare > best_spare):
                chosen, best_pull, best_spare = slot, pull, spare
        enter(window, tables, vertex, chosen)
