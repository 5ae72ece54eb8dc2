"""What a JSON text would become, told without building it."""

import re
from dataclasses import dataclass

from pydantic import ValidationError

from hgp_core import InputError
from hgp_storm.model.record import explain

_MAX_DIGITS = 40
_MAX_LISTED_FAULTS = 10_000
_MAX_CAUSE_LENGTH = 300
_DIGITS_AS_ZEROS = bytes.maketrans(b"123456789", b"0" * 9)
_STRING = re.compile(rb'"[^"\\]*+(?:\\.[^"\\]*+)*+"?')


@dataclass(frozen=True)
class Size:
    length: int
    """In bytes."""

    containers: int = 0
    """Objects and lists."""

    values: int = 0

    @staticmethod
    def of(text: bytes) -> "Size":
        """Marks inside strings count too, which errs on the safe side."""
        containers = text.count(b"{") + text.count(b"[")
        return Size(len(text), containers, containers + text.count(b","))

    def __add__(self, other: "Size") -> "Size":
        return Size(
            self.length + other.length,
            self.containers + other.containers,
            self.values + other.values,
        )

    def __mul__(self, times: int) -> "Size":
        return Size(self.length * times, self.containers * times, self.values * times)

    def capped(self, ceiling: "Size") -> "Size":
        return Size(*map(min, vars(self).values(), vars(ceiling).values()))

    def excess(self, limit: "Size") -> str | None:
        for noun, found, most in (
            ("bytes", self.length, limit.length),
            ("objects and lists", self.containers, limit.containers),
            ("values", self.values, limit.values),
        ):
            if found > most:
                return f"{found:,} {noun}, past the limit of {most:,}"
        return None


def check_size(text: bytes, limit: Size) -> Size:
    size = Size.of(text)
    if excess := size.excess(limit):
        raise InputError(f"it holds {excess}")
    if _has_long_number(text) and _has_long_number(_STRING.sub(b"", text)):
        raise InputError(f"it holds a number of more than {_MAX_DIGITS} digits")
    return size


def explain_briefly(error: ValidationError) -> str:
    # pydantic tells the first fault only by building a description of each.
    if error.error_count() > _MAX_LISTED_FAULTS:
        return f"{error.error_count():,} of its fields are missing or wrong"
    return explain(error)[:_MAX_CAUSE_LENGTH]


def _has_long_number(text: bytes) -> bool:
    return b"0" * (_MAX_DIGITS + 1) in text.translate(_DIGITS_AS_ZEROS)
