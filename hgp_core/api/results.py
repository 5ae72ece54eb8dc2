"""What a placement costs and loads, as immutable values."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NoReturn, TypeVar

import numpy as np
from numpy.typing import NDArray

from hgp_core.api import checks, rules
from hgp_core.api.graphs import TaskGraph, Tasks
from hgp_core.api.hierarchy import Hierarchy, arrays_of
from hgp_core.api.instance import Instance
from hgp_core.problem import LIMIT_TOLERANCE, Floats, Indices, Tree

Key = TypeVar("Key")
Value = TypeVar("Value")


class FrozenMap(dict[Key, Value]):
    """A dict that cannot be changed. Unlike `MappingProxyType`, it suits `pickle` and `json`."""

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("a result cannot be changed; copy it with dict()")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenMap, (dict(self),)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Results that the first release pickled hold their items here.
        dict.update(self, state["_items"])


@dataclass(frozen=True, eq=False)
class Score:
    """A placement, with what it costs and loads, and the rules that it breaks."""

    cost: float
    """An exact `int` if the weights are integers and the levels' costs are whole."""

    cost_by_level: Mapping[str, float]
    """With a `leaf_cost`, the rest of the cost is paid within leaves."""

    traffic_by_level: Mapping[str, float]
    """The weight of the edges whose ends first differ at each level."""

    max_load: float
    """The demand on the fullest leaf, with the load that was already there."""

    overload: float
    """The greatest load as a multiple of the room for it, or 1 if every load fits."""

    violations: tuple[str, ...]
    """A sentence for each rule that is broken."""

    leaves: Indices = field(repr=False)
    """The number of each task's leaf, in the order of the tasks."""

    hierarchy: Hierarchy = field(repr=False)
    _tasks: Tasks = field(repr=False)
    _loads: Floats = field(repr=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Pickling and copying would hand back an array that can be written.
        vars(self).update(state, leaves=_frozen(state["leaves"]))

    @property
    def feasible(self) -> bool:
        return not self.violations

    @cached_property
    def placement(self) -> Mapping[Hashable, str]:
        """The name of each task's leaf."""
        names = self.hierarchy.leaves
        leaf_names = (names[leaf] for leaf in self.leaves.tolist())
        return FrozenMap(zip(self._tasks.names, leaf_names, strict=True))

    @cached_property
    def loads(self) -> Mapping[str, float]:
        """The demand on each leaf, with the load that was already there."""
        return self.loads_at(self.hierarchy.levels[-1])

    def loads_at(self, level: str, resource: str | None = None) -> Mapping[str, float]:
        """The load on each group of a level: of demand, or of a further resource."""
        arrays, column = arrays_of(self.hierarchy), 0
        if resource is not None:
            checks.check_choice(resource, self.hierarchy.resources, "a resource")
            column = 1 + self.hierarchy.resources.index(resource)
        row = arrays.ancestors[arrays.level_index(level)]
        groups = slice(row[0], row[-1] + 1)
        loads = self._loads[groups, column].tolist()
        return FrozenMap(zip(arrays.group_names[groups], loads, strict=True))


@dataclass(frozen=True, eq=False)
class Solution(Score):
    """A placement that an engine found."""

    lower_bound: float
    """No placement within the rules costs less. It is 0 if no bound was asked for."""

    change: int | None
    """How far it is from the start, in the unit of the `Change`; None without a start."""

    seconds: float
    """The time of the solve, without that of loading or compiling the kernels."""

    @property
    def optimal(self) -> bool:
        """Whether it is proven that no placement costs less. If False, it may still be so."""
        return self.feasible and self.lower_bound >= self.cost


def evaluate(instance: Instance, leaves: Indices) -> Score:
    tree, hierarchy = instance.problem.tree, instance.hierarchy
    traffic = _traffic_by_level(instance.graph, tree, leaves)
    costs = [weight * _exact(cost) for weight, cost in zip(traffic, hierarchy.costs, strict=True)]
    within_leaves = unavoidable_cost(instance) - sum(traffic) * _exact(hierarchy.leaf_cost)
    added = rules.group_loads(tree, instance.problem.demands, leaves)
    loads = added + instance.arrays.present
    return Score(
        cost=sum(costs) + within_leaves,
        cost_by_level=FrozenMap(zip(hierarchy.levels, costs, strict=True)),
        traffic_by_level=FrozenMap(zip(hierarchy.levels, traffic, strict=True)),
        max_load=float(loads[-tree.leaf_count :, 0].max()),
        overload=_overload(tree, added),
        violations=(*rules.overloads(instance, added), *rules.misplacements(instance, leaves)),
        leaves=_frozen(leaves),
        hierarchy=hierarchy,
        _tasks=instance.tasks,
        _loads=loads,
    )


def unavoidable_cost(instance: Instance) -> float:
    """What would be paid even if all the tasks shared one leaf."""
    leaf_cost = _exact(instance.hierarchy.leaf_cost)
    return leaf_cost and leaf_cost * _total(instance.graph.weights)


def _frozen(leaves: Indices) -> Indices:
    """An array over bytes cannot be made writable again."""
    return np.frombuffer(leaves.astype(np.int32).tobytes(), np.int32)


def _exact(cost: float) -> float:
    return int(cost) if cost.is_integer() else cost


def _traffic_by_level(graph: TaskGraph, tree: Tree, leaves: Indices) -> list[float]:
    lower, upper, weights = leaves.take(graph.lower), leaves.take(graph.upper), graph.weights
    traffic = []
    # Going upward, ever fewer edges are still cut.
    cut = np.flatnonzero(lower != upper)
    for group_of in tree.ancestors[-2::-1]:
        lower, upper, weights = lower.take(cut), upper.take(cut), weights.take(cut)
        joined = group_of.take(lower) == group_of.take(upper)
        traffic.append(_total(weights[joined]))
        cut = np.flatnonzero(~joined)
    return [_total(weights.take(cut)), *reversed(traffic)]


def _total(weights: NDArray[Any]) -> float:
    if weights.dtype.kind == "f":
        return float(weights.sum())
    # In halves, so that no sum of 64-bit weights overflows.
    return (int((weights >> 32).sum()) << 32) + int((weights & 0xFFFFFFFF).sum())


def _overload(tree: Tree, added: Floats) -> float:
    over = added > tree.room * LIMIT_TOLERANCE
    with np.errstate(divide="ignore"):
        return float((added[over] / tree.room[over]).max(initial=1.0))
