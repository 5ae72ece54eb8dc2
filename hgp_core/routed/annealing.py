"""Annealing on the true routing, with the rules as faults that grow dearer as it cools."""

from typing import NamedTuple

import numpy as np

from hgp_core.kernels import kernel
from hgp_core.problem import Floats, Indices, RoutedProblem
from hgp_core.routed.faults import count_faults
from hgp_core.routed.model import Model
from hgp_core.routed.state import IN_USE, STOPPED, STRANGERS, Draft, State, empty_state, move
from hgp_core.routed.steps import LARGEST_BUNDLE, Proposer, families, propose, take, uniform
from hgp_core.routed.traffic import settle, update_cost
from hgp_core.search import Search

# At full heat, as a multiple of one task's share of the cost.
_TEMPERATURE = 0.4
_COLDEST = 0.01
# With fewer steps than this for each task, heat would melt more than there is time to mend.
_STEPS_TO_MELT = 100
# The share of the surcharge on restarts that is spread over the displaced tasks. It draws them
# home one by one, though only the last of them saves a restart.
_PULL_HOME = 0.2
# Of the cost at stake. It is added to the cost, so that a surcharge on none is still felt.
_LEAST_COST = 0.02
# Between returns to Python, where Ctrl-C and the deadline are heard.
_STEPS_AT_ONCE = 20_000


class Stakes(NamedTuple):
    """The sizes of cost by which temperatures and prices are set."""

    cost: float
    all_crossing: float
    """If all traffic went to another leaf of its site."""

    fault_price: float


class Result(NamedTuple):
    energy: float
    """Cost, surcharges and overload; infinite if no placement within the rules was met."""

    draft: Draft


class Annealer:
    def __init__(
        self, problem: RoutedProblem, model: Model, search: Search, present: Draft
    ) -> None:
        self._model, self._search = model, search
        self._proposer = Proposer(
            random=np.random.default_rng(search.seed).integers(2**63, size=1, dtype=np.uint64),
            tasks=np.flatnonzero((model.home < 0) | ~model.frozen[model.home]).astype(np.int32),
            parts=np.flatnonzero(~model.frozen).astype(np.int32),
            family=families(problem),
            moved=np.zeros(2 * LARGEST_BUNDLE, np.int32),
        )
        costs, flows = problem.fixed.tree.costs, sum(r.rate * r.weight for r in problem.routes)
        traffic = flows + problem.fixed.graph.weights.sum() / 2
        crossing = float(traffic * costs[costs > 0].min(initial=costs[0])) or 1.0
        cost = _cost(model, self._state(present))
        overload = problem.overload_price * model.terms.mean_load
        fault_price = max(crossing, cost / 2) / len(model.home) + overload
        least = crossing if overload else 1e-3 * crossing
        self._stakes = Stakes(max(cost, least), crossing, fault_price)

    def run(self, start: Draft, steps: int, *, only_repair: bool = False) -> Result:
        """The best placement met. With `only_repair`, the first that keeps the rules."""
        state, tasks = self._state(start), len(self._proposer.tasks)
        heat = min(max(steps / (_STEPS_TO_MELT * tasks + 1), 2 * _COLDEST), 1.0)
        heats = np.geomspace(heat, _COLDEST, 1 + steps)
        best, least = Draft(state.part.copy(), state.site.copy()), np.inf
        for first in range(0, 1 + steps, _STEPS_AT_ONCE):
            some = heats[first : first + _STEPS_AT_ONCE]
            arguments = self._proposer, self._stakes, some, best, least, only_repair
            least = _anneal(self._model, state, *arguments)
            if least < np.inf and (only_repair or self._search.expired):
                break
        return Result(least, best if least < np.inf else Draft(state.part, state.site))

    def _state(self, draft: Draft) -> State:
        state = empty_state(self._model, draft.site)
        _fill(self._model, state, draft.part.astype(np.int32))
        return state


@kernel
def _cost(model: Model, state: State) -> float:
    return update_cost(model, state)


@kernel
def _fill(model: Model, state: State, parts: Indices) -> None:
    for task in range(len(parts)):
        move(model, state, task, parts[task])


@kernel
def _anneal(
    model: Model,
    state: State,
    proposer: Proposer,
    stakes: Stakes,
    heats: Floats,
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
        fault_price = stakes.fault_price / heats[index]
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
                cost = update_cost(model, state) + _LEAST_COST * stakes.cost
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
