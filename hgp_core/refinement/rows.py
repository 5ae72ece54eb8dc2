"""Select and merge the rows of sparse matrices."""

import numpy as np

from hgp_core.kernels import kernel
from hgp_core.problem import Floats, Indices, Offsets
from hgp_core.refinement.records import NONE, Rows


def no_rows(count: int) -> Rows:
    return Rows(np.zeros(count + 1, np.int64), np.empty(0, np.int32), np.empty(0))


def row_of_entries(rows: Rows) -> Indices:
    return np.repeat(np.arange(len(rows.offsets) - 1, dtype=np.int32), np.diff(rows.offsets))


def row_sums(rows: Rows, power: int) -> Floats:
    sums = np.add.reduceat(np.append(rows.values**power, 0.0), rows.offsets[:-1])
    return np.where(rows.offsets[1:] > rows.offsets[:-1], sums, 0.0)


def merge_rows(
    rows: Rows, members: Indices, starts: Indices, renamed: Indices, *, drop_loops: bool = False
) -> Rows:
    """Make row i the sum of the rows `members[starts[i] : starts[i + 1]]`.

    Column j becomes `renamed[j]`, or is dropped if that is `NONE`.
    """
    if not len(rows.columns):
        return no_rows(len(starts) - 1)
    bound = (rows.offsets[members + 1] - rows.offsets[members]).sum()
    merged = Rows(np.zeros(len(starts), np.int64), np.empty(bound, np.int32), np.empty(bound))
    written_at = np.full(renamed.max(initial=0) + 1, NONE, np.int64)
    end = _merge(rows, members, starts, renamed, drop_loops, written_at, merged)
    return Rows(merged.offsets, merged.columns[:end], merged.values[:end])


@kernel
def _merge(
    rows: Rows,
    members: Indices,
    starts: Indices,
    renamed: Indices,
    drop_loops: bool,
    written_at: Offsets,
    merged: Rows,
) -> int:
    end = 0
    for row in range(len(starts) - 1):
        for index in range(starts[row], starts[row + 1]):
            member = members[index]
            for entry in range(rows.offsets[member], rows.offsets[member + 1]):
                column = renamed[rows.columns[entry]]
                if column == NONE or (drop_loops and column == row):
                    continue
                if written_at[column] >= merged.offsets[row]:
                    merged.values[written_at[column]] += rows.values[entry]
                else:
                    written_at[column] = end
                    merged.columns[end] = column
                    merged.values[end] = rows.values[entry]
                    end += 1
        merged.offsets[row + 1] = end
    return end
