"""Running the annealer from hot to cold, while faults grow dearer."""

from typing import NamedTuple

import numpy as np

from hgp_core.problem import Floats, RoutedProblem
from hgp_core.routed.annealing import Stakes, anneal, fill
from hgp_core.routed.model import Model
from hgp_core.routed.state import Draft, State, empty_state
from hgp_core.routed.steps import LARGEST_BUNDLE, Proposer, families
from hgp_core.search import Search

_COLDEST = 0.01
# With fewer steps than this for each task, full heat would melt more than there is time to mend.
_STEPS_TO_MELT = 500
# The price of a fault as a run goes on. While it is low, the cost decides how a fault is mended.
_PROGRESS, _PRICES = (0.0, 0.7, 1.0), (1.5, 6.0, 400.0)
# A run that ends with faults goes on for this share of its steps, up to so many times.
_EXTENSION, _EXTENSIONS = 0.1, 4
# Between returns to Python, where Ctrl-C and the deadline are heard.
_STEPS_AT_ONCE = 20_000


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
        cost = self.cost(present)
        overload = problem.overload_price * model.terms.mean_load
        fault_price = max(crossing, cost / 2) / len(model.home) + overload
        least = crossing if overload else 1e-3 * crossing
        self.stakes = Stakes(max(cost, least), crossing, fault_price)

    def cost(self, draft: Draft) -> float:
        """Of its traffic alone."""
        return self._state(draft)[1]

    def run(self, start: Draft, steps: int, *, only_repair: bool = False) -> Result:
        """The best placement met. With `only_repair`, the first that keeps the rules."""
        state = self._state(start)[0]
        heat = np.clip((steps / _STEPS_TO_MELT / len(self._proposer.tasks)) ** 1.3, 0.02, 1.0)
        prices = np.exp(np.interp(np.linspace(0, 1, 1 + steps), _PROGRESS, np.log(_PRICES)))
        best = Result(np.inf, Draft(state.part.copy(), state.site.copy()))
        best = self._walk(state, np.geomspace(heat, _COLDEST, 1 + steps), prices, best, only_repair)
        more = round(_EXTENSION * steps)
        for _ in range(_EXTENSIONS if more else 0):
            if best.energy == np.inf:
                prices = np.geomspace(_PRICES[1], 10 * _PRICES[2], more)
                best = self._walk(state, np.full(more, _COLDEST), prices, best, only_repair)
        return best if best.energy < np.inf else Result(np.inf, Draft(state.part, state.site))

    def _walk(
        self, state: State, heats: Floats, prices: Floats, best: Result, only_repair: bool
    ) -> Result:
        least = best.energy
        for first in range(0, len(heats), _STEPS_AT_ONCE):
            some = slice(first, first + _STEPS_AT_ONCE)
            arguments = self.stakes, heats[some], prices[some], best.draft, least, only_repair
            least = anneal(self._model, state, self._proposer, *arguments)
            if least < np.inf and (only_repair or self._search.expired):
                break
        return Result(least, best.draft)

    def _state(self, draft: Draft) -> tuple[State, float]:
        state = empty_state(self._model, draft.site)
        return state, fill(self._model, state, draft.part.astype(np.int32))
