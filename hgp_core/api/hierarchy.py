"""The tree that tasks are placed on, regular or uneven."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from itertools import pairwise
from numbers import Integral
from typing import NamedTuple, Self

import numpy as np

from hgp_core.api import checks
from hgp_core.api.checks import figure, plural, quote
from hgp_core.errors import InputError
from hgp_core.problem import Floats, Indices


@dataclass(frozen=True)
class Group:
    """A part of an explicit hierarchy, such as a rack or a core. One without children is a leaf.

    Load that is already present counts in every group above as well.
    """

    name: str
    children: Sequence["Group"] = ()
    _: KW_ONLY

    capacity: float | None = None
    """The most demand that it may hold. Every leaf needs one; other groups may have one."""

    load: float = 0.0
    """Demand that is already there."""

    limits: Mapping[str, float] = field(default_factory=dict)
    """The most that it may hold of further resources, such as `{"memory": 4096}`."""

    used: Mapping[str, float] = field(default_factory=dict)
    """How much of those resources is already taken."""


class Layout(NamedTuple):
    """A hierarchy as the arrays of `hgp_core.problem.Tree`, before loads are taken off limits."""

    costs: Floats
    ancestors: Indices
    limits: Floats
    present: Floats


class Hierarchy:
    """A tree of groups. An edge pays the cost of the topmost level at which its ends differ.

    `levels` gives each level's name and cost from the top, and `groups` the groups of the top
    level. Leaves are numbered from left to right, and named by their path. A leaf may stand above
    the last level. An edge within one leaf pays `leaf_cost`.

    >>> big = Group("big", [Group("0", capacity=100), Group("1", capacity=100, load=30)])
    >>> small = Group("small", [Group("0", capacity=50)], limits={"memory": 512})
    >>> Hierarchy({"node": 10, "core": 1}, [big, small]).leaves
    ('big/0', 'big/1', 'small/0')
    """

    def __init__(
        self, levels: Mapping[str, float], groups: Iterable[Group], *, leaf_cost: float = 0
    ) -> None:
        self._levels, costs = check_levels(levels)
        self._leaf_cost = _check_leaf_cost(leaf_cost, costs)
        rows, parents, names = _list_by_level(groups, len(costs))
        self._resources = tuple(
            dict.fromkeys(name for group in rows for name in (*group.limits, *group.used))
        )
        self._names: Sequence[str] | None = names
        self._layout = _lay_out(costs, rows, parents, names, self._resources)

    @classmethod
    def regular(
        cls,
        tree: str | Mapping[str, int],
        costs: Sequence[float],
        capacity: float | Sequence[float],
        *,
        limits: Mapping[str, Mapping[str, float]] | None = None,
        leaf_cost: float = 0,
    ) -> Self:
        """A tree in which all the groups of a level have the same number of children.

        `capacity` is that of every leaf, or of each in turn. `limits` gives, by level, what each
        of its groups may hold of further resources.

        >>> Hierarchy.regular("node=2,core=2", [10, 1], 100, limits={"node": {"memory": 64}}).leaves
        ('node0/core0', 'node0/core1', 'node1/core0', 'node1/core1')
        """
        fanouts = _check_fanouts(_parse_tree(tree) if isinstance(tree, str) else tree)
        if np.ndim(costs) != 1 or len(costs) != len(fanouts):
            raise InputError(f"{plural(len(fanouts), 'level')} need a cost each: {quote(costs)}")
        self = cls.__new__(cls)
        self._levels, level_costs = check_levels(dict(zip(fanouts, costs, strict=True)))
        self._leaf_cost = _check_leaf_cost(leaf_cost, level_costs)
        limits = limits or {}
        self._resources = tuple(dict.fromkeys(name for row in limits.values() for name in row))
        self._names = None
        ancestors = _regular_ancestors(list(fanouts.values()))
        table = np.full((ancestors[-1, -1] + 1, 1 + len(self._resources)), math.inf)
        self._layout = Layout(level_costs, ancestors, table, np.zeros_like(table))
        table[ancestors[-1], 0] = _leaf_capacities(capacity, self.leaf_count)
        for level, row in limits.items():
            for name, most in row.items():
                place = ancestors[self._level_index(level)], 1 + self._resources.index(name)
                table[place] = checks.limit(most, f"the limit on {quote(name)}")
        return self

    @property
    def levels(self) -> tuple[str, ...]:
        """The names of the levels, from the top."""
        return self._levels

    @property
    def costs(self) -> tuple[float, ...]:
        return tuple(self._layout.costs.tolist())

    @property
    def leaf_cost(self) -> float:
        return self._leaf_cost

    @property
    def resources(self) -> tuple[str, ...]:
        """The names of the further resources."""
        return self._resources

    @property
    def leaf_count(self) -> int:
        return self._layout.ancestors.shape[1]

    @property
    def leaves(self) -> tuple[str, ...]:
        """The names of the leaves, from left to right."""
        return tuple(self._group_names[-self.leaf_count :])

    def group_of(self, leaf: str | int, level: str) -> str:
        """The name of the group at `level` that holds a leaf.

        >>> Hierarchy.regular("node=2,core=4", [10, 1], 100).group_of(5, "node")
        'node1'
        """
        group = self._layout.ancestors[self._level_index(level), self._leaf_index(leaf)]
        return self._group_names[group]

    def __repr__(self) -> str:
        return f"<Hierarchy {'/'.join(self._levels)} of {plural(self.leaf_count, 'leaf')}>"

    def _level_index(self, level: str) -> int:
        checks.check_choice(level, self._levels, "a level")
        return self._levels.index(level)

    def _leaf_index(self, leaf: object) -> int:
        """Takes a leaf's number, its path, or its own name if no other leaf has that."""
        if isinstance(leaf, str) and leaf in self._leaf_by_name:
            return self._leaf_by_name[leaf]
        is_number = isinstance(leaf, Integral) and not isinstance(leaf, bool)
        if is_number and 0 <= (number := int(leaf)) < self.leaf_count:  # type: ignore[call-overload]
            return number
        raise InputError(
            f"there is no leaf {quote(leaf)}: leaves are numbered from 0 to {self.leaf_count - 1}, "
            f"or named like {quote(self.leaves[0])}"
        )

    def _describe(self, group: int) -> str:
        level = np.searchsorted(self._layout.ancestors[:, 0], group, side="right") - 1
        return f"{self._levels[level]} {quote(self._group_names[group])}"

    @cached_property
    def _leaf_by_name(self) -> dict[str, int]:
        own_names = [path.rpartition("/")[2] for path in self.leaves]
        bearers = Counter(own_names)
        unique = {name: leaf for leaf, name in enumerate(own_names) if bearers[name] == 1}
        return unique | {path: leaf for leaf, path in enumerate(self.leaves)}

    @cached_property
    def _group_names(self) -> Sequence[str]:
        if self._names is not None:
            return self._names
        names: list[str] = []
        above = [""]
        for level, row in zip(self._levels, self._layout.ancestors, strict=True):
            fanout = int(row[-1] - row[0] + 1) // len(above)
            here = [f"{path}{level}{child}" for path in above for child in range(fanout)]
            names += here
            above = [f"{name}/" for name in here]
        return names


