"""The annealer's inner loop: propose a move or a swap, and make it if its price is bearable."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hgp_core.kernels import inlined
from hgp_core.problem import Floats, Indices
from hgp_core.refinement.fines import Fines, excess_change, room_fines, shift_claims
from hgp_core.refinement.moves import (
    Tables,
    cost_change,
    departures,
    distance,
    move,
    weight_between,
)
from hgp_core.window import Window

# The entries of `Walk.tally`. The cost is relative to that at the start.
PROGRESS, COST, AWAY, BEST_EXCESS, BEST_COST = range(5)

# Work is counted in proposals, never in seconds, so that a seed gives one answer on any machine.
_WORK_OF_AN_UPDATE = 1 / 12
_WORK_OF_A_LOOKUP = 1 / 48
_WORK_OF_RULES = 2.0
_WORK_OF_A_SWAP = 0.5

_NEARBY_SLOTS = 8
_EXPONENTIAL_QUANTILES = -np.log((np.arange(1024) + 0.5) / 1024)


class Walk(NamedTuple):
    heat: Floats
    """`[vertex]`: its first temperature."""

    strength: Floats
    """`[vertex]`: its pull to a slot that holds all its neighbours."""

    active: Indices
    """Begins with the vertices that are worth a proposal."""

    best: Indices
    """`[vertex]`: its slot in the best placement seen."""

    tally: Floats
    random: NDArray[np.uint64]


@inlined
def draw(walk: Walk) -> np.uint64:
    """The next 64 bits of a SplitMix generator."""
    walk.random[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = walk.random[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.uint64(bits ^ (bits >> np.uint64(31)))


@inlined
def _below(bits: np.uint64, shift: int, bound: int) -> np.uint64:
    """A number below the bound, decided by the highest of the 20 bits that start at `shift`."""
    field = (bits >> np.uint64(shift)) & np.uint64(0xFFFFF)
    return (field * np.uint64(bound)) >> np.uint64(20)


@inlined
def propose(
    window: Window, tables: Tables, fines: Fines, walk: Walk, vertex: int, coolness: float
) -> float:
    """Try a move of the vertex, and then a swap if limits stand in its way. Returns the work."""
    bits = draw(walk)
    source, target = tables.slots[np.uint32(vertex)], _choose_target(window, tables, vertex, bits)
    luck = _EXPONENTIAL_QUANTILES[(bits >> np.uint64(4)) & np.uint64(1023)]
    bearable = coolness * walk.heat[np.uint32(vertex)] * luck
    away = departures(window, vertex, source, target)
    cost = cost_change(window, tables, vertex, source, target) + window.move_price * away
    has_rules = tables.usage.shape[1] > 0
    troubled = fines.troubled[np.uint32(source)] or (has_rules and fines.troubled[target])
    if cost >= bearable and not troubled and away >= 0:
        return 1.0

    work = 1.0
    price = cost + _limit_fines(
        window, tables, fines, walk, source, target, window.sizes[np.uint32(vertex)], away
    )
    if has_rules and (price < bearable or troubled):
        work += _WORK_OF_RULES
        price += shift_claims(window, tables, fines, vertex, source, target)
        if price >= bearable:
            shift_claims(window, tables, fines, vertex, target, source)
    if price < bearable:
        return work + _make_move(window, tables, walk, vertex, target, cost, away)
    if tables.counts[target] == 0:
        return work
    partner = tables.members[target, _below(bits, 44, tables.counts[target])]
    return work + _try_swap(window, tables, fines, walk, vertex, partner, cost, away, bearable)


@inlined
def _try_swap(
    window: Window,
    tables: Tables,
    fines: Fines,
    walk: Walk,
    vertex: int,
    partner: int,
    cost: float,
    away: float,
    bearable: float,
) -> float:
    """`cost` and `away` are those of the vertex's own move."""
    source, target = tables.slots[vertex], tables.slots[partner]
    partner_away = departures(window, partner, target, source)
    away += partner_away
    cost += cost_change(window, tables, partner, target, source) + window.move_price * partner_away
    size = window.sizes[vertex] - window.sizes[partner]
    fined = _limit_fines(window, tables, fines, walk, source, target, size, away)
    has_rules = tables.usage.shape[1] > 0
    may_mend = has_rules and (fines.troubled[source] or fines.troubled[target])
    if cost + fined >= bearable and not may_mend:
        return _WORK_OF_A_SWAP

    # Each of the two moves counted an edge between the pair as mended, but it stays cut.
    shared = weight_between(window.edges, vertex, partner)
    cost += 2 * shared * distance(window.parents, window.steps, source, target)
    degree = window.edges.offsets[vertex + 1] - window.edges.offsets[vertex]
    work = _WORK_OF_A_SWAP + degree * _WORK_OF_A_LOOKUP
    if has_rules:
        work += 2 * _WORK_OF_RULES
        fined += shift_claims(window, tables, fines, vertex, source, target)
        fined += shift_claims(window, tables, fines, partner, target, source)
        if cost + fined >= bearable:
            shift_claims(window, tables, fines, partner, source, target)
            shift_claims(window, tables, fines, vertex, target, source)
    if cost + fined < bearable:
        work += _make_move(window, tables, walk, partner, source, 0.0, 0.0)
        work += _make_move(window, tables, walk, vertex, target, cost, away)
    return work


@inlined
def _choose_target(window: Window, tables: Tables, vertex: int, bits: np.uint64) -> int:
    """Mostly a neighbour's slot; otherwise a slot nearby, or any."""
    edges, source, slot_count = window.edges, tables.slots[np.uint32(vertex)], len(tables.loads)
    first = edges.offsets[np.uint32(vertex)]
    degree = edges.offsets[np.uint32(vertex + 1)] - first
    if slot_count > 2 and degree > 0 and bits & np.uint64(7) != 0:
        neighbour = edges.columns[np.uint64(first) + _below(bits, 14, degree)]
        target = tables.slots[np.uint32(neighbour)]
        if target != source:
            return target
    reach = slot_count - 1 if bits & np.uint64(8) else min(slot_count - 1, _NEARBY_SLOTS)
    target = source - reach // 2 + np.int64(_below(bits, 24, reach))
    target += target >= source
    target += slot_count * (int(target < 0) - int(target >= slot_count))
    return np.int32(target)  # type: ignore[return-value]


@inlined
def _limit_fines(
    window: Window,
    tables: Tables,
    fines: Fines,
    walk: Walk,
    source: int,
    target: int,
    size: float,
    away: float,
) -> float:
    for_cap = fines.cap[0] * excess_change(walk.tally[AWAY] - window.move_cap, away)
    return for_cap + room_fines(window, tables, fines, source, target, size)


@inlined
def _make_move(
    window: Window, tables: Tables, walk: Walk, vertex: int, target: int, cost: float, away: float
) -> float:
    walk.tally[COST] += cost
    walk.tally[AWAY] += away
    return 1 + _WORK_OF_AN_UPDATE * move(window, tables, vertex, target)
