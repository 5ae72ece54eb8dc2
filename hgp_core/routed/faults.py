"""By how much a placement breaks the rules, in units of about one task."""

import math

from hgp_core.kernels import inlined
from hgp_core.problem import IDLE_SHARE, Floats
from hgp_core.routed.model import COUNT, DEMAND, NONE, SIZE, Model
from hgp_core.routed.state import IN_USE, STOPPED, STRANGERS, State
from hgp_core.routed.traffic import clear, update_inflow

_TOLERANCE = 1 + 1e-9


@inlined
def count_faults(model: Model, state: State) -> tuple[float, float, float]:
    """The faults, the price of the overload, and the leaves that are reused. Sets the blame."""
    terms, following = model.terms, state.by_part[4]
    clear(state.blame)
    faults = _replicas_and_balance(model, state, following) + _exclusions(model, state)
    overload = 0.0
    for number in range(len(model.limits)):
        excess = _limit(model, state, number, following)
        overload += excess * model.limits[number].price
        faults += 0.0 if model.limits[number].price else excess / model.limits[number].unit
    reused, lacking = _leaves_taken(model, state)
    in_use = state.totals[IN_USE]
    too_few = max(terms.least_leaves - in_use, 0)
    for part in range(len(state.blame) if too_few else 0):
        state.blame[part] += state.table[COUNT, part] == 0
    faults += too_few * (1 + 2 * terms.least_load / terms.mean_load)
    faults += max(in_use - terms.most_leaves, 0)
    faults += terms.leaf_tasks * (lacking + _missing_groups(model, state))
    return faults, overload, reused


@inlined
def _excess(amount: float, limit: float) -> float:
    return amount - limit if amount > limit * _TOLERANCE else 0.0


@inlined
def _replicas_and_balance(model: Model, state: State, following: Floats) -> float:
    """Also fills `following` with each part's demand that follows the traffic."""
    terms, idle_size, faults = model.terms, state.by_part[0], 0.0
    blame, per_task = state.blame, 1 / model.terms.mean_load
    clear(following)
    clear(idle_size)
    for number in range(len(model.pools)):
        pool, line = model.pools[number], update_inflow(model, state, number)
        received = state.derived[line, state.side[line]]
        count, size = state.table[pool.count], state.table[pool.size]
        each, most = pool.demand / pool.total_inflow, pool.most_demand
        least, idle, swamped = IDLE_SHARE * pool.total_inflow, 0.0, False
        for part in range(len(count)):
            following[part] += each * received[part]
            over = _excess(each * received[part], most * count[part])
            blame[part] += over * per_task
            swamped |= over > 0
            idle += count[part] if received[part] < least else 0.0
            idle_size[part] += size[part] if received[part] < least else 0.0
        # A full replica hides how much more it is offered, and so whether a step has helped.
        for flow in range(len(model.flows) if swamped else 0):
            if model.flows[flow].target == number:
                faults += each * state.spilled[flow, state.side[flow]] * per_task
        if idle > pool.most_idle:
            for part in range(len(count)):
                blame[part] += count[part] * (received[part] < least) * (1 - pool.most_idle / idle)
    count, size = state.table[COUNT], state.table[SIZE]
    for part in range(len(count)):
        load = size[part] + following[part]
        off = _excess(load, terms.most_load) + _excess(terms.least_load, load - idle_size[part])
        blame[part] += off * per_task if state.is_new[part] & (count[part] > 0) else 0.0
        faults += blame[part]
    return faults


@inlined
def _limit(model: Model, state: State, number: int, following: Floats) -> float:
    """The excess over one limit, in all the groups that it binds."""
    limit, room, amounts = model.limits[number], model.room[number], state.by_part[0]
    fixed, follows, total = state.table[limit.row], limit.row == DEMAND, 0.0
    for part in range(len(amounts)):
        amounts[part] = fixed[part] + follows * following[part]
    for charge in range(len(model.charges)):
        if model.charges[charge].row == limit.row:
            _add_charge(model, state, charge, amounts)
    if limit.level == NONE:
        for part in range(len(amounts)):
            if amounts[part] > room[state.site[part]] and (state.is_new[part] or limit.price):
                excess = _excess(amounts[part], room[state.site[part]])
                state.blame[part] += excess / limit.unit
                total += excess
        return total
    group, held, added = model.groups[limit.level], state.by_site[0], state.by_site[1]
    clear(held)
    clear(added)
    for part in range(len(amounts)):
        held[group[state.site[part]]] += amounts[part]
        added[group[state.site[part]]] += amounts[part] * state.is_new[part]
    for part in range(len(amounts)):
        site = state.site[part]
        if held[group[site]] > room[site] and (follows or added[group[site]] > 0):
            excess = _excess(held[group[site]], room[site]) * amounts[part] / held[group[site]]
            state.blame[part] += excess / limit.unit
            total += excess
    return total


@inlined
def _add_charge(model: Model, state: State, number: int, amounts: Floats) -> None:
    """That of a group falls to one of its parts, and to a new one if it has any."""
    charge, charged = model.charges[number], state.by_site[0]
    count = state.table[charge.count]
    if charge.level == NONE:
        for part in range(len(amounts)):
            amounts[part] += charge.amount * (count[part] > 0)
        return
    clear(charged)
    for any_part in range(2):
        for part in range(len(amounts)):
            group = model.groups[charge.level, state.site[part]]
            if count[part] > 0 and not charged[group] and (any_part or state.is_new[part]):
                amounts[part] += charge.amount
                charged[group] = 1


@inlined
def _exclusions(model: Model, state: State) -> float:
    faults = 0.0
    for rows in model.exclusive:
        first, second, both = state.table[rows[0]], state.table[rows[1]], state.table[rows[2]]
        for part in range(len(first)):
            if state.is_new[part]:
                clashes = max(
                    min(first[part], second[part], first[part] + second[part] - both[part] - 1), 0
                )
                state.blame[part] += clashes
                faults += clashes
    return faults


@inlined
def _leaves_taken(model: Model, state: State) -> tuple[float, float]:
    """The new parts that find no vacant leaf at their site, and those that find none at all."""
    started, stopped = state.by_site[0], state.by_site[1]
    may_reuse = model.terms.reuse_surcharge < math.inf
    clear(started)
    clear(stopped)
    for part in range(len(state.site)):
        if state.is_new[part]:
            started[state.site[part]] += state.table[COUNT, part] > 0
            if may_reuse and model.home_site[part] != NONE:
                stopped[model.home_site[part]] += 1
    reused, lacking = 0.0, 0.0
    for site in range(len(started)):
        beyond = max(started[site] - model.vacant[site], 0.0)
        reused += min(beyond, stopped[site])
        lacking += max(beyond - stopped[site], 0.0)
    for part in range(len(state.site) if lacking else 0):
        site = state.site[part]
        state.blame[part] += (
            state.is_new[part] and started[site] > model.vacant[site] + stopped[site]
        )
    return reused, lacking


@inlined
def _missing_groups(model: Model, state: State) -> float:
    if not (state.totals[STOPPED] or state.totals[STRANGERS]):
        return 0.0
    used = state.by_site[0]
    faults = max(model.least_groups[len(model.groups)] - state.totals[IN_USE], 0.0)
    for level in range(len(model.groups)):
        if model.least_groups[level]:
            clear(used)
            count = 0
            for part in range(len(state.site)):
                group = model.groups[level, state.site[part]]
                count += state.table[COUNT, part] > 0 and not used[group]
                used[group] += state.table[COUNT, part]
            faults += max(model.least_groups[level] - count, 0)
    return faults
