"""Soft limits: the annealer may exceed one, for a fine on each unit of excess.

Each limit has its own fine, which rises while the limit is exceeded and falls while it is kept.
So a search can pass through overloaded states, and still ends within the rules.
"""

from typing import NamedTuple

import numpy as np

from hgp_core.kernels import inlined
from hgp_core.problem import Floats, Indices
from hgp_core.refinement.moves import Tables
from hgp_core.rows import NONE
from hgp_core.window import Window

_LEAST_FINE = 0.02  # over the first
_MOST_FINE = 1e40
_STIFFNESS = 1.5


class Fines(NamedTuple):
    room: Floats
    """`[slot]`"""

    rules: Floats
    """`[group, rule]`"""

    cap: Floats
    """One entry, for moves beyond the cap."""

    troubled: Indices
    """`[group]`: whether it, or a group above it, exceeded a limit when last looked at."""

    first: float
    stiffness: float
    """An overload's fine has a square term, or a slot with a low fine could swallow everything."""


def first_fines(window: Window, per_vertex: float) -> Fines:
    """An overload by one vertex of mean size costs about `per_vertex`."""
    size = float(window.sizes.sum()) / len(window.sizes) or 1.0
    fine = per_vertex / size
    return Fines(
        room=np.full(len(window.room), fine),
        rules=np.full(window.allowance.shape, fine),
        cap=np.full(1, fine),
        troubled=np.zeros(len(window.parents), np.int32),
        first=fine,
        stiffness=_STIFFNESS / size,
    )


@inlined
def room_fines(
    window: Window, tables: Tables, fines: Fines, source: int, target: int, size: float
) -> float:
    """The change in the fines if that much load goes from the source to the target."""
    left, joined = np.uint32(source), np.uint32(target)
    here, there = tables.loads[left] - window.room[left], tables.loads[joined] - window.room[joined]
    relief = _overload(fines, here) - _overload(fines, here - size)
    burden = _overload(fines, there + size) - _overload(fines, there)
    return fines.room[joined] * burden - fines.room[left] * relief


@inlined
def _overload(fines: Fines, excess: float) -> float:
    excess = max(excess, 0.0)
    return excess * (1 + fines.stiffness * excess)


@inlined
def excess_change(excess: float, added: float) -> float:
    return max(excess + added, 0.0) - max(excess, 0.0)


@inlined
def shift_claims(
    window: Window, tables: Tables, fines: Fines, vertex: int, source: int, target: int
) -> float:
    """Carry the vertex's claims over, and return the change in the fines."""
    claims, usage = window.claims, tables.usage
    change = 0.0
    while source != target:
        for claim in range(claims.offsets[vertex], claims.offsets[vertex + 1]):
            rule, amount = claims.columns[claim], claims.values[claim]
            for group, added in ((source, -amount), (target, amount)):
                excess = usage[group, rule] - window.allowance[group, rule]
                change += fines.rules[group, rule] * excess_change(excess, added)
                usage[group, rule] += added
        source, target = window.parents[source], window.parents[target]
    return change


@inlined
def adjust_fines(
    window: Window, tables: Tables, fines: Fines, away: float, rise: float, fall: float
) -> None:
    """Multiply each fine by `rise` if its limit is exceeded, and by `fall` if not."""
    for group in range(len(window.parents) - 1, -1, -1):
        parent = window.parents[group]
        troubled = parent != NONE and fines.troubled[parent] != 0
        for rule in range(tables.usage.shape[1]):
            broken = tables.usage[group, rule] > window.allowance[group, rule]
            fine = fines.rules[group, rule] * (rise if broken else fall)
            fines.rules[group, rule] = _bounded(fines, fine)
            troubled |= broken
        if group < len(tables.loads):
            broken = tables.loads[group] > window.room[group]
            fines.room[group] = _bounded(fines, fines.room[group] * (rise if broken else fall))
            troubled |= broken
        fines.troubled[group] = troubled
    fines.cap[0] = _bounded(fines, fines.cap[0] * (rise if away > window.move_cap else fall))


@inlined
def _bounded(fines: Fines, fine: float) -> float:
    return min(max(fine, _LEAST_FINE * fines.first), _MOST_FINE * fines.first)
