"""Sparse matrices that kernels can take, and the selecting and merging of their rows."""

from typing import NamedTuple

import numpy as np

from hgp_core.kernels import kernel
from hgp_core.problem import Floats, Indices, Offsets

NONE = -1


class Rows(NamedTuple):
    """A sparse matrix in CSR form."""

    offsets: Offsets
    columns: Indices
    values: Floats


def no_rows(count: int) -> Rows:
    return Rows(np.zeros(count + 1, np.int64), np.empty(0, np.int32), np.empty(0))


def totals(bins: Indices | Offsets, amounts: Floats, count: int = 0) -> Floats:
    """The sum of the amounts in each bin, of which there are at least `count`."""
    return np.asarray(np.bincount(bins, amounts, count), np.float64)


def row_of_entries(rows: Rows) -> Indices:
    return np.repeat(np.arange(len(rows.offsets) - 1, dtype=np.int32), np.diff(rows.offsets))


def select_rows(rows: Rows, chosen: Indices, renamed: Indices) -> Rows:
    """Column j becomes `renamed[j]`, or is dropped if that is `NONE`."""
    one_each = np.arange(len(chosen) + 1, dtype=np.int32)
    return merge_rows(rows, chosen, one_each, renamed, False)


@kernel
def merge_rows(
    rows: Rows, members: Indices, starts: Indices, renamed: Indices, drop_loops: bool
) -> Rows:
    """Make row i the sum of the rows `members[starts[i] : starts[i + 1]]`, with columns renamed."""
    bound = 0
    for member in members:
        bound += rows.offsets[member + 1] - rows.offsets[member]
    width = 0
    for column in renamed:
        width = max(width, column + 1)
    offsets, columns, values = (
        np.zeros(len(starts), np.int64),
        np.empty(bound, np.int32),
        np.empty(bound, np.float64),
    )
    written_until = np.zeros(width, np.int64)  # one past the column's latest entry
    end = 0
    for row in range(len(starts) - 1):
        for index in range(starts[row], starts[row + 1]):
            member = members[index]
            for entry in range(
                np.uint64(rows.offsets[member]), np.uint64(rows.offsets[member + 1])
            ):
                column = renamed[np.uint32(rows.columns[entry])]
                if column == NONE or (drop_loops and column == row):
                    continue
                if written_until[column] > offsets[row]:
                    values[written_until[column] - 1] += rows.values[entry]
                else:
                    columns[end], values[end] = column, rows.values[entry]
                    end += 1
                    written_until[column] = end
        offsets[row + 1] = end
    return Rows(offsets, columns[:end], values[:end])
