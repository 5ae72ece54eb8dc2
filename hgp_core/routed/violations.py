"""By how much a placement breaks the rules, in units of about one task."""

import math

from hgp_core.kernels import inlined
from hgp_core.problem import IDLE_SHARE, Floats
from hgp_core.routed.model import COUNT, DEMAND, NONE, SIZE, RoutedModel
from hgp_core.routed.state import IN_USE, MOVED_IN, STOPPED, State
from hgp_core.routed.traffic import clear, update_inflow

_TOLERANCE = 1 + 1e-9


@inlined
def count_violations(model: RoutedModel, state: State) -> tuple[float, float, float]:
    """The violations, the price of the overload, and the reused leaves. Fills `part_violations`."""
    parameters, following = model.parameters, state.by_part[4]
    clear(state.part_violations)
    violations = _replicas_and_balance(model, state, following) + _exclusions(model, state)
    overload = 0.0
    for number in range(len(model.limits)):
        excess = _limit(model, state, number, following)
        overload += excess * model.limits[number].price
        violations += 0.0 if model.limits[number].price else excess / model.limits[number].unit
    reused, lacking = _leaves_taken(model, state)
    in_use = state.totals[IN_USE]
    too_few = max(parameters.least_leaves - in_use, 0)
    for part in range(len(state.part_violations) if too_few else 0):
        state.part_violations[part] += state.table[COUNT, part] == 0
    violations += too_few * (1 + 2 * parameters.least_load / parameters.mean_load)
    violations += max(in_use - parameters.most_leaves, 0)
    violations += parameters.leaf_tasks * (lacking + _missing_groups(model, state))
    return violations, overload, reused


@inlined
def _excess(amount: float, limit: float) -> float:
    return amount - limit if amount > limit * _TOLERANCE else 0.0


@inlined
def _replicas_and_balance(model: RoutedModel, state: State, following: Floats) -> float:
    """Also fills `following` with each part's demand that follows the traffic."""
    parameters, idle_size, violations = model.parameters, state.by_part[0], 0.0
    part_violations, per_task = state.part_violations, 1 / model.parameters.mean_load
    clear(following)
    clear(idle_size)
    for number in range(len(model.pools)):
        pool, line = model.pools[number], update_inflow(model, state, number)
        received = state.derived[line, state.side[line]]
        count, size = state.table[pool.count], state.table[pool.size]
        each, most = pool.demand / pool.total_inflow, pool.most_demand
        least, idle, overfull = IDLE_SHARE * pool.total_inflow, 0.0, False
        for part in range(len(count)):
            following[part] += each * received[part]
            over = _excess(each * received[part], most * count[part])
            part_violations[part] += over * per_task
            overfull |= over > 0
            idle += count[part] if received[part] < least else 0.0
            idle_size[part] += size[part] if received[part] < least else 0.0
        # A full replica hides how much more it is offered, and so whether a step has helped.
        for flow in range(len(model.flows) if overfull else 0):
            if model.flows[flow].target == number:
                violations += each * state.spilled[flow, state.side[flow]] * per_task
        if idle > pool.most_idle:
            for part in range(len(count)):
                part_violations[part] += (
                    count[part] * (received[part] < least) * (1 - pool.most_idle / idle)
                )
    count, size = state.table[COUNT], state.table[SIZE]
    for part in range(len(count)):
        load = size[part] + following[part]
        off = _excess(load, parameters.most_load) + _excess(
            parameters.least_load, load - idle_size[part]
        )
        if parameters.allowance_row != NONE:
            allowed = max(state.table[parameters.allowance_row, part], parameters.least_allowance)
            off += _excess(state.table[DEMAND, part] + following[part], allowed)
        part_violations[part] += off * per_task if state.is_new[part] & (count[part] > 0) else 0.0
        violations += part_violations[part]
    return violations


