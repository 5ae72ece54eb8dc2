"""CSV as it is met: any usual separator, with or without a header, perhaps under a title."""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from itertools import islice

from hgp_core.api.checks import plural, quote
from hgp_core.errors import InputError
from hgp_core.formats.cells import AmountColumn, is_number
from hgp_core.formats.source import Source

CsvRow = tuple[int, list[str]]
"""A line's number and its cells."""

_SEPARATORS = "\t;,| "
_ROWS_TO_SNIFF = 30
_SEPARATOR_LINE = re.compile(rb'"?sep=([^\w\n"])"?\n', re.IGNORECASE)
_NOT_AMOUNTS = re.compile(r"id|index|key|label|unnamed\d*|date|time|timestamp|ts|year")
_PROSE = re.compile(r"[-=]>| --? |\w: | and |^from source |(?<!from) to (?!from)", re.IGNORECASE)
_QUALIFIER = re.compile(r"[(\[/].*|(?<=\w)[ _-](?:name|id|task|node)$", re.IGNORECASE)


class CsvTable:
    """The header is the first row that has a heading from each set of `required`."""

    def __init__(self, source: Source, required: Sequence[Collection[str]]) -> None:
        self.source = source
        stated = _SEPARATOR_LINE.match(source.content)
        self._skipped_lines = 1 if stated else 0
        separators = stated[1].decode() if stated else _SEPARATORS
        samples = {separator: self._sample(separator) for separator in separators}
        self.separator, header = _find_header(samples, required)
        self.header_line, self.headings = header or (0, [])
        below = [row for row in samples[self.separator] if row[0] > self.header_line]
        unmarked = [row for row in below if not _is_marked(row[1])]
        first_cells = [cell for _, cells in unmarked for cell in cells[:2]]
        self._is_numbered = bool(first_cells) and all(map(is_number, first_cells))
        self._remarks = set() if header else _leading_remarks(below, unmarked)
        first = next(self._rows_below_header(), None)
        if first is None and header is None:
            raise source.error(None, "it is empty")
        self.first_row: CsvRow | None = first
        self.width = len(self.headings) if header else _filled_width(first[1] if first else [])

    def column(self, headings: Sequence[str]) -> int | None:
        """The column under the first of `headings` that the table has."""
        for wanted in headings:
            found = [
                at
                for at, cell in enumerate(self.headings)
                if heading_key(cell) == heading_key(wanted)
            ]
            exact = [at for at in found if self.headings[at].casefold() == wanted.casefold()]
            if len(found := exact or found) > 1:
                raise self.source.error(self.header_line, f"two columns are named {quote(wanted)}")
            if found:
                return found[0]
        return None

    def only_numeric(self, candidates: list[int], role: str) -> int | None:
        """Where no heading is known, a lone column of numbers is taken, and the user is told."""
        first = self.first_row[1] if self.first_row else []
        numeric = [
            at
            for at in candidates
            if at < len(first) and is_number(first[at]) and could_be_amount(self.headings[at])
        ]
        names = ", ".join(quote(self.headings[at]) for at in numeric or candidates)
        if len(numeric) > 1:
            cause = f"the {role} could be any of {names}: name its column {role!r}"
            raise self.source.error(self.header_line, cause)
        if numeric:
            self.source.warn(f"the column {names} is taken as the {role}")
        elif candidates:
            self.source.warn(f"no column is named {role!r}, and {names} cannot be the {role}")
        return numeric[0] if numeric else None

    def starts_with_one_of(self, headings: Collection[str]) -> bool:
        """Whether the first row is no data after all, but a header that lacks a column."""
        cells = self.first_row[1] if self.first_row else []
        return not set(map(heading_key, headings)).isdisjoint(map(heading_key, cells))

    def has_numbered_header(self) -> bool:
        """Whether the first row is 0, 1 and so on, which is how pandas heads unnamed columns."""
        first = self.first_row[1][: self.width] if self.first_row else []
        return not self.headings and first == list(map(str, range(self.width)))

    def rows(self) -> Iterator[CsvRow]:
        """Each has at least `width` cells, and nothing beyond them."""
        for line, cells in self._rows_below_header():
            if len(cells) < self.width:
                cells += [""] * (self.width - len(cells))
            elif len(cells) > self.width and any(cells[self.width :]):
                found = plural(_filled_width(cells), "field")
                first = self.header_line or (self.first_row or (0,))[0]
                raise self.source.error(line, f"it has {found}, but line {first} has {self.width}")
            yield line, cells

    def amount_column(self, what: str) -> AmountColumn:
        return AmountColumn(self.source, what, separator=self.separator)

    def _is_remark(self, line: int, cells: list[str]) -> bool:
        """A comment without a blank after its mark, told by how little it suits the table."""
        return line in self._remarks or (self._is_numbered and _is_marked(cells))

    def _is_quoted(self, line: int, cells: list[str]) -> bool:
        """Quotes make a name of what would be a comment."""
        return any(cells[1:]) and line in self._lines_with_quoted_marks

    @cached_property
    def _lines_with_quoted_marks(self) -> set[int]:
        lines = enumerate(io.BytesIO(self.source.content), start=1)
        return {line for line, text in lines if text.startswith((b'"#', b'"%'))}

    def _rows_below_header(self) -> Iterator[CsvRow]:
        for line, cells in self._read(self.separator):
            is_data = line > self.header_line and cells != self.headings
            if is_data and (not self._is_remark(line, cells) or self._is_quoted(line, cells)):
                yield line, cells

    def _sample(self, separator: str) -> list[CsvRow]:
        rows: list[CsvRow] = []
        try:
            for row in islice(self._read(separator, comments=True), _ROWS_TO_SNIFF):
                rows.append(row)
        except InputError:
            pass  # A wrong separator breaks good quotes. With the right one, the error recurs.
        return rows

    def _read(self, separator: str, comments: bool = False) -> Iterator[CsvRow]:
        lines = io.TextIOWrapper(io.BytesIO(self.source.content), "utf-8", newline="")
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
        line = 1
        try:
            for raw in reader:
                cells = [cell.strip() for cell in raw]
                wanted = any(cells) and line > self._skipped_lines
                if wanted and (comments or not _is_comment(cells) or self._is_quoted(line, cells)):
                    yield line, cells
                line = reader.line_num + 1
        except csv.Error as error:
            raise self.source.error(line, f"a quotation mark is out of place ({error})") from None


