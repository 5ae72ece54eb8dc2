"""Which column or attribute of a file holds the edges' weights."""

from collections.abc import Callable, Collection, Iterable
from typing import NamedTuple

from hgp_core.api.checks import quote
from hgp_core.formats.cells import is_number
from hgp_core.formats.source import Source
from hgp_core.formats.tables import could_be_amount, heading_key

# Best first.
WEIGHT = ("weight", "traffic", "rate", "tuples", "bytes", "volume", "value", "count", "w")


class Value(NamedTuple):
    """Of one attribute of one node or edge."""

    name: str
    text: str
    line: int


def choose_weight(
    source: Source, chosen: str | None, exists: Callable[[str], bool], values: Iterable[Value]
) -> str | None:
    """The edges' attribute to read, in lower case: the user's choice, "weight", or a guess."""
    if exists(name := (chosen or "weight").casefold()):
        return name
    if chosen:
        raise source.error(None, f"edges have no attribute {quote(chosen)}")
    return _guess_weight(source, values)


def numeric_attributes(values: Iterable[Value]) -> dict[str, Value | None]:
    """Those that hold a number anywhere, each with its first value that is no amount, if any."""
    numeric, faults = dict[str, None](), dict[str, Value]()
    for value in values:
        if is_number(value.text.strip("'")):
            numeric[value.name] = None
        if not is_number(value.text) or value.text[0] == "-":
            faults.setdefault(value.name, value)
    return {name: faults.get(name) for name in numeric}


def _guess_weight(source: Source, values: Iterable[Value]) -> str | None:
    """Of the attributes that hold numbers, where none is called "weight". The user is told."""
    numeric = numeric_attributes(values)
    possible = list(filter(could_be_amount, numeric))
    candidates = [name for name in possible if numeric[name] is None]
    known = [name for wanted in WEIGHT for name in candidates if heading_key(name) == wanted]
    if known or len(candidates) == 1:
        chosen = (known or candidates)[0]
        source.warn(f"the attribute {quote(chosen)} is taken as the weight")
        return chosen
    if candidates:
        source.warn(f"every weight is 1; to use {_any_of(candidates)}, name it with --weight")
    elif fault := next((numeric[name] for name in possible), None):
        found = f"on line {fault.line} it is {quote(fault.text)}"
        source.warn(f"every weight is 1; {quote(fault.name)} cannot be the weight, since {found}")
    return None


def _any_of(names: Collection[str]) -> str:
    return " or ".join(map(quote, list(names)[:5]))
