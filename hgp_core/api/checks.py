"""Checks of plain values, and the words in which their errors are put."""

import math
import reprlib
from collections.abc import Callable, Collection, Iterable
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hgp_core.errors import InputError

MAX_TASKS = 10_000_000
MAX_EDGES = 100_000_000
MAX_LEAVES = 1_048_576
MAX_LEVELS = 16

# Sums of products of such amounts stay far from the largest float.
MAX_AMOUNT = 1e100

_NUMBERS: Any = float, int, Real

_SHORT = reprlib.Repr()
_SHORT.maxstring = _SHORT.maxother = 80


def quote(value: object) -> str:
    """A user's value for a message: short, on one line and free of control characters."""
    return _SHORT.repr(value.item() if isinstance(value, np.generic) else value)


def figure(value: float) -> str:
    """A number for a message: whole if it is, and without the noise of float sums."""
    if isinstance(value, int) or (abs(value) < 2**53 and value == int(value)):
        return f"{int(value):,}"
    return f"{value:,.12g}"


def plural(count: int, noun: str) -> str:
    several = "leaves" if noun == "leaf" else f"{noun}s"
    return f"{count:,} {noun if count == 1 else several}"


def check_size(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(f"{count:,} {what} are more than the limit of {limit:,}")


def check_choice(value: object, choices: Collection[str], what: str) -> None:
    if not isinstance(value, str) or value not in choices:
        known = ", ".join(choices) or "those that are declared"
        raise InputError(f"{what} must be one of {known}, not {quote(value)}")


def check_kind(value: object, kind: type, what: str) -> None:
    if not isinstance(value, kind):
        raise InputError(f"{what} must be of the type {kind.__name__}, not {quote(value)}")


def listed(values: Any, what: str, kind: type = object) -> list[Any]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"{what} must be a list, not {quote(values)}")
    items = list(values)
    for item in items:
        check_kind(item, kind, f"each of {what}")
    return items


def whole_number(value: object, what: str, least: int = 0) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{what} must be a whole number, {least} or more, not {quote(value)}")
    return int(value)


def amount(value: Any, what: str) -> float:
    """A finite number that is not negative."""
    if not _is_amount(value):
        raise InputError(f"{what} must be a number from 0 to {MAX_AMOUNT:g}, not {quote(value)}")
    return float(value)


def limit(value: Any, what: str) -> float:
    """An amount, or infinity for no limit."""
    return math.inf if isinstance(value, float) and value == math.inf else amount(value, what)


def amounts(values: Any, describe: Callable[[int], str]) -> NDArray[Any]:
    """An array of amounts: int64 if they are integers that it can hold, or else float64."""
    try:
        array = np.asarray(values)
    except ValueError:
        array = np.asarray(values, dtype=object)
    if array.ndim != 1 or array.dtype.kind not in "biuf":
        return np.array([amount(value, describe(at)) for at, value in enumerate(values)])
    whole = array.dtype.kind != "f" and int(array.max(initial=0)) < 2**63
    array = array.astype(np.int64 if whole else np.float64, copy=False)
    if array.size and not (array.min() >= 0 and array.max() <= MAX_AMOUNT):
        at = int(np.argmin((array >= 0) & (array <= MAX_AMOUNT)))
        amount(array[at], describe(at))
    return array


def _is_amount(value: Any) -> bool:
    is_number = isinstance(value, _NUMBERS) and not isinstance(value, bool)
    # Beside one of numpy's short floats, the limit itself would overflow.
    exact = float(value) if isinstance(value, np.floating) else value
    return is_number and bool(0 <= exact <= MAX_AMOUNT)
