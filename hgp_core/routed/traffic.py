"""The cost of the flows, in time linear in the parts, and only for flows that a step has touched.

In a tree, what a sender pays to reach a set of receivers follows from the sums of their shares in
the groups above it. So no pair of parts is ever looked at.
"""

from hgp_core.kernels import inlined
from hgp_core.problem import NO_POOL, Floats
from hgp_core.routed.model import COUNT, EVERYWHERE, NONE, RoutedModel
from hgp_core.routed.state import EDGE_COST, State

_WAITING = -2
# Where in the scratch `_price` leaves the sums of the shares, by group of the scope.
_IN_SCOPE = 2


@inlined
def update_cost(model: RoutedModel, state: State) -> float:
    """The cost of all traffic. Follow it with `commit_or_undo`."""
    cost, side = state.totals[EDGE_COST], state.side
    for number in range(len(model.flows)):
        flow = model.flows[number]
        if flow.source == NO_POOL:
            sent, resent = state.table[flow.sent], state.touched[flow.sent]
        else:
            line = update_inflow(model, state, flow.source)
            sent, resent = state.derived[line, side[line]], state.turned[line]
        reached = state.touched[COUNT] or state.touched[flow.shares]
        if resent or reached:
            _turn(state, number)
            own = state.derived[number, side[number]]
            if flow.target != NO_POOL:
                paid = _deliver(model, state, number, sent, own)
            else:
                # The line of such a flow holds what a unit costs from each part.
                if flow.prices == number and reached:
                    _price(model, state, EVERYWHERE, state.table[flow.shares], own)
                elif flow.prices == number:
                    _copy(state.derived[number, 1 - side[number]], own)
                paid = flow.scale * _dot(sent, state.derived[flow.prices, side[flow.prices]])
            state.flow_cost[number, side[number]] = paid
        cost += flow.weight * state.flow_cost[number, side[number]]
    return cost


@inlined
def update_inflow(model: RoutedModel, state: State, pool: int) -> int:
    """The line with what the pool's replicas receive. All flows to it must be up to date."""
    line, steady = len(model.flows) + pool, model.pools[pool].inflow
    stale = state.touched[steady]
    for flow in range(len(model.flows)):
        stale |= state.turned[flow] and model.flows[flow].target == pool
    if stale and not state.turned[line]:
        _turn(state, line)
        total = state.derived[line, state.side[line]]
        _copy(state.table[steady], total)
        for flow in range(len(model.flows)):
            if model.flows[flow].target == pool:
                received = state.derived[flow, state.side[flow]]
                for part in range(len(total)):
                    total[part] += received[part]
    return line


@inlined
def commit_or_undo(state: State, keep: bool) -> None:
    """Keep what was worked out since the last call, or return to what was before."""
    for line in range(len(state.turned)):
        state.side[line] ^= state.turned[line] and not keep
        state.turned[line] = False
    for row in range(len(state.touched)):
        state.touched[row] = False


@inlined
def _turn(state: State, line: int) -> None:
    state.side[line] ^= 1
    state.turned[line] = True


@inlined
def _copy(source: Floats, target: Floats) -> None:
    for index in range(len(target)):
        target[index] = source[index]


@inlined
def clear(values: Floats) -> None:
    for index in range(len(values)):
        values[index] = 0.0


@inlined
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for index in range(len(first)):
        total += first[index] * second[index]
    return total


@inlined
def _price(model: RoutedModel, state: State, scope: int, shares: Floats, prices: Floats) -> None:
    """For each part, the sum of share times distance over the parts in its scope."""
    in_class, in_cell = state.by_class[0], state.by_class[1]
    in_scope, paid = state.by_class[_IN_SCOPE], state.by_class[3]
    group = model.cells[scope, len(model.steps)]
    clear(in_class)
    clear(in_scope)
    for part in range(len(shares)):
        in_class[state.leaf_class[part]] += shares[part]
    for leaf_class in range(len(group)):
        in_scope[group[leaf_class]] += in_class[leaf_class]
    for leaf_class in range(len(group)):
        paid[leaf_class] = model.parameters.leaf_step * in_scope[group[leaf_class]]
    for step in range(len(model.steps)):
        cell = model.cells[scope, step]
        clear(in_cell)
        for leaf_class in range(len(group)):
            in_cell[cell[leaf_class]] += in_class[leaf_class]
        for leaf_class in range(len(group)):
            paid[leaf_class] += model.steps[step] * (
                in_scope[group[leaf_class]] - in_cell[cell[leaf_class]]
            )
    for part in range(len(shares)):
        prices[part] = paid[state.leaf_class[part]] - model.parameters.leaf_step * shares[part]


