"""Tables with one entry for each subset of the tasks. Bit v of an index stands for task v."""

import time

import numpy as np

from hgp_core.kernels import kernel
from hgp_core.problem import Floats, Graph, Offsets

# About a tenth of a second, after which the clock is read and Ctrl-C is heard.
STEPS_PER_CALL = 50_000_000


def subset_sums(values: np.ndarray) -> np.ndarray:
    """`[subset]`: the sum of its members' values."""
    sums = np.zeros(1, values.dtype)
    for value in values:
        sums = np.concatenate([sums, sums + value])
    return sums


def boundaries(graph: Graph) -> Floats:
    """`[subset]`: the weight that leaves it, built up a task at a time with no subtraction."""
    cuts = np.zeros(1)
    for task in range(graph.task_count):
        edges = slice(graph.offsets[task], graph.offsets[task + 1])
        to_members = subset_sums(
            np.bincount(graph.neighbours[edges], graph.weights[edges], task)[:task]
        )
        cuts = np.concatenate([cuts + to_members, cuts + to_members[::-1]])
    return cuts


def steps_to_join(table: Floats) -> Floats:
    """`[subset]`: how many sums `join` forms with this entry of its second table."""
    sizes = subset_sums(np.ones(len(table).bit_length() - 1))
    return np.where(np.isfinite(table), len(table) / 2**sizes, 0.0)


def join(first: Floats, second: Floats, deadline: float | None) -> Floats:
    """`[subset]`: the least cost of sharing it out between two tables.

    Past the deadline it raises `TimeoutError`.
    """
    joined = np.full(len(first), np.inf)
    parts = np.flatnonzero(np.isfinite(second))
    calls = steps_to_join(second)[parts].cumsum() // STEPS_PER_CALL
    for batch in np.split(parts, np.flatnonzero(np.diff(calls)) + 1):
        if deadline is not None and time.monotonic() >= deadline:
            raise TimeoutError
        _join_parts(first, second, batch, joined)
    return joined


@kernel
def _join_parts(first: Floats, second: Floats, parts: Offsets, joined: Floats) -> None:
    for part in parts:
        rest, cost = (len(first) - 1) ^ part, second[part]
        other = rest
        while True:
            joined[other | part] = min(joined[other | part], first[other] + cost)
            if other == 0:
                break
            other = (other - 1) & rest


def best_part(first: Floats, second: Floats, subset: int) -> int:
    """What the second table takes when the subset is shared out at the least cost."""
    parts = subset_sums(1 << members(subset))
    return int(parts[(first[subset ^ parts] + second[parts]).argmin()])


def members(subset: int) -> Offsets:
    return np.flatnonzero(subset >> np.arange(subset.bit_length()) & 1)
