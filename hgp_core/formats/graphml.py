"""GraphML. It is read from the XML parser's events, since those alone carry line numbers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any
from xml.parsers import expat

import numpy as np
from numpy.typing import NDArray

from hgp_core.api.checks import quote
from hgp_core.api.graphs import TaskGraph, Tasks, from_edges
from hgp_core.errors import InputError
from hgp_core.formats.cells import AmountColumn
from hgp_core.formats.demand_table import DEMAND
from hgp_core.formats.source import Source
from hgp_core.formats.tables import task_name
from hgp_core.formats.weights import Value, choose_weight, numeric_attributes

_NAMESPACES = ("", "http://graphml.graphdrawing.org/xmlns")


@dataclass(slots=True)
class _Element:
    """A key, a node or an edge."""

    line: int
    names: tuple[str, ...]

    data: dict[str, tuple[str, int]] = field(default_factory=dict)
    """Text and its line, by the attribute's name in lower case."""


def read_graphml(
    source: Source, weight: str | None, unweighted: bool, resources: Sequence[str]
) -> TaskGraph:
    """Edges have the attribute "weight". Nodes have "demand" or "weight", and the `resources`."""
    document = _Document(source)
    numbers: dict[str, int] = {}
    for number, node in enumerate(document.nodes):
        if numbers.setdefault(node.names[0], number) != number:
            raise source.error(node.line, f"two nodes have the id {quote(node.names[0])}")
    for edge in document.edges:
        for end in edge.names:
            if end not in numbers:
                raise source.error(edge.line, f"no node has the id {quote(end)}")
    weights = None if unweighted else _read_weights(source, document, weight)
    ends = np.array([numbers[end] for edge in document.edges for end in edge.names], np.int32)
    with source.at(None):
        graph = from_edges(Tasks(tuple(numbers)), ends[0::2], ends[1::2], weights)
    demands = document.amounts("node", "demand", 1)
    demands = document.amounts("node", "weight", 1) if demands is None else demands
    if demands is None:
        for name in filter(DEMAND.__contains__, numeric_attributes(document.values("node"))):
            source.warn(f"{quote(name)} is not read as the demand, so every demand is 1")
    further = {name: document.amounts("node", name, 0) for name in resources}
    return replace(
        graph,
        demands=demands,
        resources={name: values for name, values in further.items() if values is not None},
    )


def _read_weights(source: Source, document: "_Document", name: str | None) -> NDArray[Any] | None:
    # Some writers declare a weight whether or not any edge has one.
    exists = partial(document.has if name else document.has_values, "edge")
    name = choose_weight(source, name, exists, document.values("edge"))
    return None if name is None else document.amounts("edge", name, 1)


class _Document:
    def __init__(self, source: Source) -> None:
        self.nodes: list[_Element] = []
        self.edges: list[_Element] = []
        self._source = source
        self._keys: dict[str, _Element] = {}
        self._open: list[_Element] = []
        self._graphs = 0
        self._attribute = ""
        self._text: list[str] = []
        self._parser = expat.ParserCreate("utf-8", " ")
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.CharacterDataHandler = self._text.append
        self._parser.EntityDeclHandler = self._refuse_entity
        content = source.content.lstrip()
        self._lines_skipped = source.content.count(b"\n", 0, len(source.content) - len(content))
        try:
            self._parser.Parse(content, True)
        except expat.ExpatError as error:
            raise self._error(f"the XML is malformed: {expat.ErrorString(error.code)}") from None
        if not self._graphs:
            raise source.error(None, "it has no <graph> element")

    def has(self, kind: str, name: str) -> bool:
        return bool(self._keys_of(kind, name)) or self.has_values(kind, name)

    def has_values(self, kind: str, name: str) -> bool:
        """Some writers declare a key for nodes, and use it on edges too."""
        has_default = any(key.data for key in self._keys_of(kind, name))
        return has_default or any(name in element.data for element in self._elements(kind))

    def amounts(self, kind: str, name: str, fallback: int) -> NDArray[Any] | None:
        """An attribute of all the nodes or all the edges, or None if it is not theirs."""
        name = name.casefold()
        if not self.has(kind, name):
            return None
        keys = self._keys_of(kind, name)
        default = next((key.data[name] for key in keys if key.data), (str(fallback), 0))
        column = AmountColumn(self._source, f"the {name}")
        for element in self._elements(kind):
            column.add(*element.data.get(name, default))
        return column.values()

    def values(self, kind: str) -> Iterator[Value]:
        for element in self._elements(kind):
            yield from (Value(name, *found) for name, found in element.data.items())

    def _keys_of(self, kind: str, name: str) -> list[_Element]:
        return [key for key in self._keys.values() if key.names in ((name, kind), (name, "all"))]

    def _elements(self, kind: str) -> list[_Element]:
        return self.nodes if kind == "node" else self.edges

    @property
    def _line(self) -> int:
        return self._parser.CurrentLineNumber + self._lines_skipped

    def _error(self, cause: str) -> InputError:
        return self._source.error(self._line, cause)

    def _refuse_entity(self, *_: object) -> None:
        raise self._error("it declares an XML entity, which GraphML has no use for")

    def _start(self, qualified: str, attributes: dict[str, str]) -> None:
        self._text.clear()
        match tag := _local(qualified):
            case "graph":
                self._graphs += 1
                if self._graphs > 1:
                    raise self._error("a second or nested graph is not supported")
            case "hyperedge":
                raise self._error("hyperedges are not supported")
            case "key":
                (key,) = self._required(tag, attributes, "id")
                names = attributes.get("attr.name", key).casefold(), attributes.get("for", "all")
                self._keys[key] = _Element(self._line, names)
                self._open.append(self._keys[key])
                self._attribute = names[0]
            case "node":
                self.nodes.append(_Element(self._line, self._required(tag, attributes, "id")))
                self._open.append(self.nodes[-1])
            case "edge":
                ends = self._required(tag, attributes, "source", "target")
                self.edges.append(_Element(self._line, ends))
                self._open.append(self.edges[-1])
            case "data":
                (key,) = self._required(tag, attributes, "key")
                if key not in self._keys:
                    raise self._error(f"no key has the id {quote(key)}")
                self._attribute = self._keys[key].names[0]

    def _end(self, qualified: str) -> None:
        tag = _local(qualified)
        if tag in ("key", "node", "edge"):
            self._open.pop()
        elif tag in ("data", "default") and self._open:
            self._open[-1].data[self._attribute] = "".join(self._text).strip(), self._line

    def _required(self, tag: str, attributes: dict[str, str], *names: str) -> tuple[str, ...]:
        for name in names:
            if name not in attributes:
                raise self._error(f"this <{tag}> has no {name}")
        return tuple(task_name(attributes[name]) for name in names)


def _local(qualified: str) -> str | None:
    """An element's name, or None for one of another vocabulary, such as an editor's."""
    namespace, _, tag = qualified.rpartition(" ")
    return tag if namespace.removesuffix("/graphml") in _NAMESPACES else None
