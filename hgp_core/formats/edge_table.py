"""CSV edge lists."""

from array import array
from collections.abc import Collection

import numpy as np

from hgp_core.api.checks import quote
from hgp_core.api.graphs import TaskGraph, Tasks, from_edges
from hgp_core.formats.cells import is_number
from hgp_core.formats.source import Source
from hgp_core.formats.tables import Table, task_name

# The headings of each column, best first.
SOURCE = ("source", "from", "src", "sender", "producer", "origin", "u", "node1", "task1")
TARGET = (
    "target",
    "to",
    "dst",
    "dest",
    "destination",
    "receiver",
    "consumer",
    "v",
    "node2",
    "task2",
)
WEIGHT = ("weight", "traffic", "rate", "tuples", "bytes", "volume", "value", "count", "w")


def read_edge_table(source: Source, weight: str | None) -> TaskGraph:
    """Tasks are numbered as they first appear."""
    table = Table(source, [SOURCE, TARGET])
    source_at, target_at, weight_at = _edge_columns(table, weight)
    numbers: dict[str, int] = {}
    sources, targets, weights = array("i"), array("i"), table.amount_column("the weight")
    for line, cells in table.rows():
        sender, receiver = cells[source_at], cells[target_at]
        if not (sender and receiver):
            raise source.error(line, f"the {'target' if sender else 'source'} is missing")
        sources.append(numbers.setdefault(task_name(sender), len(numbers)))
        targets.append(numbers.setdefault(task_name(receiver), len(numbers)))
        if weight_at is not None:
            weights.add(cells[weight_at], line)
    values = None if weight_at is None else weights.values()
    if table.width == 2 and not table.headings and {0, 1}.isdisjoint(sources[1:] + targets[1:]):
        source.warn("the first row is read as an edge; if it is a header, call it source,target")
    _warn_of_odd_names(source, numbers)
    with source.at(None):
        return from_edges(Tasks(tuple(numbers)), np.asarray(sources), np.asarray(targets), values)


def _warn_of_odd_names(source: Source, names: Collection[str]) -> None:
    by_letters: dict[str, str] = {}
    for name in names:
        if (twin := by_letters.setdefault(name.casefold(), name)) != name:
            source.warn(f"{quote(twin)} and {quote(name)} are read as two tasks")
            break
    if marked := next((name for name in names if name[0] in "#%"), None):
        source.warn(f"{quote(marked)} is read as a task; a comment has a blank after its mark")


def _edge_columns(table: Table, weight: str | None) -> tuple[int, int, int | None]:
    line, first = table.first_row or (table.header_line, [])
    source_at, target_at = table.column(SOURCE), table.column(TARGET)
    if source_at is None or target_at is None:
        is_pair = table.width == 2 and not table.starts_with_one_of(["weight"])
        if weight or not (is_pair or (table.width == 3 and is_number(first[2]))):
            raise table.source.error(
                line,
                "expected the header 'source,target,weight', or an edge like 'a,b,5', but found "
                + quote(",".join(first)),
            )
        return 0, 1, 2 if table.width == 3 else None
    if (weight_at := table.column([weight] if weight else WEIGHT)) is not None:
        return source_at, target_at, weight_at
    others = [
        at for at, name in enumerate(table.headings) if name and at not in (source_at, target_at)
    ]
    if weight:
        raise table.source.error(table.header_line, f"no column is named {quote(weight)}")
    return source_at, target_at, table.only_numeric(others, "weight")
