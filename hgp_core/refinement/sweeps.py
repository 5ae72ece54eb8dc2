"""The annealer's outer loop: sweep over the vertices while the temperature falls."""

from typing import NamedTuple

import numpy as np

from hgp_core.kernels import inlined, kernel
from hgp_core.refinement.fines import Fines, adjust_fines
from hgp_core.refinement.moves import Tables, recount, total_excess
from hgp_core.refinement.proposals import (
    AWAY,
    BEST_COST,
    BEST_EXCESS,
    COST,
    PROGRESS,
    Walk,
    draw,
    propose,
)
from hgp_core.window import Window

_SWEEPS_PER_SURVEY = 8

# A fine's fall over its rise. It shrinks to nothing as the walk cools.
_FIRST_LENIENCY = 0.6


class Schedule(NamedTuple):
    """Progress runs from 0 to 1 as the walk cools, then up to 2 as it *settles* within limits."""

    work: float
    """Proposals while cooling, unless `sweeps` over the active vertices take fewer."""

    sweeps: float
    cooling: float
    """The last temperature over the first."""

    rise: float
    """Of a fine, with each sweep that leaves its limit exceeded."""

    settling_sweeps: float
    settling_rise: float


@kernel
def advance(
    window: Window, tables: Tables, fines: Fines, schedule: Schedule, walk: Walk, work: float
) -> bool:
    """Go on for about that much work. Returns whether the walk is over."""
    tally = walk.tally
    upkeep = len(tables.slots) / 64 + (len(tables.loads) + tables.usage.size) / 8
    sweeps = active_count = 0
    while work > 0:
        progress = tally[PROGRESS]
        coolness = schedule.cooling ** min(progress, 1.0)
        if sweeps % _SWEEPS_PER_SURVEY == 0:
            tally[AWAY] = recount(window, tables.slots, tables.loads, tables.usage)
            active_count = _list_active(window, tables, fines, walk, coolness)
        done = upkeep
        for index in range(active_count):
            done += propose(window, tables, fines, walk, walk.active[index], coolness)
        sweeps, work = sweeps + 1, work - done

        excess = total_excess(window, tables.loads, tables.usage, tally[AWAY])
        _keep_if_best(tables, walk, excess)
        if progress < 1:
            fall = schedule.rise ** (_FIRST_LENIENCY * (progress - 1))
            adjust_fines(window, tables, fines, tally[AWAY], schedule.rise, fall)
            tally[PROGRESS] = min(progress + max(done / schedule.work, 1 / schedule.sweeps), 1.0)
        elif progress < 2 and excess > 0:
            adjust_fines(window, tables, fines, tally[AWAY], schedule.settling_rise, 1.0)
            tally[PROGRESS] += 1 / schedule.settling_sweeps
        else:
            return True
    return False


@inlined
def _list_active(window: Window, tables: Tables, fines: Fines, walk: Walk, coolness: float) -> int:
    """List the vertices that might move. Those deep inside a slot rarely will."""
    count = 0
    settling = walk.tally[PROGRESS] >= 1
    for vertex in range(len(tables.slots)):
        slot, strength = tables.slots[vertex], walk.strength[vertex]
        if (
            tables.pull[vertex, slot] < strength * (1 - 1e-9)
            or strength <= 2 * coolness * walk.heat[vertex]
            or (window.residents[vertex] > 0 and slot != window.homes[vertex])
            or (fines.troubled[slot] and (settling or draw(walk) & np.uint64(7) == 0))
        ):
            walk.active[count] = vertex
            count += 1
    return count


@inlined
def _keep_if_best(tables: Tables, walk: Walk, excess: float) -> None:
    tally = walk.tally
    if excess < tally[BEST_EXCESS] or (
        excess == tally[BEST_EXCESS] and tally[COST] <= tally[BEST_COST]
    ):
        tally[BEST_EXCESS], tally[BEST_COST] = excess, tally[COST]
        for vertex in range(len(tables.slots)):
            walk.best[vertex] = tables.slots[vertex]
