"""A hierarchy as arrays, numbered as in `hgp_core.problem.Tree`, with its names."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from numbers import Integral

import numpy as np

from hgp_core.api import checks
from hgp_core.api.checks import figure, quote
from hgp_core.errors import InputError
from hgp_core.problem import Floats, Indices


@dataclass(frozen=True, eq=False)
class HierarchyArrays:
    levels: tuple[str, ...]
    costs: Floats
    leaf_cost: float
    resources: tuple[str, ...]
    ancestors: Indices

    limits: Floats
    """`[group, resource]`, with demand as resource 0."""

    present: Floats
    """`[group, resource]`: the load already there, that of the groups below included."""

    given_names: Sequence[str] | None
    """Every group's path. Those of a regular tree are made up only when they are needed."""

    @property
    def leaf_count(self) -> int:
        return self.ancestors.shape[1]

    @cached_property
    def leaf_names(self) -> tuple[str, ...]:
        return tuple(self.group_names[-self.leaf_count :])

    def level_index(self, level: str) -> int:
        checks.check_choice(level, self.levels, "a level")
        return self.levels.index(level)

    def leaf_index(self, leaf: object) -> int:
        """Takes a leaf's number, its path, or its own name if no other leaf has that."""
        if isinstance(leaf, str) and leaf in self.leaf_by_name:
            return self.leaf_by_name[leaf]
        is_number = isinstance(leaf, Integral) and not isinstance(leaf, bool)
        if is_number and 0 <= (number := int(leaf)) < self.leaf_count:  # type: ignore[call-overload]
            return number
        raise InputError(
            f"there is no leaf {quote(leaf)}: leaves are numbered from 0 to {self.leaf_count - 1}, "
            f"or named like {quote(self.leaf_names[0])}"
        )

    def describe(self, group: int) -> str:
        level = np.searchsorted(self.ancestors[:, 0], group, side="right") - 1
        return f"{self.levels[level]} {quote(self.group_names[group])}"

    @cached_property
    def leaf_by_name(self) -> dict[str, int]:
        own_names = [path.rpartition("/")[2] for path in self.leaf_names]
        bearers = Counter(own_names)
        unique = {name: leaf for leaf, name in enumerate(own_names) if bearers[name] == 1}
        return unique | {path: leaf for leaf, path in enumerate(self.leaf_names)}

    @cached_property
    def group_names(self) -> Sequence[str]:
        if self.given_names is not None:
            return self.given_names
        names: list[str] = []
        above = [""]
        for level, row in zip(self.levels, self.ancestors, strict=True):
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


def check_leaf_cost(leaf_cost: float, costs: Floats) -> float:
    if checks.amount(leaf_cost, "the cost within a leaf") > costs[-1]:
        raise InputError(
            f"the cost within a leaf, {figure(leaf_cost)}, must not be more than the last "
            f"level's, {figure(costs[-1])}"
        )
    return float(leaf_cost)
