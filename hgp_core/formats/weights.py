"""Which column or attribute of a file holds the edges' weights."""

from collections.abc import Callable, Collection, Iterable

from hgp_core.api.checks import quote
from hgp_core.formats.source import Source
from hgp_core.formats.tables import could_be_amount, heading_key

# Best first.
WEIGHT = ("weight", "traffic", "rate", "tuples", "bytes", "volume", "value", "count", "w")


def choose_weight(
    source: Source, chosen: str | None, exists: Callable[[str], bool], numeric: Iterable[str]
) -> str | None:
    """The edges' attribute to read, in lower case: the user's choice, "weight", or a guess."""
    if exists(name := (chosen or "weight").casefold()):
        return name
    if chosen:
        raise source.error(None, f"edges have no attribute {quote(chosen)}")
    return _guess_weight(source, numeric)


def _guess_weight(source: Source, numeric: Iterable[str]) -> str | None:
    """Of the attributes that hold numbers, where none is called "weight". The user is told."""
    candidates = list(filter(could_be_amount, numeric))
    known = [name for wanted in WEIGHT for name in candidates if heading_key(name) == wanted]
    if known or len(candidates) == 1:
        chosen = (known or candidates)[0]
        source.warn(f"the attribute {quote(chosen)} is taken as the weight")
        return chosen
    if candidates:
        source.warn(f"every weight is 1; to use {_any_of(candidates)}, name it with --weight")
    return None


def _any_of(names: Collection[str]) -> str:
    return " or ".join(map(quote, list(names)[:5]))
