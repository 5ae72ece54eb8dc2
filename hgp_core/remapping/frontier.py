"""The best placement found so far for each amount of change."""

import math
from typing import NamedTuple

import numpy as np

from hgp_core.options import ChangeRules
from hgp_core.problem import Indices, Problem
from hgp_core.refinement.model import RefinementModel
from hgp_core.remapping.relabelling import relabel

# Two sums of the same floats can differ by this factor, and no task moves for so little.
_NO_GAIN = 1 - 1e-12


class Point(NamedTuple):
    change: int
    cost: float
    moved: int
    positions: Indices


class Frontier:
    """Keeps only feasible placements, and only those that none beats in both change and cost."""

    def __init__(self, problem: Problem, model: RefinementModel, change_rules: ChangeRules) -> None:
        self.problem, self.model, self.change_rules = problem, model, change_rules
        self.cap = math.inf if change_rules.cap is None else change_rules.cap
        self.points: list[Point] = []

    def touched(self, positions: Indices) -> Indices:
        """The groups that gain or lose a task, numbered from 0 in the level that counts."""
        start, groups = (
            self.change_rules.start,
            self.problem.tree.ancestors[self.change_rules.level],
        )
        before = np.where(start >= 0, groups[start], -1)
        after = groups[self.model.leaves(positions)]
        changed = np.union1d(before[before != after], after[before != after])
        return changed[changed >= 0] - groups[0]

    def measure(self, positions: Indices) -> Point:
        moved = self.model.moved(positions)
        change = moved if self.change_rules.level is None else len(self.touched(positions))
        return Point(change, self.model.traffic_cost(positions), moved, positions)

    def relabelled(self, positions: Indices) -> Indices:
        leaves = relabel(self.problem, self.model.leaves(positions), self.change_rules)
        return self.model.positions(leaves)

    def offer(self, positions: Indices) -> Point | None:
        """Returns its point, kept or not, unless it breaks a rule."""
        if len(self.model.violations(positions)[0]):
            return None
        point = self.measure(positions.copy())
        if not any(_beats(other, point) for other in self.points):
            rest = [other for other in self.points if not _beats(point, other)]
            self.points = sorted([*rest, point], key=lambda point: point.change)
        return point

    def within(self, cap: float) -> list[Point]:
        return [point for point in self.points if point.change <= cap]

    def best(self) -> Point:
        """By cost plus the price of change. If none is within the cap, the nearest to it."""
        allowed = self.within(self.cap) or self.points[:1]
        return min(allowed, key=lambda point: point.cost + self.change_rules.price * point.change)


def _beats(one: Point, other: Point) -> bool:
    if one.change > other.change or one.cost * _NO_GAIN > other.cost:
        return False
    return one.change < other.change or one.cost < other.cost * _NO_GAIN or one.moved <= other.moved
