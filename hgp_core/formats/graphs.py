"""Telling a graph file's format, and reading it."""

import re
from collections.abc import Sequence
from typing import Literal, get_args

from hgp_core.api import checks
from hgp_core.api.graphs import TaskGraph
from hgp_core.formats.demand_table import add_demands
from hgp_core.formats.edge_table import read_edge_table
from hgp_core.formats.graphml import read_graphml
from hgp_core.formats.matrix_market import BANNER, read_matrix_market
from hgp_core.formats.metis import read_metis
from hgp_core.formats.numbers import read_header
from hgp_core.formats.scotch import read_scotch
from hgp_core.formats.source import FilePath, Source, read_source, suffix

GraphFormat = Literal["metis", "scotch", "mtx", "graphml", "csv"]

_FORMAT_OF_SUFFIX: dict[str, GraphFormat] = {
    ".graph": "metis",
    ".metis": "metis",
    ".grf": "scotch",
    ".mtx": "mtx",
    ".graphml": "graphml",
    ".csv": "csv",
    ".tsv": "csv",
    ".edges": "csv",
    ".edgelist": "csv",
}


def read_graph(
    path: FilePath,
    *,
    format: GraphFormat | None = None,
    demands: FilePath | None = None,
    resources: Sequence[str] = (),
    weight: str | None = None,
) -> TaskGraph:
    """Read a graph file, with its demands, for `solve` or `score`. It may be gzipped.

    Args:
        path: A METIS, Scotch, Matrix Market, GraphML or CSV file.
        format: By default it is told from the extension, or else from the content.
        demands: A CSV file of tasks and their demands, which replace those of the graph's file.
        resources: The further resources to read, usually `hierarchy.resources`.
        weight: The CSV column or GraphML attribute of the edges' weights, if it is not "weight".

    Raises:
        InputError: A file is malformed; the message has its line and the cause.
    """
    if format is not None:
        checks.check_choice(format, get_args(GraphFormat), "the format")
    source = read_source(path)
    format = format or _FORMAT_OF_SUFFIX.get(suffix(path)) or _recognise(source)
    graph = _parse(source, format, resources, weight)
    if demands is None:
        return graph
    return add_demands(graph, read_source(demands), resources, may_add_tasks=format == "csv")


def _parse(
    source: Source, format: GraphFormat, resources: Sequence[str], weight: str | None
) -> TaskGraph:
    if format == "csv":
        return read_edge_table(source, weight)
    if format == "graphml":
        return read_graphml(source, weight, resources)
    if weight is not None:
        raise source.error(None, f"the {format} format has no named weights to choose from")
    if format == "metis":
        return read_metis(source, resources)
    return read_scotch(source) if format == "scotch" else read_matrix_market(source)


def _recognise(source: Source) -> GraphFormat:
    if BANNER.match(source.content):
        return "mtx"
    if re.match(rb"\s*<", source.content):
        return "graphml"
    words = read_header(source).words
    if words == ["0"]:
        return "scotch"
    return "metis" if all(map(str.isdecimal, words)) else "csv"
