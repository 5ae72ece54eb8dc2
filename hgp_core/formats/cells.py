"""A column of amounts, spelled as a person or a spreadsheet of any country spells them."""

import re
from array import array
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hgp_core.api.checks import MAX_AMOUNT, quote
from hgp_core.formats.numbers import NUMBER, to_number
from hgp_core.formats.source import Source

_SPACERS = " '’\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}"
_GROUPED = {
    mark: re.compile(
        rf"[+-]?[1-9][0-9]{{0,2}}(?:[{other}{_SPACERS}][0-9]{{3}})+(?:[{mark}][0-9]*)?"
    )
    for mark, other in (".,", ",.")
}
_UNGROUPING = {mark: str.maketrans("", "", other + _SPACERS) for mark, other in (".,", ",.")}


class AmountColumn:
    """Whether the decimal mark is a point or a comma is told from the whole column."""

    def __init__(self, source: Source, what: str, separator: str | None = None) -> None:
        self._source, self._what, self._separator = source, what, separator
        self._spellings: dict[str, int] = {}
        self._first_lines = array("i")
        self._cells = array("i")

    def add(self, text: str, line: int) -> None:
        spelling = self._spellings.setdefault(text, len(self._first_lines))
        if spelling == len(self._first_lines):
            self._first_lines.append(line)
        self._cells.append(spelling)

    def values(self) -> NDArray[Any]:
        texts = list(self._spellings)
        numbers = [_read(text, ".") for text in texts]
        # Semicolons come from countries with a decimal comma, and commas from those without.
        if self._separator == ";" or any("," in text for text in texts):
            numbers = self._choose(texts, numbers, [_read(text, ",") for text in texts])
        for text, line, number in zip(texts, self._first_lines, numbers, strict=True):
            if number is None or not 0 <= number <= MAX_AMOUNT:
                cause = f"must be a number from 0 to 1e+100, not {quote(text)}"
                raise self._source.error(line, f"{self._what} {cause if text else 'is missing'}")
        return np.array(numbers)[np.asarray(self._cells)]

    def _choose(self, texts: list[str], by_point: list[Any], by_comma: list[Any]) -> list[Any]:
        readings = list(zip(texts, self._first_lines, by_point, by_comma, strict=True))
        needs_point = [(text, line) for text, line, a, b in readings if b is None and a is not None]
        needs_comma = [(text, line) for text, line, a, b in readings if a is None and b is not None]
        if needs_point and needs_comma:
            (text, line), (other, other_line) = needs_comma[0], needs_point[0]
            raise self._source.error(
                line,
                f"{self._what} {quote(text)} has a decimal comma, but {quote(other)} on line "
                f"{other_line} has a decimal point",
            )
        if needs_point or needs_comma:
            return by_point if needs_point else by_comma
        for text, line, one, another in readings:
            if one != another and self._separator == ",":
                self._source.warn(f"{self._what} {quote(text)} on line {line} is read as {one}")
                break
            if one != another:
                raise self._source.error(
                    line,
                    f"{self._what} {quote(text)} could be {one} or {another}: leave out the marks "
                    "between thousands, or add a 0 to a fraction",
                )
        return by_point


def is_number(text: str) -> bool:
    return _read(text, ".") is not None or _read(text, ",") is not None


def _read(text: str, decimal_mark: str) -> int | float | None:
    if not text.isdigit() and _GROUPED[decimal_mark].fullmatch(text):
        text = text.translate(_UNGROUPING[decimal_mark])
    elif decimal_mark == "," and "." in text:
        return None
    text = text.replace(decimal_mark, ".")
    return to_number(text) if NUMBER.fullmatch(text) else None
