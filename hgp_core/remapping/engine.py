"""Remapping as a whole: gather placements that trade change for cost, then choose among them."""

from dataclasses import replace

import numpy as np

from hgp_core.errors import NoPlacementFoundError
from hgp_core.options import SearchOptions
from hgp_core.problem import Indices, Problem
from hgp_core.refinement.cycle import Cycle
from hgp_core.refinement.feasibility import make_feasible
from hgp_core.refinement.model import build_model
from hgp_core.refinement.rounds import refine
from hgp_core.remapping.frontier import Frontier
from hgp_core.remapping.groups import GroupSearch
from hgp_core.remapping.moves import MoveSearch, polish
from hgp_core.rows import NONE
from hgp_core.run import Run

_EFFORTS = {"fast": 60.0, "default": 600.0, "strong": 4000.0}
_PIVOT_TASKS = 500  # larger problems get less effort a task

# Of the effort, for each of the many sets of groups that are tried.
_SET_SHARE = 0.1
_MOST_POLISHED = 24
_GUIDES_TIME_SHARE = 0.3


def remap(problem: Problem, options: SearchOptions, fresh: Indices) -> Indices:
    """The leaves with the least cost plus price of change, within the cap if any are.

    `fresh` is a feasible placement made without regard to the start. A tie goes to less change.
    """
    remapper = _Remapper(problem, options, fresh)
    if len(remapper.model.free_tasks):
        remapper.search_best()
    return remapper.model.leaves(remapper.frontier.best().positions)


def trade_off(
    problem: Problem, options: SearchOptions, fresh: Indices
) -> list[tuple[int, Indices]]:
    """Amounts of change within the cap, rising, each with leaves that cost less than the last."""
    remapper = _Remapper(problem, options, fresh)
    if len(remapper.model.free_tasks):
        remapper.search_all()
    points = remapper.frontier.within(remapper.frontier.cap)
    return [(point.change, remapper.model.leaves(point.positions)) for point in points]


class _Remapper:
    def __init__(self, problem: Problem, options: SearchOptions, fresh: Indices) -> None:
        assert options.change_rules is not None
        origins = options.change_rules.start.astype(np.int32)
        self.model = model = replace(build_model(problem), origins=origins)
        # At this price one move outweighs any cost, and a higher one would only lose precision.
        self._forbidding_price = float(model.edges.values.sum() * model.costs[0]) or 1.0
        price = min(options.change_rules.price, self._forbidding_price)
        self._change_rules = replace(options.change_rules, price=price)
        self._run = Run.start(options, problem)
        self._effort = _EFFORTS[options.preset] * max(len(origins) / _PIVOT_TASKS, 1.0) ** -0.3

        self.frontier = Frontier(problem, model, self._change_rules)
        self._fresh = self.frontier.relabelled(model.positions(fresh))
        self._start = self._mended(np.where(origins == NONE, model.leaves(self._fresh), origins))
        for positions in self._start, self._fresh:
            self.frontier.offer(positions)
        if not self.frontier.points:
            raise NoPlacementFoundError("no placement was found, though one may exist")

    def search_best(self) -> None:
        if self._change_rules.level is None:
            MoveSearch(self.frontier, self._fresh, self._effort, self._run).search_best()
        else:
            self._search_groups().polish(self.frontier.best(), self._effort)
        self._undo_idle_moves()

    def search_all(self) -> None:
        if self._change_rules.level is None:
            MoveSearch(self.frontier, self._fresh, self._effort, self._run).search_all()
            return
        groups = self._search_groups()
        for point in self.frontier.within(self.frontier.cap)[:_MOST_POLISHED]:
            groups.polish(point, 3 * _SET_SHARE * self._effort)

    def _mended(self, leaves: Indices) -> Indices:
        """With the new tasks placed and every violation mended, in as few moves as possible."""
        positions = self.model.positions(leaves)
        if (self.model.origins == NONE).any() or self.model.excess(positions):
            model = replace(self.model, move_price=self._forbidding_price)
            make_feasible(model, positions, self._run)
            polish(model, positions, self._effort / 2, self._run)
        return positions

    def _search_groups(self) -> GroupSearch:
        assert self._change_rules.level is not None
        level = int(self.model.problem_levels[self._change_rules.level])
        groups = GroupSearch(self.frontier, level, _SET_SHARE * self._effort, self._run)
        groups.search_sets(self._gathered_start(), [] if groups.are_few else self._guides())
        return groups

    def _guides(self) -> list[Indices]:
        """Placements that gain much by moving few tasks show which groups are worth touching."""
        change_rules = replace(self._change_rules, level=None, price=0.0)
        by_moves = Frontier(self.frontier.problem, self.model, change_rules)
        for positions in self._start, self._fresh:
            by_moves.offer(positions)
        run = self._run.with_share(_GUIDES_TIME_SHARE)
        MoveSearch(by_moves, self._fresh, self._effort, run).sample_prices()
        for point in by_moves.points:
            self.frontier.offer(point.positions)
        chosen = np.unique(np.linspace(0, len(by_moves.points) - 1, 4).round().astype(int))
        return [by_moves.points[index].positions for index in chosen]

    def _gathered_start(self) -> Indices:
        """The start with all its new tasks on the roomiest leaf, where they touch one group."""
        model, placed = self.model, self.model.origins != NONE
        loads = np.bincount(model.origins[placed], model.sizes[placed], len(model.leaf_groups))
        roomiest = np.argmax(model.room[model.leaf_groups] - loads)
        return model.positions(np.where(placed, model.origins, roomiest))

    def _undo_idle_moves(self) -> None:
        """Return the tasks that moved for no gain, as they may have if change has no price."""
        best = self.frontier.best()
        if best.moved and not self._run.expired:
            positions = self.frontier.relabelled(best.positions)
            self.frontier.offer(positions)
            token_price = 1e-9 * (best.cost or self._forbidding_price) / len(positions)
            model = replace(self.model, move_price=token_price)
            frozen = Cycle(_SET_SHARE * self._effort, heat=1e-15)
            refine(model, positions, model.leaf_groups, [frozen], self._run)
            self.frontier.offer(positions)
