"""Remapping when change is counted in touched groups.

Once a group is touched, its tasks move for free. So the search is over sets of groups: it places
the tasks of a set anew, and grows the touched set where that gains most for each further group.
"""

import itertools
from dataclasses import replace

import numpy as np

from hgp_core.multilevel.descent import descend
from hgp_core.multilevel.margins import with_margins
from hgp_core.problem import Indices
from hgp_core.refinement.cycle import Cycle
from hgp_core.refinement.records import NONE
from hgp_core.refinement.rounds import MOST_SLOTS, adopt_if_no_worse, refine
from hgp_core.refinement.run import Run
from hgp_core.refinement.windows import tasks_in
from hgp_core.remapping.frontier import Frontier, Point
from hgp_core.remapping.links import Links, move_links, traffic_links

_MARGIN = 0.03
_FEW_GROUPS = 5  # every subset of so few is tried
_SETS_A_ROUND = 12
_MOST_ROUNDS = 24
_MOST_IDLE_ROUNDS = 2
_MOST_COMPANIONS = 4


class GroupSearch:
    def __init__(self, frontier: Frontier, level: int, effort: float, run: Run) -> None:
        """`level` is the model's number for the level at which change is counted."""
        self._frontier, self._level, self._effort, self._run = frontier, level, effort, run
        self._model = replace(frontier.model, homes=np.full_like(frontier.model.homes, NONE))
        self._tight = with_margins(self._model, _MARGIN)
        self._groups = np.unique(self._model.ancestors[level])

    def search(self, start: Indices, guides: list[Indices]) -> None:
        """`start` may break rules. The moves that the `guides` make hint at sets worth trying."""
        start = self._refined_inside_groups(start)
        self._frontier.offer(start)
        sets = self._first_sets(start, guides)
        for positions in self._run.map(lambda groups, run: self._replace(start, groups, run), sets):
            self._frontier.offer(positions)
        if len(self._groups) > _FEW_GROUPS and self._frontier.points:
            self._grow(self._frontier.points[0], guides)

    def polish(self, point: Point) -> None:
        """Place anew the tasks of all the groups that are touched anyway."""
        positions = self._refined_inside_groups(point.positions)
        if len(touched := self._touched(positions)):
            positions = self._replace(positions, touched, self._run)
        self._frontier.offer(positions)

    def _touched(self, positions: Indices) -> Indices:
        shift = (
            self._groups[0] - self._frontier.problem.tree.ancestors[self._frontier.terms.level, 0]
        )
        return (self._frontier.touched(positions) + shift).astype(np.int32)

    def _refined_inside_groups(self, positions: Indices) -> Indices:
        """Moves inside a group touch nothing."""
        model, positions = self._model, positions.copy()
        parts = np.split(model.leaf_groups, model.first_leaves[self._groups[1:]])
        for leaves in parts:
            if len(leaves) > 1 and not self._run.expired:
                refine(model, positions, leaves, self._cycles(), self._run)
        return positions

    def _cycles(self) -> list[Cycle]:
        return [Cycle(self._effort, 0.4), Cycle(2 * self._effort, 1.0, contract=False)]

    def _replace(self, positions: Indices, groups: Indices, run: Run) -> Indices:
        """The better of a new descent into the groups and a refinement of what is in them."""
        model, positions = self._model, positions.copy()
        leaves = model.leaves_under(groups)
        if run.expired or not len(tasks := tasks_in(model, positions, leaves)):
            return positions
        refine(model, positions, leaves, self._cycles(), run)
        trial = positions.copy()
        if len(groups) <= MOST_SLOTS and descend(
            self._tight, trial, tasks, groups, self._effort, run
        ):
            adopt_if_no_worse(model, positions, leaves, tasks, trial[tasks])
        return positions

    def _first_sets(self, start: Indices, guides: list[Indices]) -> list[Indices]:
        """Sets to be placed anew in one go, which finds gains that no pair of groups has alone."""
        cap = int(min(self._frontier.cap, len(self._groups)))
        if len(self._groups) <= _FEW_GROUPS:
            subsets = (itertools.combinations(self._groups, size) for size in range(2, cap + 1))
            return [np.array(subset, np.int32) for subset in itertools.chain(*subsets)]
        needed = np.union1d(self._touched(start), self._breached(start))
        rankings = [self._by_room(start)] if len(needed) else []
        rankings += [self._by_moves(guide) for guide in guides]
        sets = set()
        for ranking in rankings:
            order = np.concatenate([needed, ranking[~np.isin(ranking, needed)]])[:cap]
            sizes = {len(order), *(len(needed) + extra for extra in (0, 1, 2, 3, 4, 6, 8))}
            sets |= {tuple(sorted(order[:size].tolist())) for size in sizes}
        return [np.array(groups, np.int32) for groups in sorted(sets) if len(groups) > 1]

    def _breached(self, positions: Indices) -> Indices:
        """The groups of the level that break a rule, or hold one that does."""
        model = self._model
        broken = model.breaches(positions)[0]
        return model.ancestors[
            self._level, model.first_leaves[broken[model.levels[broken] >= self._level]]
        ]

    def _by_room(self, positions: Indices) -> Indices:
        model = self._model
        groups = model.ancestors[self._level, model.leaves(positions)]
        spare = model.room - np.bincount(groups, model.sizes, len(model.room))
        return self._groups[np.argsort(-spare[self._groups], kind="stable")]

    def _by_moves(self, guide: Indices) -> Indices:
        """The groups that the guide touches, those that exchange the most tasks first."""
        links = move_links(self._frontier.model, guide, self._level)
        groups = links.pairs[np.argsort(-links.strengths, kind="stable")].ravel()
        return groups[np.sort(np.unique(groups, return_index=True)[1])]

    def _grow(self, point: Point, guides: list[Indices]) -> None:
        hints = [move_links(self._frontier.model, guide, self._level) for guide in guides]
        idle = 0
        for _ in range(_MOST_ROUNDS):
            if self._run.expired or idle == _MOST_IDLE_ROUNDS:
                return
            grown = self._take_best_sets(point, self._promising_sets(point, hints))
            idle = 0 if grown.cost < point.cost else idle + 1
            point = grown

    def _promising_sets(self, point: Point, hints: list[Links]) -> list[Indices]:
        """Linked pairs, each with a few touched groups linked to it, which cost nothing more."""
        random, touched = self._run.random, self._touched(point.positions)
        traffic = traffic_links(self._model, point.positions, self._level)
        wanted = max(_SETS_A_ROUND, int(min(len(self._groups), self._frontier.cap)) // 4)
        queues = []
        for links in traffic, traffic, *hints:
            pairs = links.sampled(random)
            added = np.count_nonzero(~np.isin(pairs, touched), axis=1)
            queues.append(pairs[point.change + added <= self._frontier.cap][:wanted].tolist())
        pairs = filter(None, itertools.chain(*itertools.zip_longest(*queues)))
        by_traffic = traffic.sampled(random)
        sets = []
        for pair in list(dict.fromkeys(map(tuple, pairs)))[:wanted]:
            near = by_traffic[np.isin(by_traffic, pair).any(axis=1)].ravel()
            companions = near[np.isin(near, touched) & ~np.isin(near, pair)][:_MOST_COMPANIONS]
            sets.append(np.union1d(pair, companions).astype(np.int32))
        return sets

    def _take_best_sets(self, point: Point, sets: list[Indices]) -> Point:
        """Try each set. Take the best, and those disjoint from it that pay half as well."""
        frontier, origin = self._frontier, point

        def yield_of(before: Point, after: Point) -> float:
            return (before.cost - after.cost) / max(after.change - before.change, 1e-9)

        trials = self._run.map(
            lambda groups, run: self._replace(origin.positions, groups, run), sets
        )
        found = [
            (offered, groups)
            for trial, groups in zip(trials, sets, strict=True)
            if (offered := frontier.offer(trial))
        ]
        found.sort(key=lambda pair: -yield_of(origin, pair[0]))
        yields = [yield_of(origin, trial) for trial, _ in found if trial.change > origin.change]
        least = max(frontier.terms.price, max(yields, default=0.0) / 2)
        taken: set[int] = set()
        for trial, groups in found:
            if taken.isdisjoint(groups.tolist()) and yield_of(origin, trial) > least:
                changed = trial.positions != origin.positions
                merged = frontier.offer(np.where(changed, trial.positions, point.positions))
                if merged and merged.change <= frontier.cap and merged.cost < point.cost:
                    point = merged
                    taken.update(groups.tolist())
        return point
