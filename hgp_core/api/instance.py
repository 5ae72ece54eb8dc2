"""A caller's problem: the arrays that engines read, and the names for messages."""

from collections.abc import Hashable, Iterable, Mapping, Sequence, Sized
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hgp_core.api import checks
from hgp_core.api.checks import plural, quote
from hgp_core.api.graphs import TaskGraph, Tasks, is_networkx, to_task_graph
from hgp_core.api.hierarchy import Hierarchy, arrays_of
from hgp_core.api.hierarchy_arrays import HierarchyArrays
from hgp_core.errors import InputError
from hgp_core.problem import LIMIT_TOLERANCE, UNPINNED, Floats, Indices, Problem, Separation, Tree

Amounts: TypeAlias = Mapping[Any, float] | ArrayLike
"""An amount by task, one for each in order, one for all, or the name of a networkx attribute."""

Leaves: TypeAlias = Mapping[Any, str | int | None] | Sequence[str | int | None] | NDArray[Any]
"""A leaf's name or number by task, or one for each task in order."""

Apart: TypeAlias = Iterable[tuple[str, Iterable[Hashable]]]
"""Pairs of a level and some tasks, of which no two may share a group at that level."""

_EXACT_SUMS = 2.0**50


@dataclass(frozen=True)
class Instance:
    graph: TaskGraph
    hierarchy: Hierarchy
    problem: Problem

    resources: tuple[str, ...]
    """What to call each resource of the problem in a message."""

    @property
    def tasks(self) -> Tasks:
        return self.graph.tasks

    @property
    def arrays(self) -> HierarchyArrays:
        return arrays_of(self.hierarchy)

    def describe_group(self, group: int | np.integer[Any]) -> str:
        return self.arrays.describe(int(group))


def build_instance(
    graph: Any,
    hierarchy: Hierarchy,
    demands: Amounts | None,
    resources: Mapping[str, Amounts] | None,
    pinned: Leaves | None,
    apart: Apart,
    occupy: str | None,
    weight: str | None,
) -> Instance:
    arrays = arrays_of(hierarchy)
    task_graph = to_task_graph(graph, weight)
    tasks = task_graph.tasks
    table = _demand_table(graph, task_graph, arrays, demands, resources or {})
    problem = Problem(
        task_graph.adjacency,
        # Every edge pays the leaf cost wherever it lies, so the engines need not know of it.
        Tree(arrays.costs - arrays.leaf_cost, arrays.ancestors, _room(arrays, table)),
        table,
        read_leaves({} if pinned is None else pinned, tasks, arrays, "pinned"),
        _separations(apart, tasks, arrays),
        None if occupy is None else arrays.level_index(occupy),
    )
    return Instance(task_graph, hierarchy, problem, ("demand", *map(quote, arrays.resources)))


def read_leaves(given: Leaves, tasks: Tasks, arrays: HierarchyArrays, what: str) -> Indices:
    """`[task]`: its leaf, or -1 for a task that is left out, or given None or -1."""
    leaves = np.full(len(tasks), UNPINNED, np.int32)
    if isinstance(given, Mapping):
        entries: Iterable[tuple[int, Any]] = zip(tasks.numbers(given), given.values(), strict=True)
    else:
        _check_length(given, tasks, what)
        if _are_leaf_numbers(given, arrays.leaf_count):
            return np.array(given, np.int32)
        entries = enumerate(given)
    for task, leaf in entries:
        try:
            if leaf is not None and not np.array_equal(leaf, UNPINNED):
                leaves[task] = arrays.leaf_index(leaf)
        except InputError as error:
            raise InputError(f"{what}, {tasks.describe(task)}: {error}") from None
    return leaves


def _are_leaf_numbers(given: Any, leaf_count: int) -> bool:
    if not isinstance(given, np.ndarray) and set(map(type, given)) != {int}:
        return False
    array = np.asarray(given)
    is_vector = array.ndim == 1 and array.dtype.kind in "iu"
    return is_vector and array.min(initial=0) >= UNPINNED and array.max(initial=0) < leaf_count


def _check_length(given: Any, tasks: Tasks, what: str) -> None:
    if isinstance(given, str | set) or not isinstance(given, Sized):
        raise InputError(f"{what} must be a mapping by task or a sequence, not {quote(given)}")
    if len(given) != len(tasks):
        raise InputError(f"{what}: {plural(len(given), 'value')} for {plural(len(tasks), 'task')}")


