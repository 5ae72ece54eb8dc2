"""Regular hierarchies: their spelling, and how they are laid out as arrays."""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from hgp_core.api import checks
from hgp_core.api.checks import plural, quote
from hgp_core.api.hierarchy_arrays import HierarchyArrays, check_leaf_cost, check_levels
from hgp_core.errors import InputError
from hgp_core.problem import Floats, Indices


def to_arrays(
    tree: str | Mapping[str, int],
    costs: Sequence[float],
    capacity: float | Sequence[float],
    limits: Mapping[str, Mapping[str, float]],
    leaf_cost: float,
) -> HierarchyArrays:
    fanouts = _check_fanouts(_parse_tree(tree) if isinstance(tree, str) else tree)
    if np.ndim(costs) != 1 or len(costs) != len(fanouts):
        raise InputError(
            f"the tree has {plural(len(fanouts), 'level')}, and needs one cost for each, "
            f"not {quote(costs)}"
        )
    if not all(isinstance(row, Mapping) for row in limits.values()):
        raise InputError(f"limits must be like {{'node': {{'memory': 64}}}}, not {quote(limits)}")
    levels, level_costs = check_levels(dict(zip(fanouts, costs, strict=True)))
    leaf_cost = check_leaf_cost(leaf_cost, level_costs)
    resources = tuple(dict.fromkeys(name for row in limits.values() for name in row))
    ancestors = _regular_ancestors(list(fanouts.values()))
    table = np.full((ancestors[-1, -1] + 1, 1 + len(resources)), math.inf)
    table[ancestors[-1], 0] = _leaf_capacities(capacity, ancestors.shape[1])
    for level, row in limits.items():
        checks.check_choice(level, levels, "a level")
        for name, most in row.items():
            place = ancestors[levels.index(level)], 1 + resources.index(name)
            table[place] = checks.limit(most, f"the limit on {quote(name)}")
    present = np.zeros_like(table)
    return HierarchyArrays(
        levels, level_costs, leaf_cost, resources, ancestors, table, present, None
    )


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