@inlined
def _deliver(
    model: RoutedModel, state: State, number: int, sent: Floats, received: Floats
) -> float:
    """Send a flow to its nearest receivers. Fills `received`, and returns the cost."""
    flow = model.flows[number]
    shares, scale, capacity, local = state.table[flow.shares], flow.scale, flow.capacity, flow.local
    taking, prices = state.by_part[0], state.by_part[1]
    refused, reach = state.by_part[2], state.by_part[3]
    waiting = 0
    for part in range(len(sent)):
        stays = local & (shares[part] > 0)
        leaves = (sent[part] > 0) & (not stays)
        received[part] = scale * sent[part] if stays else 0.0
        state.served_in[part] = _WAITING if leaves else NONE
        waiting += leaves
    tried, used = 0, 0
    while waiting:
        served = _offer(model, state, number, tried, sent, received, reach)
        used |= (served > 0) << tried
        waiting, tried = waiting - served, tried + 1

    full, room = 0, 0.0
    for part in range(len(sent) if used or not flow.firm else 0):
        full += received[part] > capacity * shares[part]
    for part in range(len(sent) if full else 0):
        room += max(capacity * shares[part] - received[part], 0.0)
    excess = 0.0
    for part in range(len(sent) if room else 0):
        firm = scale * sent[part] if flow.firm and shares[part] else 0.0
        over = max(received[part] - max(capacity * shares[part], firm), 0.0)
        kept = 1 - over / (received[part] - firm) if over else 1.0
        taking[part], refused[part] = kept * shares[part], (scale * sent[part] - firm) * (1 - kept)
        received[part] -= over
        excess += over

    state.spilled[number, state.side[number]], cost = excess, 0.0
    for attempt in range(tried):
        if used >> attempt & 1:
            scope = model.scopes[number, attempt]
            _price(model, state, scope, taking if excess else shares, prices)
            group, taken = model.cells[scope, len(model.steps)], state.by_class[_IN_SCOPE]
            for part in range(len(sent)):
                if state.served_in[part] == attempt:
                    each = scale * sent[part] / reach[part]
                    cost += each * prices[part]
                    refused[part] = each * (reach[part] - taken[group[state.leaf_class[part]]])
    if excess:
        for part in range(len(sent)):
            taking[part] = max(capacity * shares[part] - received[part], 0.0) / room
            received[part] += excess * taking[part]
        _price(model, state, EVERYWHERE, taking, prices)
        cost += _dot(refused, prices)
    return cost


@inlined
def _offer(
    model: RoutedModel,
    state: State,
    number: int,
    attempt: int,
    sent: Floats,
    received: Floats,
    reach: Floats,
) -> int:
    """Serve the waiting parts that have receivers in one scope, and count them.

    `reach` gets the sum of the shares among which each divides its traffic.
    """
    flow, held, offered = model.flows[number], state.by_class[0], state.by_class[1]
    shares = state.table[flow.shares]
    group = model.cells[model.scopes[number, attempt], len(model.steps)]
    clear(held)
    clear(offered)
    for part in range(len(sent)):
        held[group[state.leaf_class[part]]] += shares[part]
    served = 0
    for part in range(len(sent)):
        if state.served_in[part] == _WAITING and held[group[state.leaf_class[part]]] > 0:
            state.served_in[part], reach[part] = attempt, held[group[state.leaf_class[part]]]
            offered[group[state.leaf_class[part]]] += flow.scale * sent[part] / reach[part]
            served += 1
    for part in range(len(sent) if served else 0):
        received[part] += shares[part] * offered[group[state.leaf_class[part]]]
    return served
