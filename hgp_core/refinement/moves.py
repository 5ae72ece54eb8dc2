"""A placement of a subproblem's vertices, with the tables that price a move in constant time."""

from typing import NamedTuple

import numpy as np

from hgp_core.kernels import inlined, kernel
from hgp_core.problem import Floats, Indices
from hgp_core.rows import NONE, Rows
from hgp_core.subproblem import Subproblem


class Tables(NamedTuple):
    blocks: Indices
    affinity: Floats
    """`[vertex, group]`: what the vertex saves by being in the group."""

    loads: Floats
    usage: Floats
    """`[group, rule]`: the sum of the claims."""

    members: Indices
    """`[block, rank]`: its vertices; `counts` says how many, and `ranks` where each one stands."""

    counts: Indices
    ranks: Indices


def empty_tables(subproblem: Subproblem, blocks: Indices) -> Tables:
    vertex_count, block_count = len(subproblem.sizes), len(subproblem.room)
    return Tables(
        blocks,
        np.zeros((vertex_count, len(subproblem.parents))),
        np.zeros(block_count),
        np.zeros(subproblem.allowance.shape),
        np.empty((block_count, vertex_count), np.int32),
        np.zeros(block_count, np.int32),
        np.empty(vertex_count, np.int32),
    )


@kernel
def fill_tables(subproblem: Subproblem, tables: Tables) -> None:
    """Enter the fixed edges, and every vertex that has a block."""
    fixed_edges = subproblem.fixed_edges
    for vertex in range(len(tables.blocks)):
        for entry in range(fixed_edges.offsets[vertex], fixed_edges.offsets[vertex + 1]):
            group = fixed_edges.columns[entry]
            while group != NONE:
                tables.affinity[vertex, group] += (
                    fixed_edges.values[entry] * subproblem.steps[group]
                )
                group = subproblem.parents[group]
        if tables.blocks[vertex] != NONE:
            enter(subproblem, tables, vertex, tables.blocks[vertex])


@inlined
def enter(subproblem: Subproblem, tables: Tables, vertex: int, block: int) -> None:
    """Give a block to a vertex that had none."""
    edges, claims = subproblem.edges, subproblem.claims
    _join(subproblem, tables, vertex, block)
    group = block
    while group != NONE:
        step = subproblem.steps[group]
        for edge in range(edges.offsets[vertex], edges.offsets[vertex + 1]):
            tables.affinity[edges.columns[edge], group] += step * edges.values[edge]
        for claim in range(claims.offsets[vertex], claims.offsets[vertex + 1]):
            tables.usage[group, claims.columns[claim]] += claims.values[claim]
        group = subproblem.parents[group]


@inlined
def _join(subproblem: Subproblem, tables: Tables, vertex: int, block: int) -> None:
    tables.blocks[vertex] = block
    tables.loads[block] += subproblem.sizes[vertex]
    tables.ranks[vertex] = tables.counts[block]
    tables.members[block, tables.counts[block]] = vertex
    tables.counts[block] += 1


@inlined
def move(subproblem: Subproblem, tables: Tables, vertex: int, target: int) -> int:
    """Update every table but `usage`, which pricing the move has done. Returns the updates."""
    edges, source = subproblem.edges, tables.blocks[vertex]
    tables.loads[source] -= subproblem.sizes[vertex]
    tables.counts[source] -= 1
    last = tables.members[source, tables.counts[source]]
    tables.members[source, tables.ranks[vertex]] = last
    tables.ranks[last] = tables.ranks[vertex]
    _join(subproblem, tables, vertex, target)
    first, end = np.uint64(edges.offsets[vertex]), np.uint64(edges.offsets[vertex + 1])
    touched = 0
    while source != target:
        step = subproblem.steps[source]
        # Unsigned indices spare the hottest loop numba's handling of negative ones.
        left, joined = np.uint32(source), np.uint32(target)
        for edge in range(first, end):
            neighbour, saving = np.uint32(edges.columns[edge]), step * edges.values[edge]
            tables.affinity[neighbour, left] -= saving
            tables.affinity[neighbour, joined] += saving
        touched += int(end - first)
        source, target = subproblem.parents[source], subproblem.parents[target]
    return touched


@inlined
def cost_change(
    subproblem: Subproblem, tables: Tables, vertex: int, source: int, target: int
) -> float:
    change = 0.0
    row = np.uint32(vertex)
    while source != target:
        left, joined = np.uint32(source), np.uint32(target)
        change += tables.affinity[row, left] - tables.affinity[row, joined]
        source, target = subproblem.parents[left], subproblem.parents[joined]
    return change


@inlined
def moved_change(subproblem: Subproblem, vertex: int, source: int, target: int) -> float:
    """The change in the number of tasks that are not at their origin."""
    origin = subproblem.origins[np.uint32(vertex)]
    return subproblem.move_counts[np.uint32(vertex)] * (
        int(source == origin) - int(target == origin)
    )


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
def recount(subproblem: Subproblem, blocks: Indices, loads: Floats, usage: Floats) -> float:
    """Add up the loads and claims afresh, free of drift. Returns how many tasks have moved."""
    claims = subproblem.claims
    for block in range(len(loads)):
        loads[block] = 0.0
    for group in range(usage.shape[0]):
        for rule in range(usage.shape[1]):
            usage[group, rule] = 0.0
    moved = 0.0
    for vertex in range(len(blocks)):
        loads[blocks[vertex]] += subproblem.sizes[vertex]
        moved += subproblem.move_counts[vertex] * (blocks[vertex] != subproblem.origins[vertex])
        for claim in range(claims.offsets[vertex], claims.offsets[vertex + 1]):
            group = blocks[vertex]
            while group != NONE:
                usage[group, claims.columns[claim]] += claims.values[claim]
                group = subproblem.parents[group]
    return moved


@inlined
def total_excess(subproblem: Subproblem, loads: Floats, usage: Floats, moved: float) -> float:
    excess = max(moved - subproblem.move_cap, 0.0)
    for block in range(len(loads)):
        excess += max(loads[block] - subproblem.room[block], 0.0)
    for group in range(usage.shape[0]):
        for rule in range(usage.shape[1]):
            excess += max(usage[group, rule] - subproblem.allowance[group, rule], 0.0)
    return excess
