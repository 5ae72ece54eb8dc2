"""A placement of a window's vertices, with the tables that price a move in constant time."""

from typing import NamedTuple

import numpy as np

from hgp_core.kernels import inlined, kernel
from hgp_core.problem import Floats, Indices
from hgp_core.rows import NONE, Rows
from hgp_core.window import Window


class Tables(NamedTuple):
    slots: Indices
    pull: Floats
    """`[vertex, group]`: what the vertex saves by being in the group."""

    loads: Floats
    usage: Floats
    """`[group, rule]`: the sum of the claims."""

    members: Indices
    """`[slot, rank]`: its vertices; `counts` says how many, and `ranks` where each one stands."""

    counts: Indices
    ranks: Indices


def empty_tables(window: Window, slots: Indices) -> Tables:
    vertex_count, slot_count = len(window.sizes), len(window.room)
    return Tables(
        slots,
        np.zeros((vertex_count, len(window.parents))),
        np.zeros(slot_count),
        np.zeros(window.allowance.shape),
        np.empty((slot_count, vertex_count), np.int32),
        np.zeros(slot_count, np.int32),
        np.empty(vertex_count, np.int32),
    )


@kernel
def fill_tables(window: Window, tables: Tables) -> None:
    """Enter the anchors, and every vertex that has a slot."""
    anchors = window.anchors
    for vertex in range(len(tables.slots)):
        for entry in range(anchors.offsets[vertex], anchors.offsets[vertex + 1]):
            group = anchors.columns[entry]
            while group != NONE:
                tables.pull[vertex, group] += anchors.values[entry] * window.steps[group]
                group = window.parents[group]
        if tables.slots[vertex] != NONE:
            enter(window, tables, vertex, tables.slots[vertex])


@inlined
def enter(window: Window, tables: Tables, vertex: int, slot: int) -> None:
    """Give a slot to a vertex that had none."""
    edges, claims = window.edges, window.claims
    _join(window, tables, vertex, slot)
    group = slot
    while group != NONE:
        step = window.steps[group]
        for edge in range(edges.offsets[vertex], edges.offsets[vertex + 1]):
            tables.pull[edges.columns[edge], group] += step * edges.values[edge]
        for claim in range(claims.offsets[vertex], claims.offsets[vertex + 1]):
            tables.usage[group, claims.columns[claim]] += claims.values[claim]
        group = window.parents[group]


@inlined
def _join(window: Window, tables: Tables, vertex: int, slot: int) -> None:
    tables.slots[vertex] = slot
    tables.loads[slot] += window.sizes[vertex]
    tables.ranks[vertex] = tables.counts[slot]
    tables.members[slot, tables.counts[slot]] = vertex
    tables.counts[slot] += 1


@inlined
def move(window: Window, tables: Tables, vertex: int, target: int) -> int:
    """Update every table but `usage`, which pricing the move has done. Returns the updates."""
    edges, source = window.edges, tables.slots[vertex]
    tables.loads[source] -= window.sizes[vertex]
    tables.counts[source] -= 1
    last = tables.members[source, tables.counts[source]]
    tables.members[source, tables.ranks[vertex]] = last
    tables.ranks[last] = tables.ranks[vertex]
    _join(window, tables, vertex, target)
    first, end = np.uint64(edges.offsets[vertex]), np.uint64(edges.offsets[vertex + 1])
    touched = 0
    while source != target:
        step = window.steps[source]
        # Unsigned indices spare the hottest loop numba's handling of negative ones.
        left, joined = np.uint32(source), np.uint32(target)
        for edge in range(first, end):
            neighbour, saving = np.uint32(edges.columns[edge]), step * edges.values[edge]
            tables.pull[neighbour, left] -= saving
            tables.pull[neighbour, joined] += saving
        touched += int(end - first)
        source, target = window.parents[source], window.parents[target]
    return touched


@inlined
def cost_change(window: Window, tables: Tables, vertex: int, source: int, target: int) -> float:
    change = 0.0
    row = np.uint32(vertex)
    while source != target:
        left, joined = np.uint32(source), np.uint32(target)
        change += tables.pull[row, left] - tables.pull[row, joined]
        source, target = window.parents[left], window.parents[joined]
    return change


@inlined
def departures(window: Window, vertex: int, source: int, target: int) -> float:
    """The change in the number of tasks that are away from home."""
    home = window.homes[np.uint32(vertex)]
    return window.residents[np.uint32(vertex)] * (int(source == home) - int(target == home))


@inlined
def distance(parents: Indices, steps: Floats, first: int, second: int) -> float:
    total = 0.0
    while first != second:
        total += steps[first]
        first, second = parents[first], parents[second]
    return total


@inlined
def weight_between(edges: Rows, first: int, second: int) -> float:
    for edge in range(np.uint64(edges.offsets[first]), np.uint64(edges.offsets[first + 1])):
        if edges.columns[edge] == second:
            return edges.values[edge]
    return 0.0


@inlined
def recount(window: Window, slots: Indices, loads: Floats, usage: Floats) -> float:
    """Add up the loads and claims afresh, free of drift. Returns the tasks away from home."""
    claims = window.claims
    for slot in range(len(loads)):
        loads[slot] = 0.0
    for group in range(usage.shape[0]):
        for rule in range(usage.shape[1]):
            usage[group, rule] = 0.0
    away = 0.0
    for vertex in range(len(slots)):
        loads[slots[vertex]] += window.sizes[vertex]
        away += window.residents[vertex] * (slots[vertex] != window.homes[vertex])
        for claim in range(claims.offsets[vertex], claims.offsets[vertex + 1]):
            group = slots[vertex]
            while group != NONE:
                usage[group, claims.columns[claim]] += claims.values[claim]
                group = window.parents[group]
    return away


@inlined
def total_excess(window: Window, loads: Floats, usage: Floats, away: float) -> float:
    excess = max(away - window.move_cap, 0.0)
    for slot in range(len(loads)):
        excess += max(loads[slot] - window.room[slot], 0.0)
    for group in range(usage.shape[0]):
        for rule in range(usage.shape[1]):
            excess += max(usage[group, rule] - window.allowance[group, rule], 0.0)
    return excess
