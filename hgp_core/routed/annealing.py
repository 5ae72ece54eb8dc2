"""Annealing on the true routing, with the rules as faults that grow dearer as it cools."""

from typing import NamedTuple

import numpy as np

from hgp_core.kernels import kernel
from hgp_core.problem import Floats, Indices
from hgp_core.routed.faults import count_faults
from hgp_core.routed.model import Model
from hgp_core.routed.state import IN_USE, STOPPED, STRANGERS, Draft, State, move
from hgp_core.routed.steps import Proposer, propose, take, uniform
from hgp_core.routed.traffic import settle, update_cost, update_inflow

# At full heat, as a multiple of one task's share of the cost.
_TEMPERATURE = 0.4
# The share of the surcharge on restarts that is spread over the displaced tasks. It draws them
# home one by one, though only the last of them saves a restart.
_PULL_HOME = 0.2
# Of the cost at stake. It is added to the cost, so that a surcharge on none is still felt.
LEAST_COST = 0.02


class Stakes(NamedTuple):
    """The sizes of cost by which temperatures and prices are set."""

    cost: float
    all_crossing: float
    """If all traffic went to another leaf of its site."""

    fault_price: float


@kernel
def fill(model: Model, state: State, parts: Indices) -> float:
    """Put each task in its part, and return the cost of the traffic."""
    for task in range(len(parts)):
        move(model, state, task, parts[task])
    cost = update_cost(model, state)
    for pool in range(len(model.pools)):
        update_inflow(model, state, pool)
    settle(state, True)
    return cost


@kernel
def anneal(
    model: Model,
    state: State,
    proposer: Proposer,
    stakes: Stakes,
    heats: Floats,
    prices: Floats,
    best: Draft,
    least: float,
    only_repair: bool,
) -> float:
    """One step at each heat. The first is not taken, and only learns where the walk stands."""
    terms, tasks = model.terms, len(state.part)
    energy, faults, overload = np.inf, 0.0, 0.0
    for index in range(len(heats)):
        step = propose(model, state, proposer, faults + overload > 0)
        if index and not step.size:
            continue
        fault_price = stakes.fault_price * prices[index]
        # Even a cheap placement is improved by way of steps that cut a task off its partners.
        at_stake = max(min(energy, stakes.cost), stakes.all_crossing)
        temperature = _TEMPERATURE * heats[index] * at_stake / tasks
        allowed = energy + fault_price * faults - temperature * np.log(uniform(proposer))
        # The second round undoes the first, if that is refused.
        for undoing in range(2):
            if index:
                take(model, state, proposer, step)
            if undoing:
                settle(state, False)
            elif state.totals[STOPPED] <= terms.most_restarts or not index:
                cost = update_cost(model, state) + LEAST_COST * stakes.cost
                astray = _PULL_HOME * len(state.site) * state.totals[STRANGERS] / tasks
                surcharge = terms.restart_surcharge * (state.totals[STOPPED] + astray)
                new_energy = cost * (1 + surcharge + terms.leaf_surcharge * state.totals[IN_USE])
                if new_energy > allowed:
                    continue
                new_faults, new_overload, reused = count_faults(model, state)
                new_faults += max(state.totals[STOPPED] - terms.most_restarts, 0)
                new_energy += new_overload + (
                    cost * terms.reuse_surcharge * reused if reused else 0
                )
                if new_energy + fault_price * new_faults <= allowed:
                    energy, faults, overload = new_energy, new_faults, new_overload
                    settle(state, True)
                    break
        if faults == 0 and energy < least - 1e-9 * stakes.cost:
            least = energy
            for task in range(tasks):
                best.part[task] = state.part[task]
            for part in range(len(state.site)):
                best.site[part] = state.site[part]
            if only_repair:
                break
    return least
