"""METIS graph files: a header `n m [fmt [ncon]]`, then a line for each vertex."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hgp_core.api import checks
from hgp_core.api.checks import plural
from hgp_core.api.graphs import TaskGraph, Tasks
from hgp_core.formats.adjacency import Arcs, split_arcs
from hgp_core.formats.numbers import Header, Numbers, header_integers, read_header, read_numbers
from hgp_core.formats.source import Source

_MAX_VERTEX_WEIGHTS = 64


@dataclass(frozen=True)
class _Shape:
    vertices: int
    edges: int
    sizes: int
    vertex_weights: int
    edge_weights: bool

    @property
    def lead(self) -> int:
        """How many values precede a vertex's neighbours."""
        return self.sizes + self.vertex_weights


def read_metis(source: Source, resources: Sequence[str]) -> TaskGraph:
    """A vertex's first weight is its demand, and the others are the `resources`, in order."""
    header = read_header(source)
    shape = _read_shape(source, header)
    arcs, columns = _read_vertices(read_numbers(source, header), shape)
    graph = arcs.to_graph()
    if len(arcs.owners) != 2 * shape.edges:
        raise source.error(
            header.line,
            f"the header claims {plural(shape.edges, 'edge')}, "
            f"but the file lists {len(arcs.owners) // 2:,}",
        )
    if (unused := len(columns) - 1 - len(resources)) > 0:
        source.warn(f"nothing limits the last {plural(unused, 'weight')} of each vertex")
    further = dict(zip(resources, columns[1:], strict=False))
    return replace(graph, demands=columns[0] if columns else None, resources=further)


def _read_shape(source: Source, header: Header) -> _Shape:
    expected = "a METIS header, 'vertices edges [format [weights]]'"
    vertices, edges, code, count = (*header_integers(source, header, range(2, 5), expected), 0, 0)[
        :4
    ]
    with source.at(header.line):
        checks.check_size(vertices, checks.MAX_TASKS, "vertices")
        checks.check_size(edges, checks.MAX_EDGES, "edges")
        checks.check_size(count, _MAX_VERTEX_WEIGHTS, "weights for each vertex")
    if code > 111 or set(str(code)) - {"0", "1"}:
        raise source.error(header.line, f"the format must be up to three binary digits, not {code}")
    sizes, weighted, edge_weights = map(int, f"{code:03}")
    if count > 1 and not weighted:
        raise source.error(
            header.line,
            f"{count} weights for each vertex are announced, but format {code} has none",
        )
    return _Shape(vertices, edges, sizes, weighted * max(count, 1), bool(edge_weights))


def _read_vertices(numbers: Numbers, shape: _Shape) -> tuple[Arcs, list[NDArray[Any]]]:
    rows = _vertex_rows(numbers, shape)
    counts, lines, source = numbers.counts[rows], numbers.lines[rows], numbers.source
    if lacking := shape.vertices - len(rows):
        source.warn(f"it ends {plural(lacking, 'line')} early; those vertices have no neighbours")
        counts = np.pad(counts, (0, lacking))
        lines = np.pad(lines, (0, lacking), constant_values=lines.max(initial=1))
    degrees, odd = np.divmod(counts - shape.lead, 1 + shape.edge_weights)
    for vertex in np.flatnonzero((degrees < 0) | (odd != 0))[:1]:
        lack = "a size or a weight" if degrees[vertex] < 0 else "a neighbour or an edge's weight"
        raise source.error(
            lines[vertex], f"vertex {vertex + 1} lacks {lack} that the format promises"
        )
    starts = np.cumsum(counts) - counts
    columns = [numbers.amounts(starts + at, "a vertex's weight") for at in range(shape.lead)]
    firsts, seconds = split_arcs(len(numbers.values), starts, shape.lead, shape.edge_weights)
    neighbours = numbers.integers(firsts, "a neighbour", 1, shape.vertices).astype(np.int32) - 1
    arcs = Arcs(
        Tasks(range(1, shape.vertices + 1)),
        np.repeat(np.arange(shape.vertices, dtype=np.int32), degrees),
        neighbours,
        numbers.amounts(seconds, "an edge's weight")
        if shape.edge_weights
        else np.ones(len(neighbours), np.int64),
        lambda vertex, cause: source.error(lines[vertex], cause),
    )
    return arcs, columns[shape.sizes :]


def _vertex_rows(numbers: Numbers, shape: _Shape) -> NDArray[Any]:
    """A blank line is a vertex without neighbours, unless the vertices are all there without it.

    Editors remove blank lines at the end, so those may be missing if every edge is there.
    """
    filled = np.flatnonzero(numbers.counts)
    rows = filled if shape.lead or len(filled) == shape.vertices else np.arange(len(numbers.counts))
    claim = (
        f"the header claims {shape.vertices:,} {'vertex' if shape.vertices == 1 else 'vertices'}"
    )
    has_every_edge = len(numbers.values) == 2 * shape.edges * (1 + shape.edge_weights) > 0
    if len(rows) < shape.vertices and (shape.lead or not has_every_edge):
        last = int(numbers.lines[-1]) if len(numbers.lines) else 1
        raise numbers.source.error(last, f"{claim}, but the file ends after {len(rows):,}")
    beyond = rows[shape.vertices :]
    for row in beyond[numbers.counts[beyond] > 0][:1]:
        raise numbers.source.error(numbers.lines[row], f"{claim}, but here is one more")
    return rows[: shape.vertices]
