"""The one-line spellings of lists, limits, pins and separations."""

import csv
from collections.abc import Hashable, Sequence

from hgp_core.api.checks import quote
from hgp_core.api.graphs import Tasks
from hgp_core.api.hierarchy import Hierarchy
from hgp_core.errors import InputError
from hgp_core.formats.numbers import NUMBER, to_number
from hgp_core.formats.placements import typed_leaf
from hgp_core.formats.tables import task_name


def numbers(text: str, flag: str) -> list[float]:
    """`100,30,1`"""
    words = [word.strip() for word in text.split(",")]
    for word in words:
        if not NUMBER.fullmatch(word):
            raise InputError(f"{flag}: {quote(word)} is not a number")
    return [to_number(word) for word in words]


def limits(texts: Sequence[str]) -> dict[str, dict[str, float]]:
    """`node:memory=64`"""
    by_level: dict[str, dict[str, float]] = {}
    for text in texts:
        level, _, rest = (part.strip() for part in text.partition(":"))
        resource, _, most = (part.strip() for part in rest.rpartition("="))
        if not resource or not NUMBER.fullmatch(most):
            raise InputError(f"a limit is spelled like 'node:memory=64', not {quote(text)}")
        if by_level.setdefault(level, {}).setdefault(resource, float(most)) != float(most):
            raise InputError(f"{quote(resource)} has two limits at the level {quote(level)}")
    return by_level


def pins(texts: Sequence[str], tasks: Tasks, hierarchy: Hierarchy) -> dict[Hashable, int]:
    """`parser=node0/core1`"""
    names = _names(tasks) if texts else {}
    leaf_of: dict[Hashable, int] = {}
    for text in texts:
        task, _, leaf_text = text.rpartition("=")
        if not task:
            raise InputError(f"a pin is spelled like 'parser=node0/core1', not {quote(text)}")
        leaf = typed_leaf(leaf_text.strip(), hierarchy)
        if leaf_of.setdefault(_task(task, names), leaf) != leaf:
            raise InputError(f"task {quote(task)} is pinned to two leaves")
    return leaf_of


def separations(texts: Sequence[str], tasks: Tasks) -> list[tuple[str, list[Hashable]]]:
    """`node:primary,standby`, with a name in double quotes if it holds a comma."""
    names = _names(tasks) if texts else {}
    rules = []
    for text in texts:
        level, _, listed = text.partition(":")
        members = next(csv.reader(listed.splitlines(), skipinitialspace=True), [])
        if len(members) < 2:
            raise InputError(f"tasks are kept apart like 'node:primary,standby', not {quote(text)}")
        rules.append((level.strip(), [_task(member, names) for member in members]))
    return rules


def _names(tasks: Tasks) -> dict[str, Hashable]:
    return {str(name): name for name in tasks.names}


def _task(text: str, names: dict[str, Hashable]) -> Hashable:
    try:
        return names[task_name(text.strip())]
    except KeyError:
        raise InputError(f"the graph has no task {quote(text)}") from None
