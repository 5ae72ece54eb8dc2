"""Simulated annealing of a window, by moves and swaps, on the true cost in the tree.

Limits are soft. Each has a fine of its own, which rises while the limit is exceeded and falls while
it is kept, so the search can pass through overloaded states and still ends within the rules.
"""

from typing import NamedTuple

import numpy as np

from hgp_core.kernels import inlined, kernel
from hgp_core.problem import Floats, Indices
from hgp_core.refinement.moves import (
    Fines,
    Tables,
    cost_change,
    departures,
    distance,
    move,
    overload_change,
    recount,
    shift_claims,
    total_excess,
    weight_between,
)
from hgp_core.refinement.records import NONE, Window

_SWEEPS_PER_SURVEY = 8
_UPDATES_PER_PROPOSAL = 12  # table updates that take as long as one proposal
_EXPONENTIAL = -np.log((np.arange(1024) + 0.5) / 1024)

# The entries of `Walk.tally`.
PROGRESS, COST, AWAY, CAP_FINE, BEST_EXCESS, BEST_COST = range(6)


class Schedule(NamedTuple):
    """Progress runs from 0 to 1 as the walk cools, then up to 2 if it has yet to meet the rules."""

    work: float
    """Proposals in all, unless `sweeps` over the vertices worth trying take fewer."""

    sweeps: float
    settling_sweeps: float
    settling_rate: float
    cooling: float
    """The last temperature over the first."""

    fine_rate: float
    least_fine: float
    leniency: float
    """The fall of a fine over its rise, at the start."""
    stiffness: float


class Walk(NamedTuple):
    heat: Floats
    """`[vertex]`: its first temperature."""

    strength: Floats
    """`[vertex]`: its pull to a slot that holds all its neighbours."""

    active: Indices
    troubled: Indices
    """`[group]`: whether it, or a group above it, broke a rule after the last sweep."""

    best: Indices
    tally: Floats
    random: np.ndarray


@kernel
def advance(
    window: Window, tables: Tables, fines: Fines, schedule: Schedule, walk: Walk, work: float
) -> bool:
    """Go on for about that much work. Returns whether the walk is over."""
    tally = walk.tally
    while work > 0:
        tally[AWAY] = recount(window, tables.slots, tables.loads, tables.usage)
        coolness = schedule.cooling ** min(tally[PROGRESS], 1.0)
        active_count = _list_active(window, tables, walk, coolness)
        for _ in range(_SWEEPS_PER_SURVEY):
            coolness = schedule.cooling ** min(tally[PROGRESS], 1.0)
            done = _sweep(window, tables, fines, schedule, walk, active_count, coolness)
            done += len(tables.slots) / 64 + (len(tables.loads) + tables.usage.size) / 8
            work -= done
            _keep_if_best(window, tables, walk)
            _adjust_fines(window, tables, fines, schedule, walk)
            if tally[PROGRESS] < 1:
                tally[PROGRESS] += max(done / schedule.work, 1 / schedule.sweeps)
            elif tally[PROGRESS] < 2 and not _has_settled(window, tables, walk):
                tally[PROGRESS] += 1 / schedule.settling_sweeps
            else:
                return True
    return False


@inlined
def _has_settled(window: Window, tables: Tables, walk: Walk) -> bool:
    return total_excess(window, tables.loads, tables.usage, walk.tally[AWAY]) == 0


