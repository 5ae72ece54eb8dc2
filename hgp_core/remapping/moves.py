"""Remapping when change is counted in moved tasks, which the annealer can price and cap itself."""

import math
from dataclasses import replace

from hgp_core.problem import Indices
from hgp_core.refinement.cycle import Cycle
from hgp_core.refinement.descent import descend_from_top
from hgp_core.refinement.feasibility import make_feasible
from hgp_core.refinement.margins import USUAL_MARGIN
from hgp_core.refinement.model import RefinementModel
from hgp_core.refinement.rounds import refine, refine_subproblems
from hgp_core.remapping.frontier import Frontier, Point
from hgp_core.remapping.pairs import connected_leaves
from hgp_core.run import Run

_PRICE_STEP = 4.0
_MOST_PRICES = 8
_CAPS_IN_A_ROW = 12  # a trade-off tries each cap up to this, and then ever fewer
_CAP_STEP = 1.3
_TOP_HEATS = (0.2, 0.04)

# Searches that only look for the right price get this share of the effort.
_SAMPLING_SHARE = 0.1


class MoveSearch:
    def __init__(self, frontier: Frontier, fresh: Indices, effort: float, run: Run) -> None:
        self._frontier, self._fresh, self._effort, self._run = frontier, fresh, effort, run

    def search_best(self) -> None:
        """At the given price, or at a higher one if that is needed to keep the cap."""
        frontier, price = self._frontier, self._frontier.change_rules.price
        capped = frontier.cap < len(self._fresh)
        if capped:
            price = self._price_for_cap()
        elif price == 0:
            # A small price keeps the search near the start, most of which is still good.
            self._search_at(self._typical_price() / _PRICE_STEP, self._effort)
        self._search_at(price, self._effort)
        if capped:
            self._close_in_on(frontier.cap, self._effort)
        else:
            self._reheat(replace(frontier.model, move_price=price), frontier.best(), self._effort)

    def sample_prices(self) -> None:
        """From a price at which few tasks move, down to one at which most of the gain is won."""
        typical = self._typical_price()
        for power in range(3, -2, -1):
            self._search_at(typical * _PRICE_STEP**power, _SAMPLING_SHARE * self._effort)

    def search_all(self) -> None:
        self.sample_prices()
        cap, last = 1, min(self._frontier.cap, self._frontier.points[-1].change)
        while cap < _CAP_STEP * last and not self._run.expired:
            self._close_in_on(min(cap, last), _SAMPLING_SHARE * self._effort)
            cap = cap + 1 if cap < _CAPS_IN_A_ROW else round(_CAP_STEP * cap)

    def _typical_price(self) -> float:
        """What a move gains, on average, between the ends of the frontier."""
        first, last = self._frontier.points[0], self._frontier.points[-1]
        gain = first.cost - last.cost or first.cost / 100
        return gain / max(last.moved, 1) or 1.0

    def _price_for_cap(self) -> float:
        """By bisection, about the lowest at which no more tasks move than the cap allows."""
        frontier, least = self._frontier, self._frontier.change_rules.price
        # The fewer moves there may be, the more each of them can gain.
        scarcity = max(frontier.points[-1].moved / max(frontier.cap, 1), 1.0)
        too_low, high_enough = 0.0, math.inf
        price = max(self._typical_price() * scarcity**0.7, least)
        self._secure_a_gain(price)
        for _ in range(_MOST_PRICES):
            point = self._search_at(price, _SAMPLING_SHARE * self._effort)
            if point is not None and point.moved <= self._frontier.cap:
                high_enough = price
            else:
                too_low = price
            if high_enough < 1.5 * too_low or high_enough == least:
                break
            if high_enough == math.inf:
                price *= _PRICE_STEP
            else:
                price = max(math.sqrt(too_low * high_enough) or price / _PRICE_STEP, least)
        return min(high_enough, price * _PRICE_STEP)

    def _secure_a_gain(self, price: float) -> None:
        """Something within the cap, quickly, in case time runs out before the price is found."""
        frontier, positions = self._frontier, self._frontier.points[0].positions.copy()
        model = replace(frontier.model, move_price=price, move_cap=float(frontier.cap))
        polish(model, positions, _SAMPLING_SHARE * self._effort, self._run)
        frontier.offer(positions)

    def _search_at(self, price: float, effort: float) -> Point | None:
        """Offer a new descent, and the best and the fresh placement polished. Returns the best."""
        if self._run.expired:
            return None
        model = replace(self._frontier.model, move_price=price)

        def priced(point: Point) -> float:
            return point.cost + price * point.moved

        def attempt(start: Indices | None, run: Run) -> Indices:
            positions = (
                descend_from_top(model, USUAL_MARGIN, effort, run)
                if start is None
                else start.copy()
            )
            make_feasible(model, positions, run)
            polish(model, positions, effort / 2, run)
            return positions

        known = min(self._frontier.points, key=priced).positions
        starts = [None, known] if (known == self._fresh).all() else [None, known, self._fresh]
        points = [self._frontier.offer(found) for found in self._run.map(attempt, starts)]
        return min(filter(None, points), key=priced, default=None)

    def _close_in_on(self, cap: float, effort: float) -> None:
        """Anneal under the cap itself, from the nearest placements below and above it."""
        frontier = self._frontier
        model = replace(frontier.model, move_price=frontier.change_rules.price, move_cap=float(cap))
        above = len(frontier.within(cap))
        for point in frontier.points[max(above - 1, 0) : above + 1]:
            self._reheat(model, point, effort)

    def _reheat(self, model: RefinementModel, point: Point, effort: float) -> None:
        """Hot enough for tasks to cross the top level, where a few moves gain the most."""
        positions = point.positions.copy()
        spread = model.costs[0] / model.costs[-1] if model.costs[-1] else 1.0
        cycles = [Cycle(8 * effort, max(heat * spread, 1), contract=False) for heat in _TOP_HEATS]
        refine(model, positions, model.leaf_groups, cycles, self._run)
        polish(model, positions, effort, self._run)
        self._frontier.offer(positions)


def polish(model: RefinementModel, positions: Indices, effort: float, run: Run) -> None:
    """Anneal among the leaves that traffic or a move has connected, and among neighbours."""
    for cycle in Cycle(effort, 0.4), Cycle(effort, 1.0, contract=False):
        if not run.expired:
            parts = connected_leaves(model, positions, run.random)
            refine_subproblems(model, positions, parts, [cycle], run)
        refine(model, positions, model.leaf_groups, [cycle], run)
