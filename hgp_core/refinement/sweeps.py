"""The annealer's outer loop: sweep over the vertices while the temperature falls."""

from typing import NamedTuple

import numpy as np

from hgp_core.kernels import inlined, kernel
from hgp_core.refinement.moves import Tables, recount, total_excess
from hgp_core.refinement.penalties import Penalties, adjust_penalties
from hgp_core.refinement.proposals import (
    BEST_COST,
    BEST_EXCESS,
    COST,
    MOVED,
    PROGRESS,
    Walk,
    draw,
    propose,
)
from hgp_core.subproblem import Subproblem

_SWEEPS_PER_SURVEY = 8

# How fast a penalty falls, relative to how fast it rises. By the end it no longer falls.
_FIRST_LENIENCY = 0.6


class Schedule(NamedTuple):
    """Progress runs from 0 to 1 as the walk cools, then up to 2 as it *settles* within limits."""

    work: float
    """Proposals while cooling, unless `sweeps` over the active vertices take fewer."""

    sweeps: float
    cooling: float
    """The last temperature over the first."""

    rise: float
    """Of a penalty, with each sweep that leaves its limit exceeded."""

    settling_sweeps: float
    settling_rise: float


@kernel
def advance(
    subproblem: Subproblem,
    tables: Tables,
    penalties: Penalties,
    schedule: Schedule,
    walk: Walk,
    work: float,
) -> bool:
    """Go on for about that much work. Returns whether the walk is over."""
    sums = walk.sums
    upkeep = len(tables.blocks) / 64 + (len(tables.loads) + tables.usage.size) / 8
    sweeps = active_count = 0
    while work > 0:
        progress = sums[PROGRESS]
        cooling_factor = schedule.cooling ** min(progress, 1.0)
        if sweeps % _SWEEPS_PER_SURVEY == 0:
            sums[MOVED] = recount(subproblem, tables.blocks, tables.loads, tables.usage)
            active_count = _list_active(subproblem, tables, penalties, walk, cooling_factor)
        done = upkeep
        for index in range(active_count):
            done += propose(subproblem, tables, penalties, walk, walk.active[index], cooling_factor)
        sweeps, work = sweeps + 1, work - done

        excess = total_excess(subproblem, tables.loads, tables.usage, sums[MOVED])
        _keep_if_best(tables, walk, excess)
        if progress < 1:
            fall = schedule.rise ** (_FIRST_LENIENCY * (progress - 1))
            adjust_penalties(subproblem, tables, penalties, sums[MOVED], schedule.rise, fall)
            sums[PROGRESS] = min(progress + max(done / schedule.work, 1 / schedule.sweeps), 1.0)
        elif progress < 2 and excess > 0:
            adjust_penalties(
                subproblem, tables, penalties, sums[MOVED], schedule.settling_rise, 1.0
            )
            sums[PROGRESS] += 1 / schedule.settling_sweeps
        else:
            return True
    return False


@inlined
def _list_active(
    subproblem: Subproblem, tables: Tables, penalties: Penalties, walk: Walk, cooling_factor: float
) -> int:
    """List the vertices that might move. Those deep inside a block rarely will."""
    count = 0
    settling = walk.sums[PROGRESS] >= 1
    for vertex in range(len(tables.blocks)):
        block, strength = tables.blocks[vertex], walk.strength[vertex]
        if (
            tables.affinity[vertex, block] < strength * (1 - 1e-9)
            or strength <= 2 * cooling_factor * walk.heat[vertex]
            or (subproblem.move_counts[vertex] > 0 and block != subproblem.origins[vertex])
            or (penalties.violated[block] and (settling or draw(walk) & np.uint64(7) == 0))
        ):
            walk.active[count] = vertex
            count += 1
    return count


@inlined
def _keep_if_best(tables: Tables, walk: Walk, excess: float) -> None:
    sums = walk.sums
    if excess < sums[BEST_EXCESS] or (
        excess == sums[BEST_EXCESS] and sums[COST] <= sums[BEST_COST]
    ):
        sums[BEST_EXCESS], sums[BEST_COST] = excess, sums[COST]
        for vertex in range(len(tables.blocks)):
            walk.best[vertex] = tables.blocks[vertex]
