"""Scotch source graphs (`.grf`). Only the order of the numbers matters, not their lines."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hgp_core.api import checks
from hgp_core.api.graphs import TaskGraph, Tasks
from hgp_core.formats.adjacency import Arcs, split_arcs
from hgp_core.formats.numbers import Numbers, read_numbers
from hgp_core.formats.source import Source
from hgp_core.problem import Indices

_HEADER_LENGTH = 5
_MAX_LABEL = 2**53


@dataclass(frozen=True)
class _Shape:
    vertices: int
    arcs: int
    base: int
    labels: bool
    edge_weights: bool
    vertex_weights: bool

    @property
    def lead(self) -> int:
        """How many values precede a vertex's neighbours. The last of them is its degree."""
        return self.labels + self.vertex_weights + 1


def read_scotch(source: Source) -> TaskGraph:
    numbers = read_numbers(source)
    shape = _read_shape(numbers)
    starts, degrees = _find_vertices(numbers, shape)
    firsts, seconds = (
        np.concatenate([np.zeros(_HEADER_LENGTH, bool), mask])
        for mask in split_arcs(
            len(numbers.values) - _HEADER_LENGTH,
            starts - _HEADER_LENGTH,
            shape.lead,
            shape.edge_weights,
        )
    )
    tasks, neighbours = _read_ends(
        numbers, shape, starts, seconds if shape.edge_weights else firsts
    )
    graph = Arcs(
        tasks,
        np.repeat(np.arange(shape.vertices, dtype=np.int32), degrees),
        neighbours,
        numbers.amounts(firsts, "an edge's weight")
        if shape.edge_weights
        else np.ones(len(neighbours), np.int64),
        lambda vertex, cause: numbers.error(starts[vertex], cause),
    ).to_graph()
    if len(neighbours) != shape.arcs:
        claim = f"the header claims {shape.arcs:,} arcs, but the file lists {len(neighbours):,}"
        raise numbers.error(2, claim)
    if not shape.vertex_weights:
        return graph
    return replace(graph, demands=numbers.amounts(starts + shape.labels, "a vertex's weight"))


def _read_shape(numbers: Numbers) -> _Shape:
    if len(numbers.values) < _HEADER_LENGTH:
        raise numbers.source.error(
            None, "it ends within its header: version, vertices, arcs, base and flags"
        )
    ranges = {
        "the version": 0,
        "the number of vertices": checks.MAX_TASKS,
        "the number of arcs": 2 * checks.MAX_EDGES,
        "the base": 1,
        "the flags": 111,
    }
    _, vertices, arcs, base, flags = (
        int(numbers.integers(np.array([at]), what, 0, most)[0])
        for at, (what, most) in enumerate(ranges.items())
    )
    return _Shape(vertices, arcs, base, *(digit != "0" for digit in f"{flags:03}"))


def _find_vertices(numbers: Numbers, shape: _Shape) -> tuple[NDArray[Any], list[int]]:
    """Where each vertex's values start, and its degree."""
    starts, degrees = [], []
    at, length, lead = _HEADER_LENGTH, len(numbers.values), shape.lead
    for vertex in range(shape.vertices):
        degree = numbers.values[at + lead - 1].item() if at + lead <= length else 0
        if not 0 <= degree < shape.vertices or degree % 1:
            rule = f"a whole number from 0 to {shape.vertices - 1}"
            raise numbers.error(at + lead - 1, f"a degree must be {rule}, not {degree}")
        starts.append(at)
        degrees.append(int(degree))
        at += lead + int(degree) * (1 + shape.edge_weights)
        if at > length:
            claim = f"the header claims {shape.vertices:,} vertices"
            raise numbers.error(length - 1, f"{claim}, but the file ends after {vertex:,}")
    if at < length:
        raise numbers.error(at, f"the header claims {shape.vertices:,} vertices, but more follows")
    return np.array(starts, np.int64), degrees


def _read_ends(
    numbers: Numbers, shape: _Shape, starts: NDArray[Any], ends: NDArray[np.bool_]
) -> tuple[Tasks, Indices]:
    if not shape.labels:
        names = range(shape.base, shape.base + shape.vertices)
        listed = numbers.integers(ends, "a neighbour", names.start, names.stop - 1)
        return Tasks(names), listed.astype(np.int32) - shape.base
    labels = numbers.integers(starts, "a label", 0, _MAX_LABEL)
    order = np.argsort(labels, kind="stable")
    for vertex in order[1:][np.diff(labels[order]) == 0][:1]:
        raise numbers.error(starts[vertex], f"two vertices have the label {labels[vertex]}")
    listed = numbers.integers(ends, "a neighbour", 0, _MAX_LABEL)
    neighbours = order.take(np.searchsorted(labels[order], listed), mode="clip")
    for arc in np.flatnonzero(labels[neighbours] != listed)[:1]:
        raise numbers.error(np.flatnonzero(ends)[arc], f"no vertex has the label {listed[arc]}")
    return Tasks(tuple(labels.tolist())), neighbours.astype(np.int32)
