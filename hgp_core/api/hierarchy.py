"""The tree that tasks are placed on, regular or uneven."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Self

from hgp_core.api import explicit, regular
from hgp_core.api.checks import plural, quote
from hgp_core.api.explicit import Group
from hgp_core.api.hierarchy_arrays import HierarchyArrays
from hgp_core.errors import InputError


class Hierarchy:
    """A tree of groups. An edge pays the cost of the topmost level at which its ends differ.

    `levels` gives each level's name and cost from the top, and `groups` the groups of the top
    level. Leaves are numbered from left to right, and named by their path. A leaf may stand above
    the last level. An edge within one leaf pays `leaf_cost`.

    >>> big = Group("big", [Group("0", capacity=100), Group("1", capacity=100, load=30)])
    >>> small = Group("small", [Group("0", capacity=50)], limits={"memory": 512})
    >>> Hierarchy({"node": 10, "core": 1}, [big, small]).leaves
    ('big/0', 'big/1', 'small/0')
    """

    def __init__(
        self, levels: Mapping[str, float], groups: Iterable[Group], *, leaf_cost: float = 0
    ) -> None:
        self._arrays = explicit.to_arrays(levels, groups, leaf_cost)

    @classmethod
    def regular(
        cls,
        tree: str | Mapping[str, int],
        costs: Sequence[float],
        capacity: float | Sequence[float],
        *,
        limits: Mapping[str, Mapping[str, float]] | None = None,
        leaf_cost: float = 0,
    ) -> Self:
        """A tree in which all the groups of a level have the same number of children.

        `capacity` is that of every leaf, or of each in turn. `limits` gives, by level, what each
        of its groups may hold of further resources.

        >>> Hierarchy.regular("node=2,core=2", [10, 1], 100, limits={"node": {"memory": 64}}).leaves
        ('node0/core0', 'node0/core1', 'node1/core0', 'node1/core1')
        """
        hierarchy = cls.__new__(cls)
        hierarchy._arrays = regular.to_arrays(tree, costs, capacity, limits or {}, leaf_cost)
        return hierarchy

    def __setstate__(self, state: dict[str, HierarchyArrays]) -> None:
        # The first release pickled them under another name.
        self._arrays = state.get("_arrays") or state["_layout"]

    @property
    def levels(self) -> tuple[str, ...]:
        """The names of the levels, from the top."""
        return self._arrays.levels

    @property
    def costs(self) -> tuple[float, ...]:
        return tuple(self._arrays.costs.tolist())

    @property
    def leaf_cost(self) -> float:
        return self._arrays.leaf_cost

    @property
    def resources(self) -> tuple[str, ...]:
        """The names of the further resources."""
        return self._arrays.resources

    @property
    def leaf_count(self) -> int:
        return self._arrays.leaf_count

    @property
    def leaves(self) -> tuple[str, ...]:
        """The names of the leaves, from left to right."""
        return self._arrays.leaf_names

    def group_of(self, leaf: str | int, level: str) -> str:
        """The name of the group at `level` that holds a leaf.

        >>> Hierarchy.regular("node=2,core=4", [10, 1], 100).group_of(5, "node")
        'node1'
        """
        arrays = self._arrays
        return arrays.group_names[
            arrays.ancestors[arrays.level_index(level), arrays.leaf_index(leaf)]
        ]

    def __repr__(self) -> str:
        return f"<Hierarchy {'/'.join(self._arrays.levels)} of {plural(self.leaf_count, 'leaf')}>"


def arrays_of(hierarchy: Hierarchy) -> HierarchyArrays:
    """The arrays behind a hierarchy, which are not public."""
    if not isinstance(hierarchy, Hierarchy):
        raise InputError(f"expected a Hierarchy, not {quote(hierarchy)}")
    return hierarchy._arrays