def check_levels(levels: Mapping[str, float]) -> tuple[tuple[str, ...], Floats]:
    if not isinstance(levels, Mapping) or not levels:
        raise InputError(f"levels must map each level's name to its cost, not {quote(levels)}")
    checks.check_size(len(levels), checks.MAX_LEVELS, "levels")
    for name in levels:
        if not isinstance(name, str) or not name or not name.isprintable():
            raise InputError(f"a level's name must be printable text, not {quote(name)}")
    costs = {name: checks.amount(cost, f"the cost of a {name}") for name, cost in levels.items()}
    for upper, lower in pairwise(costs):
        if costs[lower] > costs[upper]:
            raise InputError(
                f"costs are given from the top and must not grow downward, but {upper} costs "
                f"{figure(costs[upper])} and {lower} costs {figure(costs[lower])}"
            )
    return tuple(costs), np.array(list(costs.values()))


def _check_leaf_cost(leaf_cost: float, costs: Floats) -> float:
    if checks.amount(leaf_cost, "the cost within a leaf") > costs[-1]:
        raise InputError(
            f"the cost within a leaf, {figure(leaf_cost)}, must not be more than the last "
            f"level's, {figure(costs[-1])}"
        )
    return float(leaf_cost)


def _parse_tree(spelling: str) -> dict[str, int]:
    fanouts: dict[str, int] = {}
    for part in spelling.split(","):
        name, _, count = (word.strip() for word in part.partition("="))
        if not name or not count.isdecimal() or len(count) > 100:
            raise InputError(f"a tree is spelled like 'node=4,core=8'; {quote(part)} is no level")
        if name in fanouts:
            raise InputError(f"the tree names the level {quote(name)} twice")
        fanouts[name] = int(count)
    return fanouts


