"""Soft limits: the annealer may exceed one, for a penalty on each unit of excess.

Each limit has its own penalty, which rises while the limit is exceeded and falls while it is kept.
So a search can pass through overloaded states, and still ends within the rules.
"""

from typing import NamedTuple

import numpy as np

from hgp_core.kernels import inlined
from hgp_core.problem import Floats, Indices
from hgp_core.refinement.moves import Tables
from hgp_core.rows import NONE
from hgp_core.subproblem import Subproblem

_LEAST_PENALTY = 0.02  # as a multiple of the first
_MOST_PENALTY = 1e40
_STIFFNESS = 1.5


class Penalties(NamedTuple):
    room: Floats
    """`[block]`"""

    rules: Floats
    """`[group, rule]`"""

    cap: Floats
    """One entry, for moves beyond the cap."""

    violated: Indices
    """`[group]`: whether it, or a group above it, exceeded a limit when last looked at."""

    first: float
    stiffness: float
    """The weight of a square term. Without it, a block with a low penalty could take all tasks."""


def first_penalties(subproblem: Subproblem, per_vertex: float) -> Penalties:
    """An overload by one vertex of mean size costs about `per_vertex`."""
    size = float(subproblem.sizes.sum()) / len(subproblem.sizes) or 1.0
    penalty = per_vertex / size
    return Penalties(
        room=np.full(len(subproblem.room), penalty),
        rules=np.full(subproblem.allowance.shape, penalty),
        cap=np.full(1, penalty),
        violated=np.zeros(len(subproblem.parents), np.int32),
        first=penalty,
        stiffness=_STIFFNESS / size,
    )


@inlined
def room_penalties(
    subproblem: Subproblem,
    tables: Tables,
    penalties: Penalties,
    source: int,
    target: int,
    size: float,
) -> float:
    """The change in the penalties if that much load goes from the source to the target."""
    left, joined = np.uint32(source), np.uint32(target)
    here, there = (
        tables.loads[left] - subproblem.room[left],
        tables.loads[joined] - subproblem.room[joined],
    )
    relief = _overload(penalties, here) - _overload(penalties, here - size)
    burden = _overload(penalties, there + size) - _overload(penalties, there)
    return penalties.room[joined] * burden - penalties.room[left] * relief


@inlined
def _overload(penalties: Penalties, excess: float) -> float:
    excess = max(excess, 0.0)
    return excess * (1 + penalties.stiffness * excess)


@inlined
def excess_change(excess: float, added: float) -> float:
    return max(excess + added, 0.0) - max(excess, 0.0)


@inlined
def shift_claims(
    subproblem: Subproblem,
    tables: Tables,
    penalties: Penalties,
    vertex: int,
    source: int,
    target: int,
) -> float:
    """Carry the vertex's claims over, and return the change in the penalties."""
    claims, usage = subproblem.claims, tables.usage
    change = 0.0
    while source != target:
        for claim in range(claims.offsets[vertex], claims.offsets[vertex + 1]):
            rule, amount = claims.columns[claim], claims.values[claim]
            for group, added in ((source, -amount), (target, amount)):
                excess = usage[group, rule] - subproblem.allowance[group, rule]
                change += penalties.rules[group, rule] * excess_change(excess, added)
                usage[group, rule] += added
        source, target = subproblem.parents[source], subproblem.parents[target]
    return change


@inlined
def adjust_penalties(
    subproblem: Subproblem,
    tables: Tables,
    penalties: Penalties,
    moved: float,
    rise: float,
    fall: float,
) -> None:
    """Multiply each penalty by `rise` if its limit is exceeded, and by `fall` if not."""
    for group in range(len(subproblem.parents) - 1, -1, -1):
        parent = subproblem.parents[group]
        violated = parent != NONE and penalties.violated[parent] != 0
        for rule in range(tables.usage.shape[1]):
            broken = tables.usage[group, rule] > subproblem.allowance[group, rule]
            penalty = penalties.rules[group, rule] * (rise if broken else fall)
            penalties.rules[group, rule] = _bounded(penalties, penalty)
            violated |= broken
        if group < len(tables.loads):
            broken = tables.loads[group] > subproblem.room[group]
            penalties.room[group] = _bounded(
                penalties, penalties.room[group] * (rise if broken else fall)
            )
            violated |= broken
        penalties.violated[group] = violated
    penalties.cap[0] = _bounded(
        penalties, penalties.cap[0] * (rise if moved > subproblem.move_cap else fall)
    )


@inlined
def _bounded(penalties: Penalties, penalty: float) -> float:
    return min(max(penalty, _LEAST_PENALTY * penalties.first), _MOST_PENALTY * penalties.first)
