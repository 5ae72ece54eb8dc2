"""Annealing on the true routing, where the price of a violation rises as it cools."""

from typing import NamedTuple

import numpy as np

from hgp_core.kernels import kernel
from hgp_core.problem import Floats, Indices
from hgp_core.routed.model import RoutedModel
from hgp_core.routed.state import IN_USE, MOVED_IN, STOPPED, Partition, State, move
from hgp_core.routed.steps import StepSampler, propose, take, uniform
from hgp_core.routed.traffic import commit_or_undo, update_cost, update_inflow
from hgp_core.routed.violations import count_violations

# At full heat, as a multiple of one task's share of the cost.
_TEMPERATURE = 0.4
# The share of the surcharge on restarts that is spread over the displaced tasks. It draws them
# back one by one, though only the last of them saves a restart.
_RETURN_SHARE = 0.2
# A share of `CostScales.cost` that is added to every cost, so that surcharges count at zero too.
LEAST_COST = 0.02


class CostScales(NamedTuple):
    """The typical costs from which temperatures and prices are set."""

    cost: float
    all_crossing: float
    """If all traffic went to another leaf of its class."""

    violation_price: float


@kernel
def fill(model: RoutedModel, state: State, parts: Indices) -> float:
    """Put each task in its part, and return the cost of the traffic."""
    for task in range(len(parts)):
        move(model, state, task, parts[task])
    cost = update_cost(model, state)
    for pool in range(len(model.pools)):
        update_inflow(model, state, pool)
    commit_or_undo(state, True)
    return cost


@kernel
def anneal(
    model: RoutedModel,
    state: State,
    sampler: StepSampler,
    scales: CostScales,
    heats: Floats,
    prices: Floats,
    best: Partition,
    least: float,
    only_repair: bool,
) -> float:
    """One step at each heat. The first is not taken, and only evaluates the present state."""
    parameters, tasks = model.parameters, len(state.part)
    energy, violations, overload = np.inf, 0.0, 0.0
    for index in range(len(heats)):
        step = propose(model, state, sampler, violations + overload > 0)
        if index and not step.size:
            continue
        violation_price = scales.violation_price * prices[index]
        # Even a cheap placement is improved by way of steps that cut a task off its partners.
        at_stake = max(min(energy, scales.cost), scales.all_crossing)
        temperature = _TEMPERATURE * heats[index] * at_stake / tasks
        allowed = energy + violation_price * violations - temperature * np.log(uniform(sampler))
        # The second round undoes the first, if that is refused.
        for undoing in range(2):
            if index:
                take(model, state, sampler, step)
            if undoing:
                commit_or_undo(state, False)
            elif state.totals[STOPPED] <= parameters.most_restarts or not index:
                cost = update_cost(model, state) + LEAST_COST * scales.cost
                displaced = _RETURN_SHARE * len(state.leaf_class) * state.totals[MOVED_IN] / tasks
                surcharge = parameters.restart_surcharge * (state.totals[STOPPED] + displaced)
                new_energy = cost * (
                    1 + surcharge + parameters.leaf_surcharge * state.totals[IN_USE]
                )
                if new_energy > allowed:
                    continue
                new_violations, new_overload, reused = count_violations(model, state)
                new_violations += max(state.totals[STOPPED] - parameters.most_restarts, 0)
                new_energy += new_overload + (
                    cost * parameters.reuse_surcharge * reused if reused else 0
                )
                if new_energy + violation_price * new_violations <= allowed:
                    energy, violations, overload = new_energy, new_violations, new_overload
                    commit_or_undo(state, True)
                    break
        if violations == 0 and energy < least - 1e-9 * scales.cost:
            least = energy
            for task in range(tasks):
                best.part[task] = state.part[task]
            for part in range(len(state.leaf_class)):
                best.leaf_class[part] = state.leaf_class[part]
            if only_repair:
                break
    return least
