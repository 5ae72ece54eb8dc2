"""Remapping when change is counted in touched groups.

Once a group is touched, its tasks move for free. So the search is over sets of groups: it places
the tasks of a set anew, and grows the touched set where that gains most for each further group.
"""

import itertools
from dataclasses import replace

import numpy as np

from hgp_core.problem import Indices
from hgp_core.refinement.cycle import Cycle
from hgp_core.refinement.descent import descend
from hgp_core.refinement.extraction import tasks_in
from hgp_core.refinement.margins import USUAL_MARGIN, with_margins
from hgp_core.refinement.rounds import MOST_BLOCKS, adopt_if_no_worse, refine
from hgp_core.remapping.frontier import Frontier, Point
from hgp_core.remapping.pairs import GroupPairs, pairs_by_moves, pairs_by_traffic
from hgp_core.rows import NONE
from hgp_core.run import Run

_FEW_GROUPS = 5
_SETS_A_ROUND = 12
_MOST_ROUNDS = 24
_MOST_IDLE_ROUNDS = 2
_IDLE_GAIN = 0.002  # of the cost
_MOST_COMPANIONS = 4


class GroupSearch:
    def __init__(self, frontier: Frontier, level: int, effort: float, run: Run) -> None:
        """`level` is the model's number for the level at which change is counted."""
        self._frontier, self._level, self._effort, self._run = frontier, level, effort, run
        self._model = replace(frontier.model, origins=np.full_like(frontier.model.origins, NONE))
        self._tight = with_margins(self._model, USUAL_MARGIN)
        self._groups = np.unique(self._model.ancestors[level])

    @property
    def are_few(self) -> bool:
        """Then every set of groups is tried."""
        return len(self._groups) <= _FEW_GROUPS

    def search_sets(self, start: Indices, guides: list[Indices]) -> None:
        """`start` may break rules. The moves that the `guides` make hint at sets worth trying."""
        start = self._refined_inside_groups(start, self._effort)
        self._frontier.offer(start)
        for positions in self._try_sets(start, self._first_sets(start, guides)):
            self._frontier.offer(positions)
        if not self.are_few:
            self._grow(self._frontier.points[0], guides)

    def polish(self, point: Point, effort: float) -> None:
        """Place anew the tasks of all the groups that are touched anyway."""
        positions = self._refined_inside_groups(point.positions, effort)
        if len(touched := self._touched(positions)):
            positions = self._placed_anew(positions, touched, effort, self._run)
        self._frontier.offer(positions)

    def _touched(self, positions: Indices) -> Indices:
        return self._groups[self._frontier.touched(positions)]

    def _refined_inside_groups(self, positions: Indices, effort: float) -> Indices:
        """Moves inside a group touch nothing."""
        model, positions = self._model, positions.copy()
        for leaves in np.split(model.leaf_groups, model.first_leaves[self._groups[1:]]):
            if len(leaves) > 1 and not self._run.expired:
                refine(model, positions, leaves, _cycles(effort), self._run)
        return positions

    def _try_sets(self, positions: Indices, sets: list[Indices]) -> list[Indices]:
        return self._run.map(
            lambda groups, run: self._placed_anew(positions, groups, self._effort, run), sets
        )

    def _placed_anew(self, positions: Indices, groups: Indices, effort: float, run: Run) -> Indices:
        """The better of a new descent into the groups and a refinement of what is in them."""
        model, positions = self._model, positions.copy()
        leaves = model.leaves_under(groups)
        if run.expired or not len(tasks := tasks_in(model, positions, leaves)):
            return positions
        refine(model, positions, leaves, _cycles(effort), run)
        trial = positions.copy()
        if len(groups) <= MOST_BLOCKS and descend(self._tight, trial, tasks, groups, effort, run):
            adopt_if_no_worse(model, positions, leaves, tasks, trial[tasks])
        return positions

    def _first_sets(self, start: Indices, guides: list[Indices]) -> list[Indices]:
        """Sets to be placed anew in one go, which finds gains that no pair of groups has alone."""
        cap = int(min(self._frontier.cap, len(self._groups)))
        if self.are_few:
            subsets = (itertools.combinations(self._groups, size) for size in range(2, cap + 1))
            return [np.array(subset, np.int32) for subset in itertools.chain(*subsets)]
        needed = np.union1d(self._touched(start), self._violating(start))
        rankings = [self._by_room(start)] if len(needed) else []
        rankings += [self._by_moves(guide) for guide in guides]
        sets = set()
        for ranking in rankings:
            order = np.concatenate([needed, ranking[~np.isin(ranking, needed)]])[:cap]
            sizes = {len(order), *(len(needed) + extra for extra in (0, 1, 2, 3, 4, 6, 8))}
            sets |= {tuple(sorted(order[:size].tolist())) for size in sizes}
        return [np.array(groups, np.int32) for groups in sorted(sets) if len(groups) > 1]

    def _violating(self, positions: Indices) -> Indices:
        """The groups of the level that break a rule, or hold one that does."""
        model = self._model
        broken = model.violations(positions)[0]
        inside = broken[model.levels[broken] >= self._level]
        return model.ancestors[self._level, model.first_leaves[inside]]

    def _by_room(self, positions: Indices) -> Indices:
        model = self._model
        groups = model.ancestors[self._level, model.leaves(positions)]
        spare = model.room - np.bincount(groups, model.sizes, len(model.room))
        return self._groups[np.argsort(-spare[self._groups], kind="stable")]

    def _by_moves(self, guide: Indices) -> Indices:
        """The groups that the guide touches, those that exchange the most tasks first."""
        connected = pairs_by_moves(self._frontier.model, guide, self._level)
        groups = connected.pairs[np.argsort(-connected.strengths, kind="stable")].ravel()
        return groups[np.sort(np.unique(groups, return_index=True)[1])]

    def _grow(self, point: Point, guides: list[Indices]) -> None:
        hints = [pairs_by_moves(self._frontier.model, guide, self._level) for guide in guides]
        idle = 0
        for _ in range(_MOST_ROUNDS):
            if self._run.expired or idle == _MOST_IDLE_ROUNDS:
                return
            grown = self._take_best_sets(point, self._promising_sets(point, hints))
            busy = grown.change > point.change or grown.cost < (1 - _IDLE_GAIN) * point.cost
            idle = 0 if busy else idle + 1
            point = grown

    def _promising_sets(self, point: Point, hints: list[GroupPairs]) -> list[Indices]:
        """Connected pairs, each with a few neighbours that are touched already and so are free."""
        random, touched = self._run.random, self._touched(point.positions)
        traffic = pairs_by_traffic(self._model, point.positions, self._level)
        wanted = max(_SETS_A_ROUND, int(min(len(self._groups), self._frontier.cap)) // 4)
        queues = []
        for connected in traffic, traffic, *hints:
            pairs = connected.sampled(random)
            added = np.count_nonzero(~np.isin(pairs, touched), axis=1)
            queues.append(pairs[point.change + added <= self._frontier.cap][:wanted].tolist())
        in_turn = filter(None, itertools.chain(*itertools.zip_longest(*queues)))
        by_traffic = traffic.sampled(random)
        sets = set()
        for pair in list(dict.fromkeys(map(tuple, in_turn)))[:wanted]:
            near = by_traffic[np.isin(by_traffic, pair).any(axis=1)].ravel()
            companions = near[np.isin(near, touched) & ~np.isin(near, pair)][:_MOST_COMPANIONS]
            sets.add(tuple(np.union1d(pair, companions).tolist()))
        return [np.array(groups, np.int32) for groups in sorted(sets)]

    def _take_best_sets(self, base: Point, sets: list[Indices]) -> Point:
        """Try each set. Take the best, and those disjoint from it that pay half as well."""
        frontier = self._frontier
        trials = zip(map(frontier.offer, self._try_sets(base.positions, sets)), sets, strict=True)
        found = [(_gain(base, trial), trial, groups) for trial, groups in trials if trial]
        gains = [gain for gain, trial, _ in found if trial.change > base.change]
        least_gain = max(frontier.change_rules.price, max(gains, default=0) / 2)
        point, taken = base, set[int]()
        for gain, trial, groups in sorted(found, key=lambda entry: -entry[0]):
            if gain > least_gain and taken.isdisjoint(groups.tolist()):
                changed = trial.positions != base.positions
                merged = frontier.offer(np.where(changed, trial.positions, point.positions))
                if merged and merged.change <= frontier.cap and merged.cost < point.cost:
                    point = merged
                    taken.update(groups.tolist())
        return point


def _cycles(effort: float) -> list[Cycle]:
    return [Cycle(effort, 0.4), Cycle(2 * effort, 1.0, contract=False)]


def _gain(before: Point, after: Point) -> float:
    """For each further group touched; vast if there is none."""
    return (before.cost - after.cost) / max(after.change - before.change, 1e-9)
