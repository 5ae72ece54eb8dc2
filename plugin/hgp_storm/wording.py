"""Words that the messages of several steps share."""

import difflib
from collections.abc import Iterable, Mapping, Sequence

from hgp_core import InputError

_NAMES_LISTED = 10


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def naming_hosts(text: str, hosts: Mapping[str, str]) -> str:
    """`hosts` is by the id of each supervisor. That of a NUMA zone begins with its node's."""
    for supervisor in sorted(hosts, key=len, reverse=True):
        text = text.replace(supervisor, hosts[supervisor])
    return text


def similar_name(mistyped: str, names: Iterable[str]) -> str | None:
    by_lower = {name.lower(): name for name in names}
    similar = difflib.get_close_matches(mistyped.lower(), by_lower, n=1)
    return by_lower[similar[0]] if similar else None


def suggestion(mistyped: str, names: Iterable[str]) -> str:
    """A sentence to append, with its leading space. Empty if no name is similar."""
    similar = similar_name(mistyped, names)
    return f" Did you mean {similar!r}?" if similar else ""


def no_such_topology(name: str, known: Sequence[str]) -> str:
    listed = ", ".join(known[:_NAMES_LISTED]) + ", ..." * (len(known) > _NAMES_LISTED)
    hint = suggestion(name, known) or (f" There are: {listed}." if known else " There is none.")
    return f"no topology is named {name!r}.{hint}"


def require_known(name: str, known: Sequence[str]) -> None:
    if name not in known:
        raise InputError(no_such_topology(name, known))