def task_name(text: str) -> str:
    """Editors differ in whether an accented letter is one character or two."""
    return text if text.isascii() else unicodedata.normalize("NFC", text)


def could_be_amount(heading: str) -> bool:
    """Ids and times are numbers too."""
    is_id = re.search(r"[ _-](id|label)$", heading, re.IGNORECASE)
    return not (is_id or _NOT_AMOUNTS.fullmatch(heading_key(heading)))


def _is_marked(cells: list[str]) -> bool:
    return cells[0].startswith(("#", "%"))


def _leading_remarks(sample: list[CsvRow], unmarked: list[CsvRow]) -> set[int]:
    """The marked lines above the first row that are not as wide as it."""
    if not unmarked:
        return set()
    first_line, first = unmarked[0]
    above = (row for row in sample if row[0] < first_line)
    return {line for line, cells in above if _filled_width(cells) != _filled_width(first)}


def _is_comment(cells: list[str]) -> bool:
    """A task may be named "#general", so a comment has a blank after its mark, or one field."""
    return _is_marked(cells) and (cells[0][1:2] in " #%" or not any(cells[1:]))


def heading_key(heading: str) -> str:
    """A heading without its case, its punctuation, its unit and a last word such as "name"."""
    return re.sub(r"[\W_]", "", _QUALIFIER.sub("", heading)).casefold()


def _filled_width(cells: list[str]) -> int:
    return max((at + 1 for at, cell in enumerate(cells) if cell), default=0)


def _find_header(
    samples: dict[str, list[CsvRow]], required: Sequence[Collection[str]]
) -> tuple[str, CsvRow | None]:
    separator = max(samples, key=lambda candidate: _regularity(candidate, samples[candidate]))
    wanted = [set(map(heading_key, headings)) for headings in required]
    sample = samples[separator]
    for line, cells in sample:
        is_comment = _is_comment(cells)
        cells = cells[1:] if separator == " " and cells[0] in ("#", "%") else cells
        is_header = all(keys & set(map(heading_key, cells)) for keys in wanted)
        if is_header and not (is_comment and _is_prose(cells, sample)):
            return separator, (line, cells)
        # Whatever stands above a header is a title, and no title is as wide as the table.
        if not (is_comment or is_header) and _looks_like_data(cells, sample):
            break
    return separator, None


def _is_prose(comment: list[str], sample: list[CsvRow]) -> bool:
    """numpy and SNAP write the header as a comment, but "# source -> target" heads no columns."""
    widths = [_filled_width(cells) for _, cells in sample if not _is_comment(cells)]
    if widths and _filled_width(comment) > max(widths):
        return True
    return bool(_PROSE.search(" ".join(comment).lstrip("#% ")))


def _looks_like_data(cells: list[str], sample: list[CsvRow]) -> bool:
    usual = Counter(_filled_width(row) for _, row in sample).most_common(1)[0][0]
    return sum(map(bool, cells)) == usual > 1 and not cells[0].endswith(":")


def _regularity(separator: str, sample: list[CsvRow]) -> float:
    """The number of rows of the most usual width. Blanks separate only if little else does."""
    widths = Counter(len(cells) for _, cells in sample if len(cells) > 1 and not _is_comment(cells))
    return max(widths.values(), default=0) * (0.3 if separator == " " else 1)
