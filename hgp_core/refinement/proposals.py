"""The annealer's inner loop: propose a move or a swap, and make it if its price is low enough."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hgp_core.kernels import inlined
from hgp_core.problem import Floats, Indices
from hgp_core.refinement.moves import (
    Tables,
    cost_change,
    distance,
    move,
    moved_change,
    weight_between,
)
from hgp_core.refinement.penalties import Penalties, excess_change, room_penalties, shift_claims
from hgp_core.subproblem import Subproblem

# The entries of `Walk.sums`. The cost is relative to that at the start.
PROGRESS, COST, MOVED, BEST_EXCESS, BEST_COST = range(5)

# Work is counted in proposals, never in seconds, so that a seed gives one answer on any machine.
_WORK_OF_AN_UPDATE = 1 / 12
_WORK_OF_A_LOOKUP = 1 / 48
_WORK_OF_RULES = 2.0
_WORK_OF_A_SWAP = 0.5

_NEARBY_BLOCKS = 8
_EXPONENTIAL_QUANTILES = -np.log((np.arange(1024) + 0.5) / 1024)


class Walk(NamedTuple):
    heat: Floats
    """`[vertex]`: its first temperature."""

    strength: Floats
    """`[vertex]`: its affinity to a block that holds all its neighbours."""

    active: Indices
    """Begins with the vertices that are worth a proposal."""

    best: Indices
    """`[vertex]`: its block in the best placement seen."""

    sums: Floats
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
    subproblem: Subproblem,
    tables: Tables,
    penalties: Penalties,
    walk: Walk,
    vertex: int,
    cooling_factor: float,
) -> float:
    """Try a move of the vertex, and then a swap if limits stand in its way. Returns the work."""
    bits = draw(walk)
    source, target = (
        tables.blocks[np.uint32(vertex)],
        _choose_target(subproblem, tables, vertex, bits),
    )
    noise = _EXPONENTIAL_QUANTILES[(bits >> np.uint64(4)) & np.uint64(1023)]
    threshold = cooling_factor * walk.heat[np.uint32(vertex)] * noise
    moved = moved_change(subproblem, vertex, source, target)
    cost = cost_change(subproblem, tables, vertex, source, target) + subproblem.move_price * moved
    has_rules = tables.usage.shape[1] > 0
    violated = penalties.violated[np.uint32(source)] or (has_rules and penalties.violated[target])
    if cost >= threshold and not violated and moved >= 0:
        return 1.0

    work = 1.0
    price = cost + _limit_penalties(
        subproblem,
        tables,
        penalties,
        walk,
        source,
        target,
        subproblem.sizes[np.uint32(vertex)],
        moved,
    )
    if has_rules and (price < threshold or violated):
        work += _WORK_OF_RULES
        price += shift_claims(subproblem, tables, penalties, vertex, source, target)
        if price >= threshold:
            shift_claims(subproblem, tables, penalties, vertex, target, source)
    if price < threshold:
        return work + _make_move(subproblem, tables, walk, vertex, target, cost, moved)
    if tables.counts[target] == 0:
        return work
    partner = tables.members[target, _below(bits, 44, tables.counts[target])]
    return work + _try_swap(
        subproblem, tables, penalties, walk, vertex, partner, cost, moved, threshold
    )


@inlined
def _try_swap(
    subproblem: Subproblem,
    tables: Tables,
    penalties: Penalties,
    walk: Walk,
    vertex: int,
    partner: int,
    cost: float,
    moved: float,
    threshold: float,
) -> float:
    """`cost` and `moved` are those of the vertex's own move."""
    source, target = tables.blocks[vertex], tables.blocks[partner]
    partner_moved = moved_change(subproblem, partner, target, source)
    moved += partner_moved
    cost += (
        cost_change(subproblem, tables, partner, target, source)
        + subproblem.move_price * partner_moved
    )
    size = subproblem.sizes[vertex] - subproblem.sizes[partner]
    penalty = _limit_penalties(subproblem, tables, penalties, walk, source, target, size, moved)
    has_rules = tables.usage.shape[1] > 0
    may_mend = has_rules and (penalties.violated[source] or penalties.violated[target])
    if cost + penalty >= threshold and not may_mend:
        return _WORK_OF_A_SWAP

    # Each of the two moves counted an edge between the pair as mended, but it stays cut.
    shared = weight_between(subproblem.edges, vertex, partner)
    cost += 2 * shared * distance(subproblem.parents, subproblem.steps, source, target)
    degree = subproblem.edges.offsets[vertex + 1] - subproblem.edges.offsets[vertex]
    work = _WORK_OF_A_SWAP + degree * _WORK_OF_A_LOOKUP
    if has_rules:
        work += 2 * _WORK_OF_RULES
        penalty += shift_claims(subproblem, tables, penalties, vertex, source, target)
        penalty += shift_claims(subproblem, tables, penalties, partner, target, source)
        if cost + penalty >= threshold:
            shift_claims(subproblem, tables, penalties, partner, source, target)
            shift_claims(subproblem, tables, penalties, vertex, target, source)
    if cost + penalty < threshold:
        work += _make_move(subproblem, tables, walk, partner, source, 0.0, 0.0)
        work += _make_move(subproblem, tables, walk, vertex, target, cost, moved)
    return work


@inlined
def _choose_target(subproblem: Subproblem, tables: Tables, vertex: int, bits: np.uint64) -> int:
    """Mostly a neighbour's block; otherwise a block nearby, or any."""
    edges, source, block_count = (
        subproblem.edges,
        tables.blocks[np.uint32(vertex)],
        len(tables.loads),
    )
    first = edges.offsets[np.uint32(vertex)]
    degree = edges.offsets[np.uint32(vertex + 1)] - first
    if block_count > 2 and degree > 0 and bits & np.uint64(7) != 0:
        neighbour = edges.columns[np.uint64(first) + _below(bits, 14, degree)]
        target = tables.blocks[np.uint32(neighbour)]
        if target != source:
            return target
    reach = block_count - 1 if bits & np.uint64(8) else min(block_count - 1, _NEARBY_BLOCKS)
    target = source - reach // 2 + np.int64(_below(bits, 24, reach))
    target += target >= source
    target += block_count * (int(target < 0) - int(target >= block_count))
    return np.int32(target)  # type: ignore[return-value]


@inlined
def _limit_penalties(
    subproblem: Subproblem,
    tables: Tables,
    penalties: Penalties,
    walk: Walk,
    source: int,
    target: int,
    size: float,
    moved: float,
) -> float:
    for_cap = penalties.cap[0] * excess_change(walk.sums[MOVED] - subproblem.move_cap, moved)
    return for_cap + room_penalties(subproblem, tables, penalties, source, target, size)


@inlined
def _make_move(
    subproblem: Subproblem,
    tables: Tables,
    walk: Walk,
    vertex: int,
    target: int,
    cost: float,
    moved: float,
) -> float:
    walk.sums[COST] += cost
    walk.sums[MOVED] += moved
    return 1 + _WORK_OF_AN_UPDATE * move(subproblem, tables, vertex, target)
