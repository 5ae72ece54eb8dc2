"""Explicit hierarchies: nested groups, and how they are laid out as arrays."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field

import numpy as np

from hgp_core.api import checks
from hgp_core.api.checks import quote
from hgp_core.api.hierarchy_arrays import HierarchyArrays, check_leaf_cost, check_levels
from hgp_core.errors import InputError


@dataclass(frozen=True)
class Group:
    """A part of an explicit hierarchy, such as a rack or a core. One without children is a leaf.

    Load that is already present counts in every group above as well.
    """

    name: str
    children: Sequence["Group"] = ()
    _: KW_ONLY

    capacity: float | None = None
    """The most demand that it may hold. Every leaf needs one; other groups may have one."""

    load: float = 0.0
    """Demand that is already there."""

    limits: Mapping[str, float] = field(default_factory=dict)
    """The most that it may hold of further resources, such as `{"memory": 4096}`."""

    used: Mapping[str, float] = field(default_factory=dict)
    """How much of those resources is already taken."""


def to_arrays(
    levels: Mapping[str, float], groups: Iterable[Group], leaf_cost: float
) -> HierarchyArrays:
    level_names, costs = check_levels(levels)
    rows, parents, names = _list_by_level(groups, len(costs))
    resources = tuple(dict.fromkeys(name for row in rows for name in (*row.limits, *row.used)))
    column = {name: number for number, name in enumerate(resources, start=1)}
    limits = np.full((len(rows), 1 + len(resources)), math.inf)
    present = np.zeros_like(limits)
    for number, group in enumerate(rows):
        try:
            if group.capacity is not None:
                limits[number, 0] = checks.amount(group.capacity, "its capacity")
            elif not group.children:
                raise InputError("it has no children, so it is a leaf and needs a capacity")
            present[number, 0] = checks.amount(group.load, "its load")
            for name, most in group.limits.items():
                limits[number, column[name]] = checks.limit(most, f"its limit on {name!r}")
            for name, used in group.used.items():
                present[number, column[name]] = checks.amount(used, f"its use of {name!r}")
        except InputError as error:
            raise InputError(f"group {quote(names[number])}: {error}") from None
    parent_of = np.array(parents, dtype=np.int32)
    chain = [np.arange(parents[-1] + 1, len(rows), dtype=np.int32)]
    while len(chain) < len(costs):
        level = slice(chain[0][0], chain[0][-1] + 1)
        np.add.at(present, parent_of[level], present[level].copy())
        chain.insert(0, parent_of[chain[0]])
    leaf_cost = check_leaf_cost(leaf_cost, costs)
    return HierarchyArrays(
        level_names, costs, leaf_cost, resources, np.array(chain), limits, present, names
    )


def _list_by_level(top: Iterable[Group], height: int) -> tuple[list[Group], list[int], list[str]]:
    """Every group in the order of its number, with its parent's number (or -1) and its path."""
    rows: list[Group] = []
    parents: list[int] = []
    names: list[str] = []
    level = [(-1, group) for group in top]
    if not level:
        raise InputError("a hierarchy needs at least one group")
    for depth in range(1, height + 1):
        below: list[tuple[int, Group]] = []
        paths: set[str] = set()
        for parent, group in level:
            if not isinstance(group, Group):
                raise InputError(f"a hierarchy is made of Group objects, not of {quote(group)}")
            path = _path(group, parent, rows, names)
            if path in paths:
                raise InputError(f"two groups are named {quote(path)}")
            if depth == height and group.children:
                raise InputError(
                    f"{quote(path)} has children, but the hierarchy has no more levels"
                )
            children = group.children
            if not children and depth < height:
                # A leaf above the last level continues downward as its own only child.
                children, group = [group], Group(group.name, capacity=group.capacity)
            checks.check_size(len(below) + len(children), checks.MAX_LEAVES, "leaves")
            below += [(len(rows), child) for child in children]
            paths.add(path)
            rows.append(group)
            parents.append(parent)
            names.append(path)
        level = below
    return rows, parents, names


def _path(group: Group, parent: int, rows: list[Group], names: list[str]) -> str:
    if parent < 0:
        return str(group.name)
    return f"{names[parent]}/{group.name}" if rows[parent].children else names[parent]
