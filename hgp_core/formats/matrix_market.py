"""Matrix Market files. An entry off the diagonal is the traffic from its row to its column."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hgp_core.api import checks
from hgp_core.api.checks import plural
from hgp_core.api.graphs import TaskGraph, Tasks, edge_keys, from_edges, from_matrix
from hgp_core.formats.numbers import Header, Numbers, header_integers, read_header, read_numbers
from hgp_core.formats.source import Source

BANNER = re.compile(rb"\s*%%?MatrixMarket[ \t]+matrix[ \t]+(\S+)[ \t]+(\S+)[ \t]+(\S+)", re.I)

Entries = tuple[NDArray[Any], NDArray[Any], NDArray[Any] | None]
"""Rows, columns, and where the values are among the file's numbers."""


def read_matrix_market(source: Source, unweighted: bool) -> TaskGraph:
    storage, field, symmetry = _read_banner(source)
    header = read_header(source)
    size, count = _read_size(source, header, storage == "array", symmetry == "symmetric")
    numbers = read_numbers(source, header)
    if storage == "array":
        _check_count(numbers, header, count, len(numbers.values))
        rows, columns, positions = _array_entries(size, symmetry == "symmetric")
    else:
        _check_count(numbers, header, count, int(np.count_nonzero(numbers.counts)))
        rows, columns, positions = _coordinate_entries(numbers, size, field == "pattern")
    off = rows != columns
    weights = None if positions is None else _read_weights(numbers, positions[off], unweighted)
    tasks = Tasks(range(1, size + 1))
    if symmetry == "general":
        return from_matrix(tasks, rows[off], columns[off], weights)
    _check_one_triangle(numbers, rows, columns)
    return from_edges(tasks, rows[off], columns[off], weights)


def _read_weights(numbers: Numbers, positions: NDArray[Any], unweighted: bool) -> NDArray[Any]:
    values = numbers.values[positions]
    if unweighted:
        return (values != 0).astype(np.int64)
    for position in positions[values < 0][:1]:
        cause = "an edge's weight cannot be negative; --unweighted reads the matrix's pattern"
        raise numbers.error(position, cause)
    return numbers.amounts(positions, "an edge's weight")


def _read_banner(source: Source) -> tuple[str, str, str]:
    if not (banner := BANNER.match(source.content)):
        raise source.error(
            1, "expected a line like '%%MatrixMarket matrix coordinate real general'"
        )
    storage, field, symmetry = (word.decode().lower() for word in banner.groups())
    fields = ("real", "double", "integer", "unsigned-integer", "pattern")
    with source.at(source.content.count(b"\n", 0, banner.end()) + 1):
        checks.check_choice(storage, ("coordinate", "array"), "the layout")
        checks.check_choice(field, fields[:-1] if storage == "array" else fields, "the field")
        checks.check_choice(symmetry, ("general", "symmetric"), "the symmetry")
    return storage, field, symmetry


def _read_size(source: Source, header: Header, dense: bool, symmetric: bool) -> tuple[int, int]:
    """The number of rows, and that of the entries to come."""
    length, shape = (2, "'rows columns'") if dense else (3, "'rows columns entries'")
    rows, columns, *entries = header_integers(source, header, range(length, length + 1), shape)
    if rows != columns:
        raise source.error(header.line, f"a graph's matrix must be square, not {rows} × {columns}")
    count = entries[0] if entries else rows * (rows + 1) // 2 if symmetric else rows * rows
    with source.at(header.line):
        checks.check_size(rows, checks.MAX_TASKS, "rows")
        checks.check_size(count, checks.MAX_EDGES, "entries")
    return rows, count


def _check_count(numbers: Numbers, header: Header, claimed: int, found: int) -> None:
    if claimed != found:
        cause = f"{claimed:,} entries are announced, but the file has {found:,}"
        raise numbers.source.error(header.line, cause)


def _array_entries(size: int, symmetric: bool) -> Entries:
    # Values run down the columns.
    columns, rows = np.triu_indices(size) if symmetric else np.divmod(np.arange(size**2), size)
    return rows, columns, np.arange(len(rows))


def _coordinate_entries(numbers: Numbers, size: int, pattern: bool) -> Entries:
    width = 2 if pattern else 3
    for row in np.flatnonzero((numbers.counts != 0) & (numbers.counts != width))[:1]:
        cause = f"an entry has {plural(width, 'number')}, not {numbers.counts[row]}"
        raise numbers.source.error(numbers.lines[row], cause)
    starts = np.arange(0, len(numbers.values), width)
    rows = numbers.integers(starts, "a row", 1, size).astype(np.int32) - 1
    columns = numbers.integers(starts + 1, "a column", 1, size).astype(np.int32) - 1
    return rows, columns, None if pattern else starts + 2


def _check_one_triangle(numbers: Numbers, rows: NDArray[Any], columns: NDArray[Any]) -> None:
    upper, lower = np.flatnonzero(rows < columns), rows > columns
    if not upper.size:
        return
    mirrored = np.isin(
        edge_keys(rows[upper], columns[upper]), edge_keys(columns[lower], rows[lower])
    )
    for entry in upper[mirrored][:1]:
        pair = f"{rows[entry] + 1} and {columns[entry] + 1}"
        raise numbers.source.error(
            numbers.lines[numbers.counts > 0][entry],
            f"a symmetric matrix lists each pair once, but this one lists {pair} both ways",
        )
