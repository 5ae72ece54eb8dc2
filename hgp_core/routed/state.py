"""A placement with its running sums, and the two ways to change it."""

from typing import NamedTuple

import numpy as np

from hgp_core.kernels import inlined
from hgp_core.problem import Flags, Floats, Indices
from hgp_core.routed.model import COUNT, NONE, Model

# The entries of `State.totals`.
EDGE_COST, STOPPED, IN_USE, STRANGERS = range(4)


class Draft(NamedTuple):
    part: Indices
    """`[task]`."""

    site: Indices
    """`[part]`."""


class State(NamedTuple):
    part: Indices
    site: Indices
    member: Indices
    """`[part]`: one of its tasks. `ring` leads to the others."""

    ring: Indices
    """`[task]`: the tasks before and after it in its part."""

    table: Floats
    """`[row, part]`."""

    touched: Flags
    """`[row]`: it has changed since the last evaluation. For `COUNT`, a site has."""

    strangers: Indices
    """`[part]`: its tasks that were elsewhere at the start."""

    is_new: Flags
    """`[part]`: it is not as it was at the start."""

    between: Floats
    """`[part, part]`: the weight of the edges."""

    totals: Floats

    derived: Floats
    """`[line, side, part]`: a line for each flow, then each pool's inflow. A line is rewritten on
    its other side, so that a step is undone by turning back."""

    flow_cost: Floats
    spilled: Floats
    """`[flow, side]`, as is `flow_cost`."""

    side: Indices
    turned: Flags
    """`[line]`, as is `side`."""

    blame: Floats
    """`[part]`: its share of the faults, when they were last counted."""

    by_part: Floats
    """Scratch, as are the next two."""

    by_site: Floats
    served_in: Indices


def empty_state(model: Model, site: Indices) -> State:
    tasks, parts, lines = len(model.home), len(site), len(model.flows) + len(model.pools)
    return State(
        part=np.full(tasks, NONE, np.int32),
        site=site.astype(np.int32),
        member=np.full(parts, NONE, np.int32),
        ring=np.zeros((tasks, 2), np.int32),
        table=np.zeros((model.row_count, parts)),
        touched=np.ones(model.row_count, bool),
        strangers=np.zeros(parts, np.int32),
        is_new=np.ones(parts, bool),
        between=np.zeros((parts, parts) if len(model.weights) else (0, 0)),
        totals=np.array([0.0, np.count_nonzero(model.home_count), 0.0, 0.0]),
        derived=np.zeros((lines, 2, parts)),
        flow_cost=np.zeros((len(model.flows), 2)),
        spilled=np.zeros((len(model.flows), 2)),
        side=np.zeros(lines, np.int32),
        turned=np.zeros(lines, bool),
        blame=np.zeros(parts),
        by_part=np.zeros((5, parts)),
        by_site=np.zeros((4, len(model.vacant))),
        served_in=np.zeros(parts, np.int32),
    )


@inlined
def move(model: Model, state: State, task: int, target: int) -> None:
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
def relocate(model: Model, state: State, part: int, site: int) -> None:
    old, new = model.distance[state.site[part]], model.distance[site]
    for other in range(len(state.between)):
        there = state.site[other]
        weight = state.between[part, other] + state.between[other, part]
        state.totals[EDGE_COST] += weight * (new[there] - old[there])
    state.site[part], state.touched[COUNT] = site, True
    _compare_with_start(model, state, part)


@inlined
def _tally(model: Model, state: State, task: int, part: int, sign: int) -> None:
    state.totals[IN_USE] -= state.table[COUNT, part] > 0
    for entry in range(model.row_offsets[task], model.row_offsets[task + 1]):
        row = model.rows[entry]
        state.table[row, part] += sign * model.amounts[entry]
        state.touched[row] |= row != COUNT
    state.totals[IN_USE] += state.table[COUNT, part] > 0
    distance = model.distance[state.site[part]]
    for edge in range(model.edge_offsets[task], model.edge_offsets[task + 1]):
        other = state.part[model.neighbours[edge]]
        if other != NONE and other != part:
            # An edge may be added to one of its two cells, and taken from the other.
            state.between[part, other] += sign * model.weights[edge]
            state.totals[EDGE_COST] += sign * model.weights[edge] * distance[state.site[other]]
    if model.home[task] != part:
        state.strangers[part] += sign
        state.totals[STRANGERS] += sign
    _compare_with_start(model, state, part)


@inlined
def _compare_with_start(model: Model, state: State, part: int) -> None:
    if model.home_site[part] != NONE:
        whole = state.strangers[part] == 0 and state.table[COUNT, part] == model.home_count[part]
        is_new = not (whole and state.site[part] == model.home_site[part])
        state.totals[STOPPED] += int(is_new) - int(state.is_new[part])
        state.is_new[part] = is_new
