"""The one-line spellings of lists, limits, pins and separations."""

import csv
import re
import unicodedata
from collections.abc import Hashable, Sequence

from hgp_core import Hierarchy, InputError, TaskGraph

_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")


def numbers(text: str, flag: str) -> list[float]:
    """`100,30,1`"""
    words = [word.strip() for word in text.split(",")]
    for word in words:
        if not _NUMBER.fullmatch(word):
            raise InputError(f"{flag}: {word!r} is not a number")
    return [int(word) if _is_whole(word) else float(word) for word in words]


def limits(texts: Sequence[str]) -> dict[str, dict[str, float]]:
    """`node:memory=64`"""
    by_level: dict[str, dict[str, float]] = {}
    for text in texts:
        level, _, rest = (part.strip() for part in text.partition(":"))
        resource, _, most = (part.strip() for part in rest.rpartition("="))
        if not resource or not _NUMBER.fullmatch(most):
            raise InputError(f"a limit is spelled like 'node:memory=64', not {text!r}")
        if by_level.setdefault(level, {}).setdefault(resource, float(most)) != float(most):
            raise InputError(f"{resource!r} has two limits at the level {level!r}")
    return by_level


def pins(texts: Sequence[str], graph: TaskGraph, hierarchy: Hierarchy) -> dict[Hashable, str]:
    """`parser=node0/core1`"""
    names = _names(graph) if texts else {}
    leaf_of: dict[Hashable, str] = {}
    for text in texts:
        task, _, leaf_text = text.rpartition("=")
        if not task:
            raise InputError(f"a pin is spelled like 'parser=node0/core1', not {text!r}")
        leaf = _leaf(leaf_text.strip(), hierarchy)
        if leaf_of.setdefault(_task(task, names), leaf) != leaf:
            raise InputError(f"task {task!r} is pinned to two leaves")
    return leaf_of


def separations(texts: Sequence[str], graph: TaskGraph) -> list[tuple[str, list[Hashable]]]:
    """`node:primary,standby`, with a name in double quotes if it holds a comma."""
    names = _names(graph) if texts else {}
    rules = []
    for text in texts:
        level, _, listed = text.partition(":")
        members = next(csv.reader(listed.splitlines(), skipinitialspace=True), [])
        if len(members) < 2:
            raise InputError(f"tasks are kept apart like 'node:primary,standby', not {text!r}")
        rules.append((level.strip(), [_task(member, names) for member in members]))
    return rules


def _is_whole(word: str) -> bool:
    return word.isdecimal() and len(word) < 19


def _leaf(text: str, hierarchy: Hierarchy) -> str:
    """Its path. Digits are its number, unless they are its whole path."""
    is_number = _is_whole(text) and text not in hierarchy.leaves
    return hierarchy.group_of(int(text) if is_number else text, hierarchy.levels[-1])


def _names(graph: TaskGraph) -> dict[str, Hashable]:
    return {str(name): name for name in graph.tasks.names}


def _task(text: str, names: dict[str, Hashable]) -> Hashable:
    try:
        # The readers of files compose accented letters.
        return names[unicodedata.normalize("NFC", text.strip())]
    except KeyError:
        raise InputError(f"the graph has no task {text!r}") from None
