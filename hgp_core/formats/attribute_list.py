"""Edge lists as networkx writes them, with attributes in braces: `a b {'weight': 5}`."""

import io
import re
from array import array
from collections.abc import Iterator

import numpy as np

from hgp_core.api.checks import quote
from hgp_core.api.graphs import TaskGraph, Tasks, from_edges
from hgp_core.formats.cells import AmountColumn
from hgp_core.formats.source import Source
from hgp_core.formats.tables import task_name
from hgp_core.formats.weights import Value, choose_weight

_FIRST_EDGE = re.compile(rb"(?:[ \t]*(?:#[^\n]*)?\n)*+[^\n{]+[ \t,;|]\{(?:'[^\n]*)?\}[ \t]*$", re.M)
_EDGE = re.compile(r"([^{]+)([ \t,;|])\{(.*)\}")
# numpy prints a number as `np.float64(5.0)`.
_ATTRIBUTE = re.compile(r"(?:^|, )'([^']*)': (?:np\.\w+\()?('[^']*'|[^,)]*)")

AttributedEdge = tuple[int, list[str], dict[str, str]]
"""Its line, its ends, and its attributes by their names in lower case."""


def is_attribute_list(source: Source) -> bool:
    return bool(_FIRST_EDGE.match(source.content))


def read_attribute_list(source: Source, weight: str | None, unweighted: bool) -> TaskGraph:
    """As in networkx, an edge without the attribute weighs 1."""
    name = None if unweighted else _weight_attribute(source, weight)
    numbers: dict[str, int] = {}
    ends, weights = array("i"), AmountColumn(source, "the weight")
    for line, names, attributes in _edges(source):
        ends.extend(numbers.setdefault(task_name(end), len(numbers)) for end in names)
        weights.add(attributes.get(name, "1") if name else "1", line)
    values, pairs = weights.values(), np.asarray(ends)
    with source.at(None):
        return from_edges(Tasks(tuple(numbers)), pairs[0::2], pairs[1::2], values)


def _weight_attribute(source: Source, weight: str | None) -> str | None:
    def exists(name: str) -> bool:
        return any(name in found for _, _, found in _edges(source))

    values = (Value(*each, line) for line, _, found in _edges(source) for each in found.items())
    return choose_weight(source, weight, exists, values)


def _edges(source: Source) -> Iterator[AttributedEdge]:
    for line, raw in enumerate(io.BytesIO(source.content), start=1):
        text = raw.decode().strip()
        if not text or text.startswith("#"):
            continue
        edge = _EDGE.fullmatch(text)
        ends = [end.strip() for end in edge[1].split(edge[2]) if end.strip()] if edge else []
        if not edge or len(ends) != 2:
            cause = f"expected two tasks and their attributes in braces, but found {quote(text)}"
            raise source.error(line, cause)
        yield line, ends, {name.casefold(): value for name, value in _ATTRIBUTE.findall(edge[3])}
