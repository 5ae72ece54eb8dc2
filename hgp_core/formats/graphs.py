"""Reading a graph file of any format."""

from collections.abc import Sequence
from typing import get_args

from hgp_core.api import checks
from hgp_core.api.graphs import TaskGraph
from hgp_core.errors import InputError
from hgp_core.formats import recognition
from hgp_core.formats.attribute_list import is_attribute_list, read_attribute_list
from hgp_core.formats.demand_table import add_demands
from hgp_core.formats.edge_table import read_edge_table
from hgp_core.formats.graphml import read_graphml
from hgp_core.formats.matrix_market import read_matrix_market
from hgp_core.formats.metis import read_metis
from hgp_core.formats.recognition import GraphFormat
from hgp_core.formats.scotch import read_scotch
from hgp_core.formats.source import FilePath, Source, read_source


def read_graph(
    path: FilePath,
    *,
    format: GraphFormat | None = None,
    demands: FilePath | None = None,
    resources: Sequence[str] = (),
    weight: str | None = None,
    unweighted: bool = False,
) -> TaskGraph:
    """Read a graph file, with its demands, for `solve` or `score`. It may be gzipped.

    Args:
        path: A METIS, Scotch, Matrix Market, GraphML or CSV file.
        format: By default it is told from the extension, or else from the content.
        demands: A CSV file of tasks and their demands, which replace those of the graph's file.
        resources: The further resources to read, usually `hierarchy.resources`.
        weight: The column or attribute of the edges' weights, if it is not "weight".
        unweighted: Read the file as if it gave no weights, so that each edge in it counts 1.

    Raises:
        InputError: A file is malformed; the message has its line and the cause.
    """
    if format is not None:
        checks.check_choice(format, get_args(GraphFormat), "the format")
    if weight is not None and unweighted:
        raise InputError("an unweighted graph has no weight to choose")
    source = read_source(path)
    if format is None:
        recognition.refuse_unread_formats(source)
    stated = format or recognition.format_by_name(source)
    format = stated or recognition.format_by_content(source)
    try:
        graph = _parse(source, format, resources, weight, unweighted)
    except InputError as error:
        # An edge list of numbers, such as SNAP's, begins like a METIS header.
        if stated or format != "metis" or not recognition.could_be_edge_list(source):
            raise
        source.warn(f"it is read as an edge list; as METIS it would be malformed ({error})")
        format = "csv"
        graph = _parse(source, format, resources, weight, unweighted)
    if demands is None:
        return graph
    return add_demands(graph, read_source(demands), resources, may_add_tasks=format == "csv")


def _parse(
    source: Source,
    format: GraphFormat,
    resources: Sequence[str],
    weight: str | None,
    unweighted: bool,
) -> TaskGraph:
    if format == "csv":
        read = read_attribute_list if is_attribute_list(source) else read_edge_table
        return read(source, weight, unweighted)
    if format == "graphml":
        return read_graphml(source, weight, unweighted, resources)
    if weight is not None:
        raise source.error(None, f"the {format} format has no named weights to choose from")
    if format == "mtx":
        return read_matrix_market(source, unweighted)
    graph = read_metis(source, resources) if format == "metis" else read_scotch(source)
    return graph.unweighted() if unweighted else graph
