"""The formats that list each vertex's neighbours, and so must list every edge from both ends."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hgp_core.api.checks import figure
from hgp_core.api.graphs import TaskGraph, Tasks, edge_keys, from_edges
from hgp_core.errors import InputError
from hgp_core.problem import Indices


@dataclass(frozen=True)
class Arcs:
    tasks: Tasks
    owners: Indices
    neighbours: Indices
    weights: NDArray[Any]

    blame: Callable[[int, str], InputError]
    """Makes the error for a cause that lies on a vertex's line."""

    def to_graph(self) -> TaskGraph:
        for loop in np.flatnonzero(self.owners == self.neighbours)[:1]:
            raise self._error(self.owners[loop], self.owners[loop], "{0} lists itself")
        keys, weights = self._sorted_half(self.owners, self.neighbours)
        back_keys, back_weights = self._sorted_half(self.neighbours, self.owners)
        self._check_pairing(keys, back_keys)
        for at in np.flatnonzero(weights != back_weights)[:1]:
            here, there = figure(back_weights[at].item()), figure(weights[at].item())
            cause = f"{{0}} gives its edge to {{1}} the weight {here}, but {{1}} gives it {there}"
            lower, upper = _ends(keys[at])
            raise self._error(upper, lower, cause)
        return from_edges(self.tasks, (keys >> 32).astype(np.int32), keys.astype(np.int32), weights)

    def _sorted_half(self, lower: Indices, upper: Indices) -> tuple[NDArray[Any], NDArray[Any]]:
        half = lower < upper
        keys = edge_keys(lower[half], upper[half])
        order = np.argsort(keys, kind="stable")
        keys = keys[order]
        for at in np.flatnonzero(keys[1:] == keys[:-1])[:1]:
            arc = np.flatnonzero(half)[order[at]]
            raise self._error(self.owners[arc], self.neighbours[arc], "{0} lists {1} twice")
        return keys, self.weights[half][order]

    def _check_pairing(self, keys: NDArray[Any], back_keys: NDArray[Any]) -> None:
        if not np.array_equal(keys, back_keys):
            key = np.setxor1d(keys, back_keys, assume_unique=True)[0]
            lower, upper = _ends(key)
            owner, neighbour = (lower, upper) if key in keys else (upper, lower)
            raise self._error(owner, neighbour, "{0} lists {1}, but {1} does not list {0}")

    def _error(self, owner: Any, neighbour: Any, cause: str) -> InputError:
        names = (f"vertex {self.tasks.names[end]}" for end in (owner, neighbour))
        return self.blame(int(owner), cause.format(*names))


def _ends(key: Any) -> tuple[int, int]:
    return divmod(int(key), 2**32)


def split_arcs(
    length: int, starts: NDArray[Any], lead: int, weighted: bool
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Masks of each arc's first and second value, past the `lead` values of each vertex."""
    firsts = np.ones(length, bool)
    for column in range(lead):
        firsts[starts + column] = False
    seconds = np.zeros(length, bool)
    if weighted:
        seconds[firsts] = np.tile([False, True], np.count_nonzero(firsts) // 2)
    return firsts & ~seconds, seconds
