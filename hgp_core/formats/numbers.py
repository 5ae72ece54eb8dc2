"""Files of numbers between blanks, read in bulk, yet able to name the line of any of them."""

import contextlib
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hgp_core.api.checks import MAX_AMOUNT, figure, quote
from hgp_core.errors import InputError
from hgp_core.formats.source import Source

NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")

_CHUNK_BYTES = 2**20
_DIGITS_AND_BLANKS = b"0123456789 \t\n\f\v"
_LONGEST_SAFE_INTEGER = 18
_COMMENT = re.compile(rb"[%#][^\n]*")
_COMMENT_LINE = re.compile(rb"^[ \t]*[%#]", re.MULTILINE)
_FILLED_LINE = re.compile(rb"^[ \t]*([^%#\s][^%#\n]*)", re.MULTILINE)


@dataclass(frozen=True)
class Numbers:
    source: Source

    values: NDArray[Any]
    """int64 if all are integers that it can hold, or else float64."""

    lines: NDArray[np.int64]
    """The numbers, from 1, of the lines that are not comments."""

    counts: NDArray[np.int64]
    """How many values each of those lines has."""

    def line_of(self, position: int | np.integer[Any]) -> int:
        row = np.searchsorted(self._ends, position, side="right")
        return int(self.lines[min(row, len(self.lines) - 1)])

    def error(self, position: int | np.integer[Any], cause: str) -> InputError:
        return self.source.error(self.line_of(position), cause)

    def amounts(self, where: NDArray[Any], what: str) -> NDArray[Any]:
        """The values at some positions, or under a mask, none of which may be negative."""
        values = self.values[where]
        self._require(where, (values >= 0) & (values <= MAX_AMOUNT), what, "from 0 to 1e+100")
        return values

    def integers(self, where: NDArray[Any], what: str, least: int, most: int) -> NDArray[np.int64]:
        values = self.values[where]
        valid = (values >= least) & (values <= most)
        if values.dtype.kind == "f":
            valid &= values == np.floor(values)
        self._require(where, valid, what, f"a whole number from {least} to {most}")
        return values.astype(np.int64, copy=False)

    def _require(self, where: NDArray[Any], valid: NDArray[Any], what: str, rule: str) -> None:
        if not valid.all():
            position = (np.flatnonzero(where) if where.dtype == bool else where)[valid.argmin()]
            value = figure(self.values[position].item()).replace(",", "")
            raise self.error(position, f"{what} must be {rule}, not {value}")

    @cached_property
    def _ends(self) -> NDArray[np.int64]:
        return np.cumsum(self.counts)


@dataclass(frozen=True)
class Header:
    """A line that is read before the rest, so that its claims cost no memory."""

    line: int
    words: list[str]

    end: int
    """The offset of the next line."""


def read_header(source: Source, offset: int = 0) -> Header:
    """The first line from `offset` on that is neither blank nor a comment."""
    if not (found := _FILLED_LINE.search(source.content, offset)):
        raise source.error(None, "it ends before its header" if offset else "it is empty")
    end = source.content.find(b"\n", found.end()) + 1 or len(source.content)
    line = source.content.count(b"\n", 0, found.start()) + 1
    return Header(line, found[1][:1000].decode(errors="replace").split(), end)


def header_integers(source: Source, header: Header, lengths: range, shape: str) -> list[int]:
    if len(header.words) not in lengths or not all(map(str.isdecimal, header.words)):
        found = quote(" ".join(header.words))
        raise source.error(header.line, f"expected {shape}, but found {found}")
    return [int(word) for word in header.words]


def read_numbers(source: Source, after: Header | None = None) -> Numbers:
    """Comments run from % or # to the end of the line."""
    line, offset = (1, 0) if after is None else (after.line + 1, after.end)
    values, lines, counts = ([np.empty(0, np.int64)] for _ in range(3))
    for chunk in _chunks(source.content, offset):
        text, comment_rows = _without_comments(chunk)
        row_counts, longest = _count_words(text)
        if row_counts.any():
            values.append(_parse(source, text, line, longest))
        lines.append(np.delete(np.arange(line, line + len(row_counts)), comment_rows))
        counts.append(np.delete(row_counts, comment_rows))
        line += len(row_counts)
    return Numbers(source, np.concatenate(values), np.concatenate(lines), np.concatenate(counts))


def to_number(word: str) -> int | float:
    """Takes what `NUMBER` matches. An integer stays exact if 64 bits can hold it."""
    if len(word) <= 20 and word.lstrip("+-").isdigit() and abs(whole := int(word)) < 2**63:
        return whole
    return float(word)


def _chunks(content: bytes, offset: int) -> Iterator[bytes]:
    while offset < len(content):
        end = content.find(b"\n", offset + _CHUNK_BYTES) + 1 or len(content)
        chunk, offset = content[offset:end], end
        yield chunk if chunk.endswith(b"\n") else chunk + b"\n"


def _without_comments(chunk: bytes) -> tuple[bytes, list[int]]:
    if not chunk.isascii():
        chunk = chunk.replace("\N{NO-BREAK SPACE}".encode(), b" ")
    if b"%" not in chunk and b"#" not in chunk:
        return chunk, []
    rows = [row for row, text in enumerate(chunk.split(b"\n")) if _COMMENT_LINE.match(text)]
    return _COMMENT.sub(b"", chunk), rows


def _count_words(text: bytes) -> tuple[NDArray[np.int64], int]:
    """The number of words on each line, and the length of the longest."""
    codes = np.frombuffer(text, np.uint8)
    in_word = (codes != ord(" ")) & ((codes < ord("\t")) | (codes > ord("\r")))
    edges = np.flatnonzero(np.diff(in_word, prepend=False))
    starts, ends = edges[::2], edges[1::2]
    before_line_end = np.searchsorted(starts, np.flatnonzero(codes == ord("\n")))
    return np.diff(before_line_end, prepend=0), int((ends - starts).max(initial=0))


def _parse(source: Source, text: bytes, first_line: int, longest: int) -> NDArray[Any]:
    """In bulk where that is safe. Word by word is slow, but exact, and finds the line at fault."""
    marks = text.translate(None, _DIGITS_AND_BLANKS)
    if not marks and longest <= _LONGEST_SAFE_INTEGER:
        return np.fromstring(text, np.int64, sep=" ")
    if marks.strip(b"+-") and not marks.translate(None, b"+-.eE"):
        with contextlib.suppress(ValueError):
            return np.fromiter(map(float, text.split()), np.float64)
    numbers = []
    for line, row in enumerate(text.split(b"\n"), start=first_line):
        for word in map(bytes.decode, row.split()):
            if not NUMBER.fullmatch(word):
                raise source.error(line, f"{quote(word)} is not a number")
            numbers.append(to_number(word))
    return np.array(numbers)
