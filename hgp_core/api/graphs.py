"""From every kind of graph that a caller may hold to one: named tasks and undirected edges."""

import logging
import sys
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Integral, Number
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hgp_core.api import checks
from hgp_core.api.checks import quote
from hgp_core.errors import InputError
from hgp_core.problem import Graph, Indices

_logger = logging.getLogger("hgp_core")


@dataclass(frozen=True, eq=False)
class EdgeList:
    """A graph as parallel arrays. Edges between the same two tasks add up, in either direction.

    `tasks` is the number of tasks, if the ends are numbers from 0, or else the tasks' names. It is
    needed only to fix their order, or to include tasks that have no edge.

    >>> chain = EdgeList([0, 1], [1, 2], weights=[5.0, 0.5], tasks=4)
    >>> named = EdgeList(["spout", "split"], ["split", "count"])
    """

    sources: ArrayLike
    targets: ArrayLike
    weights: ArrayLike | None = None
    tasks: int | Sequence[Hashable] | None = None


class Tasks:
    """The tasks' names, in the order of their numbers."""

    def __init__(self, names: Sequence[Hashable]) -> None:
        checks.check_size(len(names), checks.MAX_TASKS, "tasks")
        self.names = names

    def __len__(self) -> int:
        return len(self.names)

    def number(self, name: Hashable) -> int:
        try:
            return self._numbers[name]
        except (KeyError, TypeError):
            raise InputError(f"the graph has no task {quote(name)}") from None

    def numbers(self, names: Iterable[Hashable]) -> Indices:
        return np.fromiter(map(self.number, names), np.int32)

    def describe(self, task: int | np.integer[Any]) -> str:
        return f"task {quote(self.names[int(task)])}"

    @cached_property
    def _numbers(self) -> dict[Hashable, int]:
        return {name: number for number, name in enumerate(self.names)}


@dataclass(frozen=True, eq=False)
class TaskGraph:
    """A checked graph. Each edge is listed once, lower end first, and they are sorted."""

    tasks: Tasks
    lower: Indices
    upper: Indices

    weights: NDArray[Any]
    """Integers stay integers, so that a cost can be told exactly."""

    demands: NDArray[Any] | None = None
    resources: Mapping[str, NDArray[Any]] = field(default_factory=dict)

    def unweighted(self) -> "TaskGraph":
        return replace(self, weights=np.ones(len(self.weights), np.int64))

    @cached_property
    def adjacency(self) -> Graph:
        ends = np.concatenate([self.upper, self.lower])
        offsets = np.zeros(len(self.tasks) + 1, np.int64)
        np.cumsum(np.bincount(ends, minlength=len(self.tasks)), out=offsets[1:])
        # A plain sort of end and position in one word is several times quicker than an argsort.
        order = ends.astype(np.int64) << 32
        order |= np.arange(len(ends), dtype=np.uint32)
        order.sort()
        order &= 0xFFFFFFFF
        neighbours = np.concatenate([self.lower, self.upper])[order]
        return Graph(offsets, neighbours, self.weights.astype(np.float64).take(order, mode="wrap"))


def to_task_graph(graph: Any, weight: str | None) -> TaskGraph:
    if isinstance(graph, TaskGraph):
        return graph.unweighted() if weight is None else graph
    if isinstance(graph, EdgeList):
        return _from_edge_list(replace(graph, weights=None) if weight is None else graph)
    if is_networkx(graph):
        return _from_networkx(graph, weight)
    if "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(graph):
        return _from_sparse(graph, weight)
    raise InputError(
        "a graph must be a networkx graph, a scipy sparse matrix or an "
        f"EdgeList(sources, targets, weights), not a {type(graph).__name__}"
    )


def is_networkx(graph: Any) -> bool:
    # A caller with such a graph has imported networkx already. Others are spared the import.
    return "networkx" in sys.modules and isinstance(graph, sys.modules["networkx"].Graph)


def from_edges(tasks: Tasks, sources: NDArray[Any], targets: NDArray[Any], raw: Any) -> TaskGraph:
    """Add up the edges between each two tasks. Loops and weights of zero cost nothing, and go."""
    weights = _check_weights(tasks, sources, targets, raw)
    kept = (sources != targets) & (weights > 0)
    keys = edge_keys(np.minimum(sources, targets)[kept], np.maximum(sources, targets)[kept])
    keys, weights = add_up(keys, weights[kept])
    return TaskGraph(tasks, (keys >> 32).astype(np.int32), keys.astype(np.int32), weights)


def from_matrix(tasks: Tasks, rows: NDArray[Any], columns: NDArray[Any], raw: Any) -> TaskGraph:
    """A symmetric matrix lists each edge twice. In any other, each entry is traffic one way."""
    values = _check_weights(tasks, rows, columns, raw)
    above, below = (
        from_edges(tasks, rows[half], columns[half], values[half])
        for half in (rows < columns, rows > columns)
    )
    symmetric = (
        np.array_equal(above.lower, below.lower)
        and np.array_equal(above.upper, below.upper)
        and np.allclose(above.weights, below.weights, rtol=1e-12, atol=0)
    )
    return above if symmetric else from_edges(tasks, rows, columns, values)


def edge_keys(firsts: NDArray[Any], seconds: NDArray[Any]) -> NDArray[np.int64]:
    keys = firsts.astype(np.int64) << 32
    keys |= seconds
    return keys