@inlined
def _draw(walk: Walk) -> np.uint64:
    """The next 64 bits of a SplitMix generator."""
    walk.random[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = walk.random[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def _below(bits: np.uint64, shift: int, bound: int) -> np.uint64:
    """A number below the bound, from the 20 bits that start at `shift`."""
    field = (bits >> np.uint64(shift)) & np.uint64(0xFFFFF)
    return (field * np.uint64(bound)) >> np.uint64(20)


@inlined
def _list_active(window: Window, tables: Tables, walk: Walk, coolness: float) -> int:
    """List the vertices that might move. Those deep inside a slot rarely will."""
    count = 0
    settling = walk.tally[PROGRESS] >= 1
    for vertex in range(len(tables.slots)):
        slot, strength = tables.slots[vertex], walk.strength[vertex]
        if (
            tables.pull[vertex, slot] < strength * (1 - 1e-9)
            or strength <= 2 * coolness * walk.heat[vertex]
            or window.residents[vertex] * (slot != window.homes[vertex]) > 0
            or (walk.troubled[slot] and (settling or _draw(walk) & np.uint64(7) == 0))
        ):
            walk.active[count] = vertex
            count += 1
    return count


@inlined
def _choose_target(window: Window, tables: Tables, vertex: int, bits: np.uint64) -> int:
    """Mostly a neighbour's slot; otherwise a slot nearby, or any."""
    edges, source, slot_count = window.edges, tables.slots[vertex], len(tables.loads)
    first = edges.offsets[vertex]
    degree = edges.offsets[vertex + 1] - first
    if slot_count > 2 and degree > 0 and bits & np.uint64(7) != 0:
        neighbour = edges.columns[np.uint64(first) + _below(bits, 14, degree)]
        target = tables.slots[np.uint32(neighbour)]
        if target != source:
            return target
    reach = slot_count - 1 if bits & np.uint64(8) else min(slot_count - 1, 8)
    target = source - reach // 2 + np.int64(_below(bits, 24, reach))
    target += target >= source
    return np.int32(target + slot_count * (int(target < 0) - int(target >= slot_count)))


@inlined
def _fine(excess: float, stiffness: float) -> float:
    excess = max(excess, 0.0)
    return excess * (1 + stiffness * excess)


@inlined
def _room_fines(
    window: Window,
    tables: Tables,
    fines: Fines,
    source: int,
    target: int,
    size: float,
    stiffness: float,
) -> float:
    """The change in the fines if that much load goes from the source to the target."""
    left, joined = np.uint32(source), np.uint32(target)
    here, there = tables.loads[left] - window.room[left], tables.loads[joined] - window.room[joined]
    relief = _fine(here, stiffness) - _fine(here - size, stiffness)
    burden = _fine(there + size, stiffness) - _fine(there, stiffness)
    return fines.room[joined] * burden - fines.room[left] * relief


@inlined
def _sweep(
    window: Window,
    tables: Tables,
    fines: Fines,
    schedule: Schedule,
    walk: Walk,
    active_count: int,
    coolness: float,
) -> float:
    """Propose a move for each active vertex, and then a swap if limits stand in its way."""
    tally, has_rules = walk.tally, tables.usage.shape[1] > 0
    updates = 0
    for index in range(active_count):
        vertex, bits = np.uint32(walk.active[index]), _draw(walk)
        source, target = tables.slots[vertex], _choose_target(window, tables, vertex, bits)
        bearable = (
            coolness * walk.heat[vertex] * _EXPONENTIAL[(bits >> np.uint64(4)) & np.uint64(1023)]
        )
        away = departures(window, vertex, source, target)
        cost = cost_change(window, tables, vertex, source, target) + window.move_price * away
        troubled = walk.troubled[np.uint32(source)] or (has_rules and walk.troubled[target])
        if cost >= bearable and not troubled and away >= 0:
            continue
        size, partner = window.sizes[vertex], NONE
        over_cap = tally[AWAY] - window.move_cap
        change = cost + _room_fines(window, tables, fines, source, target, size, schedule.stiffness)
        change += tally[CAP_FINE] * overload_change(over_cap, away)
        accepted = change < bearable
        if has_rules and (accepted or troubled):
            accepted = (
                change + shift_claims(window, tables, fines, vertex, source, target) < bearable
            )
            if not accepted:
                shift_claims(window, tables, fines, vertex, target, source)
            updates += 24
        if not accepted:
            if tables.counts[target] == 0:
                continue
            updates += 6
            partner = tables.members[target, _below(bits, 44, tables.counts[target])]
            partner_away = departures(window, partner, target, source)
            away += partner_away
            cost += cost_change(window, tables, partner, target, source)
            cost += window.move_price * partner_away
            size -= window.sizes[partner]
            fined = _room_fines(window, tables, fines, source, target, size, schedule.stiffness)
            fined += tally[CAP_FINE] * overload_change(over_cap, away)
            if cost + fined >= bearable and not (has_rules and troubled):
                continue
            # Each change counted the edge between the two as mended, but it stays cut.
            shared = weight_between(window.edges, vertex, partner)
            updates += (window.edges.offsets[vertex + 1] - window.edges.offsets[vertex]) // 4
            cost += 2 * shared * distance(window.parents, window.steps, source, target)
            if has_rules:
                fined += shift_claims(window, tables, fines, vertex, source, target)
                fined += shift_claims(window, tables, fines, partner, target, source)
            if cost + fined >= bearable:
                if has_rules:
                    shift_claims(window, tables, fines, partner, source, target)
                    shift_claims(window, tables, fines, vertex, target, source)
                continue
            updates += move(window, tables, partner, source)
        updates += move(window, tables, vertex, target) + _UPDATES_PER_PROPOSAL
        tally[COST] += cost
        tally[AWAY] += away
    return active_count + updates / _UPDATES_PER_PROPOSAL


@inlined
def _keep_if_best(window: Window, tables: Tables, walk: Walk) -> None:
    tally = walk.tally
    excess = total_excess(window, tables.loads, tables.usage, tally[AWAY])
    if excess < tally[BEST_EXCESS] or (
        excess == tally[BEST_EXCESS] and tally[COST] < tally[BEST_COST]
    ):
        tally[BEST_EXCESS], tally[BEST_COST] = excess, tally[COST]
        for vertex in range(len(tables.slots)):
            walk.best[vertex] = tables.slots[vertex]


@inlined
def _adjust_fines(
    window: Window, tables: Tables, fines: Fines, schedule: Schedule, walk: Walk
) -> None:
    """Also marks the troubled groups."""
    progress, least = walk.tally[PROGRESS], schedule.least_fine
    rise = 1 + (schedule.fine_rate if progress < 1 else schedule.settling_rate)
    fall = rise ** -(schedule.leniency * max(1 - progress, 0.0))
    most = least * 1e40
    for group in range(len(window.parents) - 1, -1, -1):
        parent = window.parents[group]
        troubled = parent != NONE and walk.troubled[parent] != 0
        for rule in range(tables.usage.shape[1]):
            broken = tables.usage[group, rule] > window.allowance[group, rule]
            fine = fines.rules[group, rule] * (rise if broken else fall)
            fines.rules[group, rule] = min(max(fine, least), most)
            troubled |= broken
        if group < len(tables.loads):
            broken = tables.loads[group] > window.room[group]
            fines.room[group] = min(
                max(fines.room[group] * (rise if broken else fall), least), most
            )
            troubled |= broken
        walk.troubled[group] = troubled
    fine = walk.tally[CAP_FINE] * (rise if walk.tally[AWAY] > window.move_cap else fall)
    walk.tally[CAP_FINE] = min(max(fine, least), most)
