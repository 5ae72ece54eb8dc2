"""The least cost of every subset of the tasks in every group, from the leaves up.

A group pays half its level's step in cost for the weight that leaves its tasks, and every rule
speaks of the tasks of one group. So a group's table is its own cost, infinite where a rule is
broken, plus the best way to share the tasks out among its children.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

from hgp_core.capacity import ROOT, child_groups, usable_room
from hgp_core.errors import UnsupportedError
from hgp_core.exact import subsets
from hgp_core.problem import LIMIT_TOLERANCE, UNPINNED, Floats, Indices, Problem

MAX_TABLES = 20_000
MAX_ENTRIES = 1 << 26
MAX_STEPS = 10**10


class Kind(NamedTuple):
    """Groups of one kind have the same table, so a regular tree needs one for each level."""

    level: int
    room: tuple[float, ...]
    pinned: int
    children: tuple[int, ...]


class SubsetSolver:
    def __init__(self, problem: Problem, deadline: float | None) -> None:
        self._problem, self._deadline = problem, deadline
        self._children = child_groups(problem.tree)
        self._room = usable_room(problem.tree) * LIMIT_TOLERANCE
        self._kinds: dict[Kind, int] = {}
        # The children worth trying, of each group: their kinds and their numbers.
        self._choices: dict[int, list[tuple[int, int]]] = {}
        # By the kinds of some sibling groups: the least cost of each subset on them.
        self._tables: dict[tuple[int, ...], Floats] = {}

    def solve(self) -> Indices | None:
        """The best placement, or None if there is none."""
        top = self._classify_children(ROOT, 0)
        # The root's own table is needed for one subset only, that of all tasks.
        rows = [*(kind.children for kind in self._kinds), top[:-1]]
        joins = {row[:end] for row in rows for end in range(2, len(row) + 1)}
        table_count = len(joins) + len(self._kinds)
        _refuse_past(table_count, MAX_TABLES, "tables")
        _refuse_past(table_count << self._problem.graph.task_count, MAX_ENTRIES, "table entries")
        self._tabulate_own_costs()
        steps = sum(subsets.steps_to_join(self._tables[row[-1:]]).sum() for row in joins)
        _refuse_past(steps, MAX_STEPS, "steps")
        for kind, number in self._kinds.items():
            if kind.children:
                self._tables[(number,)] += self._joined(kind.children)
        leaves = np.empty(self._problem.graph.task_count, np.int32)
        return leaves if self._share_out(ROOT, (1 << len(leaves)) - 1, leaves) else None

    def _classify_children(self, group: int, level: int) -> tuple[int, ...]:
        """Number the kinds, children first. Of one kind, no more than tasks can be of use."""
        seen: Counter[int] = Counter()
        choices = []
        for child in self._children.get(group, ()):
            below = self._classify_children(child, level + 1)
            kind = Kind(level, tuple(self._room[child]), self._pinned_to(child), below)
            number = self._kinds.setdefault(kind, len(self._kinds))
            seen[number] += 1
            # One more is kept, to show that too many groups cannot all be occupied.
            if seen[number] <= self._problem.graph.task_count + 1:
                choices.append((number, child))
        self._choices[group] = sorted(choices)
        return tuple(number for number, _ in self._choices[group])

    def _pinned_to(self, group: int) -> int:
        leaf = group - self._problem.tree.ancestors[-1, 0]
        pins = self._problem.pins.tolist()
        return sum(1 << task for task, pin in enumerate(pins) if UNPINNED != pin == leaf)

    def _tabulate_own_costs(self) -> None:
        problem = self._problem
        boundaries = subsets.boundaries(problem.graph)
        loads = [subsets.subset_sums(demands) for demands in problem.demands.T]
        every_subset = np.arange(len(boundaries))
        allowed = [self._allowed_at(level) for level in range(problem.tree.height)]
        for kind, number in self._kinds.items():
            fits = allowed[kind.level] & (every_subset & kind.pinned == kind.pinned)
            for load, room in zip(loads, kind.room, strict=True):
                fits &= load <= room
            costs = boundaries * problem.tree.steps[kind.level] / 2
            self._tables[(number,)] = np.where(fits, costs, np.inf)

    def _allowed_at(self, level: int) -> np.ndarray:
        """`[subset]`: whether it keeps the level's separations and its rule of occupation."""
        count = self._problem.graph.task_count
        allowed = np.ones(1 << count, np.bool_)
        allowed[0] = level != self._problem.occupied_level
        for separation in self._problem.separations:
            if separation.level == level:
                is_member = np.isin(np.arange(count), separation.tasks).astype(np.int8)
                allowed &= subsets.subset_sums(is_member) <= 1
        return allowed

    def _joined(self, kinds: tuple[int, ...]) -> Floats:
        for end in range(2, len(kinds) + 1):
            if kinds[:end] not in self._tables:
                earlier, last = self._tables[kinds[: end - 1]], self._tables[(kinds[end - 1],)]
                self._tables[kinds[:end]] = subsets.join(earlier, last, self._deadline)
        return self._tables[kinds]

    def _share_out(self, group: int, subset: int, leaves: Indices) -> bool:
        """Give the subset's tasks their leaves under the group, and say whether that is allowed."""
        choices = self._choices[group]
        if not choices:
            leaves[subsets.members(subset)] = group - self._problem.tree.ancestors[-1, 0]
        kinds = tuple(kind for kind, _ in choices)
        for position, (kind, child) in reversed(list(enumerate(choices))):
            table, part = self._tables[(kind,)], subset
            if position > 0:
                part = subsets.best_part(self._joined(kinds[:position]), table, subset)
            if np.isinf(table[part]) or (part and not self._share_out(child, part, leaves)):
                return False
            subset ^= part
        return True


def _refuse_past(needed: float, most: int, what: str) -> None:
    if needed > most:
        raise UnsupportedError(
            f"the exact engine would need {needed:,.0f} {what}, and allows itself {most:,}: "
            "use another engine"
        )