def add_up(keys: NDArray[np.int64], weights: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """The distinct keys in order, each with the sum of its weights."""
    if (keys[1:] > keys[:-1]).all():
        return keys, weights
    order = np.argsort(keys, kind="stable")
    keys, weights = keys[order], weights[order]
    firsts = np.flatnonzero(np.diff(keys, prepend=-1))
    if weights.dtype.kind == "i" and np.add.reduceat(weights, firsts, dtype=float).max() >= 2**63:
        weights = weights.astype(np.float64)
    return keys[firsts], np.add.reduceat(weights, firsts)


def _check_weights(tasks: Tasks, sources: Any, targets: Any, weights: Any) -> NDArray[Any]:
    checks.check_size(len(sources), checks.MAX_EDGES, "edges")
    if weights is None:
        return np.ones(len(sources), np.int64)
    return checks.amounts(
        weights,
        lambda edge: (
            f"the weight from {tasks.describe(sources[edge])} to {tasks.describe(targets[edge])}"
        ),
    )


def _from_edge_list(edges: EdgeList) -> TaskGraph:
    columns: list[Any] = [edges.sources, edges.targets]
    arrays: list[Any] = columns if edges.weights is None else [*columns, edges.weights]
    try:
        lengths = list(map(len, arrays))
    except TypeError:
        lengths = []
    if len(set(lengths)) != 1:
        raise InputError("an EdgeList's sources, targets and weights must be arrays of one length")
    if isinstance(edges.tasks, Integral) or (edges.tasks is None and all(map(_integral, columns))):
        tasks, (sources, targets) = _numbered_ends(columns, edges.tasks)
    else:
        tasks, (sources, targets) = _named_ends(columns, edges.tasks)
    return from_edges(tasks, sources, targets, edges.weights)


def _integral(ends: Any) -> bool:
    if isinstance(ends, np.ndarray):
        # `numpy.loadtxt` gives whole numbers as floats.
        whole = ends.dtype.kind == "f" and np.isfinite(ends).all() and (ends % 1 == 0).all()
        return ends.ndim == 1 and bool(whole or ends.dtype.kind in "iu" or not ends.size)
    return all(issubclass(kind, Integral) for kind in set(map(type, ends)))


def _numbered_ends(columns: list[Any], count: Any) -> tuple[Tasks, list[Indices]]:
    if not all(map(_integral, columns)):
        raise InputError("with a number of tasks, an EdgeList's ends must be integers")
    arrays = [np.asarray(column) for column in columns]
    least = min(int(array.min(initial=0)) for array in arrays)
    most = max(int(array.max()) if array.size else -1 for array in arrays)
    if count is None and most > 0 and all(array.all() for array in arrays):
        _logger.warning(
            "an EdgeList's tasks are numbered from 0, so it has a task 0 without edges; "
            "for tasks from 1, pass tasks=range(1, %d)",
            most + 1,
        )
    count = most + 1 if count is None else checks.whole_number(count, "the number of tasks")
    checks.check_size(count, checks.MAX_TASKS, "tasks")
    if least < 0 or most >= count:
        stray = least if least < 0 else most
        raise InputError(f"an edge ends at {stray}, but tasks are numbered from 0 to {count - 1}")
    return Tasks(range(count)), [array.astype(np.int32) for array in arrays]


def _named_ends(columns: list[Any], names: Any) -> tuple[Tasks, list[Indices]]:
    columns = [_plain(column) for column in columns]
    listed = (
        [end for edge in zip(*columns, strict=True) for end in edge] if names is None else names
    )
    try:
        tasks = Tasks(tuple(dict.fromkeys(_plain(listed))))
    except TypeError as error:
        raise InputError(f"the names of tasks must be hashable: {error}") from None
    # A gap in a table arrives as None, or as NaN, which alone differs from itself.
    for gap in (name for name in tasks.names if name is None or name != name):
        raise InputError(f"an EdgeList has {gap} in the place of a task")
    if names is not None and len(tasks) != len(names):
        twice = next(name for at, name in enumerate(names) if tasks.number(name) != at)
        raise InputError(f"two tasks are named {quote(twice)}")
    return tasks, [tasks.numbers(column) for column in columns]


def _plain(values: Any) -> Any:
    """With Python's numbers for numpy's, which `json` refuses as the keys of a placement."""
    if isinstance(values, np.ndarray):
        return values.tolist()
    return [value.item() if isinstance(value, np.number) else value for value in values]


def _from_networkx(graph: Any, weight: str | None) -> TaskGraph:
    tasks = Tasks(tuple(_plain(graph)))
    edges = list(graph.edges(data=True))
    sources, targets = (tasks.numbers(edge[end] for edge in edges) for end in (0, 1))
    weights = None if weight is None else [edge[2].get(weight, 1) for edge in edges]
    if weight is not None and edges and not any(weight in edge[2] for edge in edges):
        if weight != "weight":
            raise InputError(f"no edge has the attribute {quote(weight)}")
        _warn_of_other_weights([attributes for _, _, attributes in edges])
    return from_edges(tasks, sources, targets, weights)


def _warn_of_other_weights(edges: list[dict[Any, Any]]) -> None:
    examples = {name: value for attributes in edges for name, value in attributes.items()}
    names = [name for name in examples if str(name).strip().casefold() == "weight"]
    names += [name for name, value in examples.items() if isinstance(value, Number)]
    if names:
        _logger.warning(
            "no edge has a 'weight', so each counts 1; pass weight=%s, or None", quote(names[0])
        )


def _from_sparse(matrix: Any, weight: str | None) -> TaskGraph:
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"a graph's matrix must be square, not of shape {matrix.shape}")
    tasks = Tasks(range(matrix.shape[0]))
    entries = (matrix.tocsr(copy=True) != 0 if weight is None else matrix).tocoo()
    return from_matrix(tasks, entries.row, entries.col, entries.data)
