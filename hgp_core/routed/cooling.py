"""Running the annealer from hot to cold, while the price of a violation rises."""

from typing import NamedTuple

import numpy as np

from hgp_core.options import SearchOptions
from hgp_core.problem import Floats, RoutedProblem
from hgp_core.routed.annealing import CostScales, anneal, fill
from hgp_core.routed.model import RoutedModel
from hgp_core.routed.state import Partition, State, empty_state
from hgp_core.routed.steps import LARGEST_BUNDLE, StepSampler, connected_pieces

_COLDEST = 0.01
# With fewer steps than this for each task, full heat would undo more than there is time to redo.
_STEPS_FOR_FULL_HEAT = 500
# The price of a violation as a run goes on. While it is low, the cheapest repair can be found.
_PROGRESS, _PRICES = (0.0, 0.7, 1.0), (1.5, 6.0, 400.0)
# A run that ends with violations goes on for this share of its steps, up to so many times.
_EXTENSION, _EXTENSIONS = 0.1, 4
# Between returns to Python, where Ctrl-C and the deadline are checked.
_STEPS_AT_ONCE = 20_000


class Annealed(NamedTuple):
    energy: float
    """Cost, surcharges and overload; infinite if no placement within the rules was met."""

    partition: Partition


class Annealer:
    def __init__(
        self, problem: RoutedProblem, model: RoutedModel, options: SearchOptions, present: Partition
    ) -> None:
        self._model, self._options = model, options
        self._sampler = StepSampler(
            random=np.random.default_rng(options.seed).integers(2**63, size=1, dtype=np.uint64),
            tasks=np.flatnonzero((model.origin < 0) | ~model.frozen[model.origin]).astype(np.int32),
            parts=np.flatnonzero(~model.frozen).astype(np.int32),
            piece=connected_pieces(problem),
            moved=np.zeros(2 * LARGEST_BUNDLE, np.int32),
        )
        costs, flowing = problem.fixed.tree.costs, sum(r.rate * r.weight for r in problem.flows)
        traffic = flowing + problem.fixed.graph.weights.sum() / 2
        crossing = float(traffic * costs[costs > 0].min(initial=costs[0])) or 1.0
        cost = self.cost(present)
        overload = problem.overload_price * model.parameters.mean_load
        violation_price = max(crossing, cost / 2) / len(model.origin) + overload
        least = crossing if overload else 1e-3 * crossing
        self.scales = CostScales(max(cost, least), crossing, violation_price)

    def cost(self, partition: Partition) -> float:
        """Of its traffic alone."""
        return self._state(partition)[1]

    def run(self, start: Partition, steps: int, *, only_repair: bool = False) -> Annealed:
        """The best placement met. With `only_repair`, the first that keeps the rules."""
        state = self._state(start)[0]
        heat = np.clip((steps / _STEPS_FOR_FULL_HEAT / len(self._sampler.tasks)) ** 1.3, 0.02, 1.0)
        prices = np.exp(np.interp(np.linspace(0, 1, 1 + steps), _PROGRESS, np.log(_PRICES)))
        best = Annealed(np.inf, Partition(state.part.copy(), state.leaf_class.copy()))
        best = self._walk(state, np.geomspace(heat, _COLDEST, 1 + steps), prices, best, only_repair)
        more = round(_EXTENSION * steps)
        for _ in range(_EXTENSIONS if more else 0):
            if best.energy == np.inf:
                prices = np.geomspace(_PRICES[1], 10 * _PRICES[2], more)
                best = self._walk(state, np.full(more, _COLDEST), prices, best, only_repair)
        return (
            best
            if best.energy < np.inf
            else Annealed(np.inf, Partition(state.part, state.leaf_class))
        )

    def _walk(
        self, state: State, heats: Floats, prices: Floats, best: Annealed, only_repair: bool
    ) -> Annealed:
        least = best.energy
        for first in range(0, len(heats), _STEPS_AT_ONCE):
            some = slice(first, first + _STEPS_AT_ONCE)
            arguments = self.scales, heats[some], prices[some], best.partition, least, only_repair
            least = anneal(self._model, state, self._sampler, *arguments)
            if least < np.inf and (only_repair or self._options.expired):
                break
        return Annealed(least, best.partition)

    def _state(self, partition: Partition) -> tuple[State, float]:
        state = empty_state(self._model, partition.leaf_class)
        return state, fill(self._model, state, partition.part.astype(np.int32))