@inlined
def _limit(model: RoutedModel, state: State, number: int, following: Floats) -> float:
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
            if amounts[part] > room[state.leaf_class[part]] and (state.is_new[part] or limit.price):
                excess = _excess(amounts[part], room[state.leaf_class[part]])
                state.part_violations[part] += excess / limit.unit
                total += excess
        return total
    group, held, added = model.groups[limit.level], state.by_class[0], state.by_class[1]
    clear(held)
    clear(added)
    for part in range(len(amounts)):
        held[group[state.leaf_class[part]]] += amounts[part]
        added[group[state.leaf_class[part]]] += amounts[part] * state.is_new[part]
    for part in range(len(amounts)):
        leaf_class = state.leaf_class[part]
        if held[group[leaf_class]] > room[leaf_class] and (follows or added[group[leaf_class]] > 0):
            excess = (
                _excess(held[group[leaf_class]], room[leaf_class])
                * amounts[part]
                / held[group[leaf_class]]
            )
            state.part_violations[part] += excess / limit.unit
            total += excess
    return total


@inlined
def _add_charge(model: RoutedModel, state: State, number: int, amounts: Floats) -> None:
    """A group's overhead is added to one of its parts, and to a new one if it has any."""
    charge, charged = model.charges[number], state.by_class[0]
    count = state.table[charge.count]
    if charge.level == NONE:
        for part in range(len(amounts)):
            amounts[part] += charge.amount * (count[part] > 0)
        return
    clear(charged)
    for any_part in range(2):
        for part in range(len(amounts)):
            group = model.groups[charge.level, state.leaf_class[part]]
            if count[part] > 0 and not charged[group] and (any_part or state.is_new[part]):
                amounts[part] += charge.amount
                charged[group] = 1


@inlined
def _exclusions(model: RoutedModel, state: State) -> float:
    violations = 0.0
    for rows in model.exclusive:
        first, second, both = state.table[rows[0]], state.table[rows[1]], state.table[rows[2]]
        for part in range(len(first)):
            if state.is_new[part]:
                clashes = max(
                    min(first[part], second[part], first[part] + second[part] - both[part] - 1), 0
                )
                state.part_violations[part] += clashes
                violations += clashes
    return violations


@inlined
def _leaves_taken(model: RoutedModel, state: State) -> tuple[float, float]:
    """The new parts that find no vacant leaf in their class, and those that find none at all."""
    started, stopped = state.by_class[0], state.by_class[1]
    may_reuse = model.parameters.reuse_surcharge < math.inf
    clear(started)
    clear(stopped)
    for part in range(len(state.leaf_class)):
        if state.is_new[part]:
            started[state.leaf_class[part]] += state.table[COUNT, part] > 0
            if may_reuse and model.origin_class[part] != NONE:
                stopped[model.origin_class[part]] += 1
    reused, lacking = 0.0, 0.0
    for leaf_class in range(len(started)):
        beyond = max(started[leaf_class] - model.vacant[leaf_class], 0.0)
        reused += min(beyond, stopped[leaf_class])
        lacking += max(beyond - stopped[leaf_class], 0.0)
    for part in range(len(state.leaf_class) if lacking else 0):
        leaf_class = state.leaf_class[part]
        state.part_violations[part] += (
            state.is_new[part]
            and started[leaf_class] > model.vacant[leaf_class] + stopped[leaf_class]
        )
    return reused, lacking


@inlined
def _missing_groups(model: RoutedModel, state: State) -> float:
    if not (state.totals[STOPPED] or state.totals[MOVED_IN]):
        return 0.0
    used = state.by_class[0]
    violations = max(model.least_groups[len(model.groups)] - state.totals[IN_USE], 0.0)
    for level in range(len(model.groups)):
        if model.least_groups[level]:
            clear(used)
            count = 0
            for part in range(len(state.leaf_class)):
                group = model.groups[level, state.leaf_class[part]]
                count += state.table[COUNT, part] > 0 and not used[group]
                used[group] += state.table[COUNT, part]
            violations += max(model.least_groups[level] - count, 0)
    return violations