def _demand_table(
    original: Any,
    graph: TaskGraph,
    arrays: HierarchyArrays,
    demands: Amounts | None,
    resources: Mapping[str, Amounts],
) -> Floats:
    for name in resources:
        if name not in arrays.resources:
            known = ", ".join(map(quote, arrays.resources)) or "no further resource"
            raise InputError(f"the hierarchy has no limit on {quote(name)}; it limits {known}")
    table = np.zeros((len(graph.tasks), 1 + len(arrays.resources)))
    if demands is None:
        demands = _own_amounts(original, "demand", graph.demands, 1)
    table[:, 0] = read_amounts(demands, original, graph.tasks, "demand")
    for column, name in enumerate(arrays.resources, start=1):
        given = resources.get(name)
        if given is None:
            given = _own_amounts(original, name, graph.resources.get(name), 0)
        table[:, column] = read_amounts(given, original, graph.tasks, quote(name))
    return table


def _own_amounts(original: Any, name: str, stored: NDArray[Any] | None, default: int) -> Amounts:
    """What the graph itself says of a resource."""
    if is_networkx(original):
        return [value for _, value in original.nodes(data=name, default=default)]
    return default if stored is None else stored


def read_amounts(given: Any, original: Any, tasks: Tasks, what: str) -> float | NDArray[Any]:
    if isinstance(given, str) and is_networkx(original):
        what = f"attribute {quote(given)}"
        given = {task: data[given] for task, data in original.nodes(data=True) if given in data}
    if hasattr(given, "keys"):
        given = _in_task_order(dict(given), tasks, what)
    elif isinstance(given, str) or not isinstance(given, Iterable):
        return checks.amount(given, f"the {what}")
    _check_length(given, tasks, f"the {what}")
    return checks.amounts(given, lambda task: f"the {what} of {tasks.describe(task)}")


def _in_task_order(by_task: Mapping[Any, float], tasks: Tasks, what: str) -> list[float]:
    tasks.numbers(by_task)
    try:
        return [by_task[name] for name in tasks.names]
    except KeyError as missing:
        raise InputError(f"task {quote(missing.args[0])} has no {what}") from None


def _room(arrays: HierarchyArrays, demands: Floats) -> Floats:
    """Limits less present loads. A group that is overloaded already takes nothing more."""
    room = np.maximum(arrays.limits - arrays.present, 0.0)
    if arrays.present.any():
        # What the subtraction rounds off must not turn away a task that fits exactly.
        rounded = (arrays.present % 1 != 0) & np.isfinite(room) & (room > 0)
        room[rounded] += 2 * np.spacing(arrays.limits[rounded])
    for resource in np.flatnonzero(((room > 1e11) & (room < _EXACT_SUMS)).any(axis=0)):
        _hold_to_the_unit(room[:, resource], demands[:, resource])
    return room


def _hold_to_the_unit(room: Floats, demands: Floats) -> None:
    """The tolerance is meant for fractions: near 1e12 it would let whole units slip in."""
    if demands.any() and demands.max() < _EXACT_SUMS and (demands % 1 == 0).all():
        step, held = np.gcd.reduce(demands.astype(np.int64)), room < _EXACT_SUMS
        first_too_much = (room[held] // step + 1) * step
        room[held] = np.minimum(room[held], (first_too_much - 0.5) / LIMIT_TOLERANCE)


def _separations(apart: Apart, tasks: Tasks, arrays: HierarchyArrays) -> tuple[Separation, ...]:
    separations = []
    for rule in apart:
        is_pair = isinstance(rule, tuple | list) and len(rule) == 2
        if not is_pair or isinstance(rule[1], str) or not isinstance(rule[1], Iterable):
            raise InputError(f"apart takes pairs like ('node', ['a', 'b']), not {quote(rule)}")
        level, members = arrays.level_index(rule[0]), np.sort(tasks.numbers(rule[1]))
        if (twice := members[1:][members[1:] == members[:-1]]).size:
            raise InputError(f"{tasks.describe(twice[0])} cannot be kept apart from itself")
        if len(members) > 1:
            separations.append(Separation(level, members))
    return tuple(separations)