def _check_fanouts(fanouts: Mapping[str, int]) -> dict[str, int]:
    if not isinstance(fanouts, Mapping):
        raise InputError(f"a tree is spelled like 'node=4,core=8', not {quote(fanouts)}")
    checks.check_size(len(fanouts), checks.MAX_LEVELS, "levels")
    counts = {
        level: checks.whole_number(count, f"the number at the level {quote(level)}", least=1)
        for level, count in fanouts.items()
    }
    checks.check_size(math.prod(counts.values()), checks.MAX_LEAVES, "leaves")
    return counts


def _regular_ancestors(fanouts: list[int]) -> Indices:
    sizes = np.cumprod(fanouts)
    firsts = np.cumsum(sizes) - sizes
    spans = sizes[-1] // sizes
    return (firsts[:, None] + np.arange(sizes[-1]) // spans[:, None]).astype(np.int32)


def _leaf_capacities(capacity: float | Sequence[float], leaf_count: int) -> float | Floats:
    if isinstance(capacity, str) or not isinstance(capacity, Iterable):
        return checks.amount(capacity, "the capacity")
    if len(capacity) != leaf_count:
        raise InputError(f"there are {len(capacity):,} capacities for {plural(leaf_count, 'leaf')}")
    return checks.amounts(capacity, lambda leaf: f"the capacity of leaf {leaf}")


def _list_by_level(top: Iterable[Group], height: int) -> tuple[list[Group], list[int], list[str]]:
    """Every group in the order of its number, with its parent's number (or -1) and its path."""
    rows: list[Group] = []
    parents: list[int] = []
    names: list[str] = []
    level = [(-1, group) for group in top]
    if not level:
        raise InputError("a hierarchy needs at least one group")
    for depth in range(1, height + 1):
        below: list[tuple[int, Group]] = []
        paths: set[str] = set()
        for parent, group in level:
            if not isinstance(group, Group):
                raise InputError(f"a hierarchy is made of Group objects, not of {quote(group)}")
            path = _path(group, parent, rows, names)
            if path in paths:
                raise InputError(f"two groups are named {quote(path)}")
            if depth == height and group.children:
                raise InputError(
                    f"{quote(path)} has children, but the hierarchy has no more levels"
                )
            # A leaf above the last level continues downward as its own only child.
            children = group.children or (Group(group.name, capacity=group.capacity),)
            checks.check_size(len(below) + len(children), checks.MAX_LEAVES, "leaves")
            below += [(len(rows), child) for child in children]
            paths.add(path)
            rows.append(group)
            parents.append(parent)
            names.append(path)
        level = below
    return rows, parents, names


def _path(group: Group, parent: int, rows: list[Group], names: list[str]) -> str:
    if parent < 0:
        return str(group.name)
    return f"{names[parent]}/{group.name}" if rows[parent].children else names[parent]


def _lay_out(
    costs: Floats, rows: list[Group], parents: list[int], names: list[str], extras: tuple[str, ...]
) -> Layout:
    limits = np.full((len(rows), 1 + len(extras)), math.inf)
    present = np.zeros_like(limits)
    for number, group in enumerate(rows):
        try:
            limits[number], present[number] = _limits_and_loads(group, extras)
        except InputError as error:
            raise InputError(f"group {quote(names[number])}: {error}") from None
    parent_of = np.array(parents, dtype=np.int32)
    chain = [np.arange(parents[-1] + 1, len(rows), dtype=np.int32)]
    while len(chain) < len(costs):
        groups = slice(chain[0][0], chain[0][-1] + 1)
        np.add.at(present, parent_of[groups], present[groups].copy())
        chain.insert(0, parent_of[chain[0]])
    return Layout(costs, np.array(chain), limits, present)


def _limits_and_loads(group: Group, extras: tuple[str, ...]) -> tuple[list[float], list[float]]:
    if group.capacity is None and not group.children:
        raise InputError("it has no children, so it is a leaf and needs a capacity")
    limits = [math.inf if group.capacity is None else checks.amount(group.capacity, "its capacity")]
    loads = [checks.amount(group.load, "its load")]
    for name in extras:
        limits.append(checks.limit(group.limits.get(name, math.inf), f"its limit on {name!r}"))
        loads.append(checks.amount(group.used.get(name, 0.0), f"its use of {name!r}"))
    return limits, loads
