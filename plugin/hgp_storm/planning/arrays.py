"""The kinds of array that planning uses."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]


def sum_by(groups: Ints, amounts: Floats, count: int) -> Floats:
    # Of no amounts at all, numpy would make integers.
    return np.bincount(groups, amounts, minlength=count).astype(np.float64, copy=False)


def number_names(names: list[str]) -> Ints:
    """Equal names get equal numbers."""
    numbers: dict[str, int] = {}
    return np.array([numbers.setdefault(name, len(numbers)) for name in names], np.int64)
