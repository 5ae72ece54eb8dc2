"""Remapping as a whole: gather placements that trade change for cost, then choose among them."""

from dataclasses import replace

import numpy as np

from hgp_core.problem import Indices, Problem
from hgp_core.refinement.cycle import Cycle
from hgp_core.refinement.feasibility import make_feasible
from hgp_core.refinement.model import build_model
from hgp_core.refinement.records import NONE
from hgp_core.refinement.rounds import refine
from hgp_core.refinement.run import Run
from hgp_core.remapping.frontier import Frontier
from hgp_core.remapping.groups import GroupSearch
from hgp_core.remapping.moves import polish, search_at_cap, search_at_price, search_prices
from hgp_core.search import Search

_EFFORTS = {"fast": 15.0, "default": 100.0, "strong": 1000.0}
_CAPS_IN_A_ROW = 12  # a trade-off tries each cap up to this, and then ever fewer
_MOST_POLISHED = 24


def remap(problem: Problem, search: Search, fresh: Indices) -> Indices:
    """The leaves with the least cost plus price of change, within the cap if any are.

    `fresh` is a feasible placement made without regard to the start. A tie goes to less change.
    """
    remapper = _Remapper(problem, search, fresh)
    remapper.search_best()
    return remapper.model.leaves(remapper.frontier.best().positions)


def trade_off(problem: Problem, search: Search, fresh: Indices) -> list[tuple[int, Indices]]:
    """Amounts of change within the cap, rising, each with leaves that cost less than the last."""
    remapper = _Remapper(problem, search, fresh)
    remapper.search_all()
    points = remapper.frontier.within(remapper.frontier.cap)
    return [(point.change, remapper.model.leaves(point.positions)) for point in points]


class _Remapper:
    def __init__(self, problem: Problem, search: Search, fresh: Indices) -> None:
        assert search.remapping is not None
        model = build_model(problem)
        self.model = replace(model, homes=np.maximum(search.remapping.start, NONE).astype(np.int32))
        # At this price one move outweighs any cost, and a higher one would only drown the digits.
        self._forbidding = float(model.edges.values.sum() * model.costs[0]) + 1.0
        price = min(search.remapping.price, self._forbidding)
        self._terms = replace(search.remapping, price=price)
        self._run, self._effort = Run.start(search), _EFFORTS[search.preset]
        self.frontier = Frontier(problem, self.model, self._terms)
        self._fresh = self.frontier.relabelled(model.positions(fresh))
        self._start = model.positions(
            np.where(self.model.homes == NONE, model.leaves(self._fresh), self.model.homes)
        )
        self.frontier.offer(self._fresh)
        self._starts = [self._mended_start(), self._fresh]

    def search_best(self) -> None:
        frontier, terms, effort, run = self.frontier, self._terms, self._effort, self._run
        if not len(self.model.free_tasks):
            return
        if terms.level is not None:
            groups = self._search_groups()
            for _ in range(2):
                groups.polish(frontier.best())
        else:
            found = search_at_price(frontier, terms.price, self._starts, effort, run)
            if (
                terms.cap is not None
                and frontier.points[-1].change > terms.cap
                and (
                    found is None or found.change > terms.cap or frontier.best().change < terms.cap
                )
            ):
                search_prices(frontier, terms.cap, self._starts, effort, run)
                search_at_cap(frontier, terms.cap, 3 * effort, run)
            else:
                positions = frontier.best().positions.copy()
                polish(replace(self.model, move_price=terms.price), positions, 3 * effort, run)
                frontier.offer(positions)
        self._undo_idle_moves()

    def search_all(self) -> None:
        frontier, effort, run = self.frontier, self._effort, self._run
        if not len(self.model.free_tasks):
            return
        if self._terms.level is not None:
            groups = self._search_groups()
            for point in frontier.within(frontier.cap)[:_MOST_POLISHED]:
                groups.polish(point)
            return
        search_prices(frontier, None, self._starts, effort, run)
        cap, last = 1, min(frontier.cap, frontier.points[-1].change)
        while cap < 1.3 * last and not run.expired:
            search_at_cap(frontier, int(min(cap, last)), effort, run)
            cap = cap + 1 if cap < _CAPS_IN_A_ROW else round(1.3 * cap)

    def _mended_start(self) -> Indices:
        """The start with its new tasks placed and its breaches mended, in as few moves as found."""
        positions = self._start.copy()
        if (self.model.homes == NONE).any() or len(self.model.breaches(positions)[0]):
            model = replace(self.model, move_price=self._forbidding)
            make_feasible(model, positions, self._run)
            polish(model, positions, self._effort, self._run)
        self.frontier.offer(positions)
        return positions

    def _search_groups(self) -> GroupSearch:
        """Placements that move few tasks show where the gains are, and so guide the search."""
        frontier, model, run = self.frontier, self.model, self._run
        by_moves = Frontier(frontier.problem, model, replace(self._terms, level=None, price=0.0))
        for positions in self._starts:
            by_moves.offer(positions)
        search_prices(by_moves, None, self._starts[:1], self._effort / 2, run)
        for point in by_moves.points:
            frontier.offer(point.positions)
        chosen = np.unique(np.linspace(0, len(by_moves.points) - 1, 4).round().astype(int))
        level = int(model.problem_levels[self._terms.level])
        groups = GroupSearch(frontier, level, self._effort, run)
        groups.search(self._gathered_start(), [by_moves.points[i].positions for i in chosen])
        return groups

    def _gathered_start(self) -> Indices:
        """The start with all its new tasks on the roomiest leaf, where they touch one group."""
        model, new = self.model, self.model.homes == NONE
        loads = np.bincount(self._start[~new], model.sizes[~new], len(model.room))
        roomiest = np.argmax((model.room - loads)[model.leaf_groups])
        return model.positions(np.where(new, roomiest, model.homes))

    def _undo_idle_moves(self) -> None:
        """Without a price, nothing so far has kept a task from moving for no gain."""
        best = self.frontier.best()
        if best.moved and not self._run.expired:
            positions = self.frontier.relabelled(best.positions)
            self.frontier.offer(positions)
            token = max(
                self._terms.price * (self._terms.level is None),
                1e-9 * self._forbidding / len(positions),
            )
            model = replace(self.model, move_price=token)
            refine(model, positions, model.leaf_groups, [Cycle(self._effort, 1e-12)], self._run)
            self.frontier.offer(positions)
