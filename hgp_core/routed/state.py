"""A placement with its running sums, and the two ways to change it."""

from typing import NamedTuple

import numpy as np

from hgp_core.kernels import inlined
from hgp_core.problem import Flags, Floats, Indices
from hgp_core.routed.model import COUNT, NONE, RoutedModel

# The entries of `State.totals`.
EDGE_COST, STOPPED, IN_USE, MOVED_IN = range(4)


class Partition(NamedTuple):
    part: Indices
    """`[task]`."""

    leaf_class: Indices
    """`[part]`."""


class State(NamedTuple):
    part: Indices
    leaf_class: Indices
    member: Indices
    """`[part]`: one of its tasks. `ring` leads to the others."""

    ring: Indices
    """`[task]`: the tasks before and after it in its part."""

    table: Floats
    """`[row, part]`."""

    touched: Flags
    """`[row]`: it has changed since the last evaluation. For `COUNT`, a part's class has."""

    moved_in: Indices
    """`[part]`: its tasks that were elsewhere at the start."""

    is_new: Flags
    """`[part]`: it is not as it was at the start."""

    between: Floats
    """`[part, part]`: the weight of the edges."""

    totals: Floats

    derived: Floats
    """`[line, side, part]`: a line for each flow, then each pool's inflow. Each has two copies, or
    sides. An update writes the spare one, so undoing a step only switches back."""

    flow_cost: Floats
    spilled: Floats
    """`[flow, side]`, as is `flow_cost`."""

    side: Indices
    turned: Flags
    """`[line]`, as is `side`."""

    part_violations: Floats
    """`[part]`: its share of the violations, when they were last counted."""

    by_part: Floats
    """Scratch, as are the next two."""

    by_class: Floats
    served_in: Indices


def empty_state(model: RoutedModel, leaf_class: Indices) -> State:
    tasks, parts, lines = len(model.origin), len(leaf_class), len(model.flows) + len(model.pools)
    return State(
        part=np.full(tasks, NONE, np.int32),
        leaf_class=leaf_class.astype(np.int32),
        member=np.full(parts, NONE, np.int32),
        ring=np.zeros((tasks, 2), np.int32),
        table=np.zeros((model.row_count, parts)),
        touched=np.ones(model.row_count, bool),
        moved_in=np.zeros(parts, np.int32),
        is_new=np.ones(parts, bool),
        between=np.zeros((parts, parts) if len(model.weights) else (0, 0)),
        totals=np.array([0.0, np.count_nonzero(model.origin_count), 0.0, 0.0]),
        derived=np.zeros((lines, 2, parts)),
        flow_cost=np.zeros((len(model.flows), 2)),
        spilled=np.zeros((len(model.flows), 2)),
        side=np.zeros(lines, np.int32),
        turned=np.zeros(lines, bool),
        part_violations=np.zeros(parts),
        by_part=np.zeros((5, parts)),
        by_class=np.zeros((4, len(model.vacant))),
        served_in=np.zeros(parts, np.int32),
    )


@inlined
def move(model: RoutedModel, state: State, task: int, target: int) -> None:
    source = state.part[task]
    if source != NONE:
        before, after = state.ring[task, 0], state.ring[task, 1]
        state.ring[before, 1], state.ring[after, 0] = after, before
        state.member[source] = NONE if after == task else after
        _tally(model, state, task, source, -1)
    after = state.member[target]
    before = task if after == NONE else state.ring[after, 0]
    after = task if after == NONE else after
    state.ring[task, 0], state.ring[task, 1] = before, after
    state.ring[before, 1] = state.ring[after, 0] = state.member[target] = task
    state.part[task] = target
    _tally(model, state, task, target, 1)


@inlined
def relocate(model: RoutedModel, state: State, part: int, leaf_class: int) -> None:
    old, new = model.distance[state.leaf_class[part]], model.distance[leaf_class]
    for other in range(len(state.between)):
        there = state.leaf_class[other]
        weight = state.between[part, other] + state.between[other, part]
        state.totals[EDGE_COST] += weight * (new[there] - old[there])
    state.leaf_class[part], state.touched[COUNT] = leaf_class, True
    _compare_with_start(model, state, part)


@inlined
def _tally(model: RoutedModel, state: State, task: int, part: int, sign: int) -> None:
    state.totals[IN_USE] -= state.table[COUNT, part] > 0
    for entry in range(model.row_offsets[task], model.row_offsets[task + 1]):
        row = model.rows[entry]
        state.table[row, part] += sign * model.amounts[entry]
        state.touched[row] |= row != COUNT
    state.totals[IN_USE] += state.table[COUNT, part] > 0
    distance = model.distance[state.leaf_class[part]]
    for edge in range(model.edge_offsets[task], model.edge_offsets[task + 1]):
        other = state.part[model.neighbours[edge]]
        if other != NONE and other != part:
            # An edge may be added to one of its two cells, and taken from the other.
            state.between[part, other] += sign * model.weights[edge]
            state.totals[EDGE_COST] += (
                sign * model.weights[edge] * distance[state.leaf_class[other]]
            )
    if model.origin[task] != part:
        state.moved_in[part] += sign
        state.totals[MOVED_IN] += sign
    _compare_with_start(model, state, part)


@inlined
def _compare_with_start(model: RoutedModel, state: State, part: int) -> None:
    if model.origin_class[part] != NONE:
        whole = state.moved_in[part] == 0 and state.table[COUNT, part] == model.origin_count[part]
        is_new = not (whole and state.leaf_class[part] == model.origin_class[part])
        state.totals[STOPPED] += int(is_new) - int(state.is_new[part])
        state.is_new[part] = is_new
