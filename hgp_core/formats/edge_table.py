"""CSV edge lists."""

import re
from array import array
from collections.abc import Collection
from dataclasses import replace
from itertools import islice, takewhile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hgp_core.api.checks import quote
from hgp_core.api.graphs import TaskGraph, Tasks, from_edges
from hgp_core.formats.cells import is_number
from hgp_core.formats.source import Source
from hgp_core.formats.tables import CsvTable, task_name
from hgp_core.formats.weights import WEIGHT

# The headings of each column, best first.
SOURCE = (
    "source",
    "from",
    "src",
    "sender",
    "producer",
    "origin",
    "u",
    "node1",
    "task1",
    "fromnodeid",
)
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
    "tonodeid",
)

# Three zeros may be a group of thousands.
_WHOLE_NUMBER = re.compile(r"(-?[0-9]+)(?:[.,](?!000$)0+)?")
_BLANK_AFTER_A_NUMBERED_END = re.compile(rb"^(?:[0-9]+\t+)?[0-9]+ +[0-9][-+.eE0-9 \t]*$", re.M)
# Seconds since 1970, from 1990 to 2040.
_EARLIEST_TIME, _LATEST_TIME = 6.3e8, 2.2e9


def read_edge_table(source: Source, weight: str | None, unweighted: bool) -> TaskGraph:
    """Tasks are numbered as they first appear."""
    table = _read_table(source)
    source_at, target_at, weight_at = _edge_columns(table, weight, unweighted)
    numbers: dict[str, int] = {}
    ends, weights = array("i"), table.amount_column("the weight")
    for line, cells in islice(table.rows(), int(_skips_numbered_header(table)), None):
        sender, receiver = cells[source_at], cells[target_at]
        if not (sender and receiver):
            raise source.error(line, f"the {'target' if sender else 'source'} is missing")
        ends.append(numbers.setdefault(task_name(sender), len(numbers)))
        ends.append(numbers.setdefault(task_name(receiver), len(numbers)))
        if weight_at is not None:
            weights.add(cells[weight_at], line)
    values = None if weight_at is None else weights.values()
    names, pairs = _join_spellings(source, tuple(numbers), np.asarray(ends))
    if not table.headings:
        _warn_of_unnamed_columns(table, names, pairs, values)
    _warn_of_odd_names(source, names)
    with source.at(None):
        return from_edges(Tasks(names), pairs[0::2], pairs[1::2], values)


def _read_table(source: Source) -> CsvTable:
    """Lists of numbers, such as KONECT's, may separate by tabs and by blanks alike."""
    table = CsvTable(source, [SOURCE, TARGET])
    if table.headings or table.separator not in "\t " or b"\t" not in source.content:
        return table
    if table.separator == " " or _BLANK_AFTER_A_NUMBERED_END.search(source.content):
        by_blanks = replace(source, content=source.content.replace(b"\t", b" "))
        return CsvTable(by_blanks, [SOURCE, TARGET])
    return table


def _edge_columns(
    table: CsvTable, weight: str | None, unweighted: bool
) -> tuple[int, int, int | None]:
    source_at, target_at = table.column(SOURCE), table.column(TARGET)
    if source_at is None or target_at is None:
        _check_unnamed_columns(table, weight)
        return 0, 1, None if table.width == 2 or unweighted else 2
    if unweighted:
        return source_at, target_at, None
    if (weight_at := table.column([weight] if weight else WEIGHT)) is not None:
        return source_at, target_at, weight_at
    others = [
        at for at, name in enumerate(table.headings) if name and at not in (source_at, target_at)
    ]
    if weight:
        raise table.source.error(table.header_line, f"no column is named {quote(weight)}")
    return source_at, target_at, table.only_numeric(others, "weight")


def _check_unnamed_columns(table: CsvTable, weight: str | None) -> None:
    """They are source and target, then perhaps the weight, and then perhaps a time."""
    line, first = table.first_row or (table.header_line, [])
    numeric = all(map(is_number, first[2 : table.width]))
    fits = 2 <= table.width <= 4 and numeric and all(first[:2])
    if weight or not fits or (table.width == 2 and table.starts_with_one_of(["weight"])):
        raise table.source.error(
            line,
            "expected the header 'source,target,weight', or an edge like 'a,b,5', but found "
            + quote(",".join(first)),
        )


def _skips_numbered_header(table: CsvTable) -> bool:
    """Above numbered tasks, such a row is an edge."""
    rows = [cells[: table.width] for _, cells in islice(table.rows(), 2)]
    if len(rows) < 2 or not table.has_numbered_header():
        return False
    is_header = not any(map(is_number, rows[1][:2]))
    # Most lists of SNAP's kind begin with the edge from 0 to 1.
    if is_header or table.separator in ",;" or (table.separator == "\t" and table.width > 2):
        role = "a header" if is_header else "an edge; if it is a header, remove it"
        table.source.warn(f"the first row, {quote(','.join(rows[0]))}, is read as {role}")
    return is_header


def _join_spellings(
    source: Source, names: tuple[str, ...], ends: NDArray[Any]
) -> tuple[tuple[str, ...], NDArray[Any]]:
    """pandas writes 2 as 2.0 in a column that once had a gap, and as 2 in the other."""
    whole = [found[1] for found in takewhile(bool, map(_WHOLE_NUMBER.fullmatch, names)) if found]
    decimal = [(name, plain) for name, plain in zip(names, whole, strict=False) if name != plain]
    if len(whole) < len(names) or len(decimal) in (0, len(names)):
        return names, ends
    source.warn(f"{quote(decimal[0][0])} is read as {quote(decimal[0][1])}, and so on")
    numbers: dict[str, int] = {}
    joined = [numbers.setdefault(name, len(numbers)) for name in whole]
    return tuple(numbers), np.array(joined, np.int32)[ends]


def _warn_of_unnamed_columns(
    table: CsvTable, names: tuple[str, ...], ends: NDArray[Any], weights: NDArray[Any] | None
) -> None:
    warn = table.source.warn
    if table.width == 2 and not any(map(is_number, names[:2])) and not (ends[2:] < 2).any():
        warn("the first row is read as an edge; if it is a header, call it source,target")
    if table.width == 4:
        warn("the third column is read as the weight, and the fourth is ignored")
    if weights is not None and ((weights > _EARLIEST_TIME) & (weights < _LATEST_TIME)).all():
        warn("the third column is read as the weight; if it holds times, pass --unweighted")


def _warn_of_odd_names(source: Source, names: Collection[str]) -> None:
    by_letters: dict[str, str] = {}
    for name in names:
        if (twin := by_letters.setdefault(name.casefold(), name)) != name:
            source.warn(f"{quote(twin)} and {quote(name)} are read as two tasks")
            break
    if marked := next((name for name in names if name[0] in "#%"), None):
        source.warn(f"{quote(marked)} is read as a task; a comment has a blank after its mark")
