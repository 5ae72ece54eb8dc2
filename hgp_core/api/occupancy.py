"""Terms for leaves that are started as they are needed, such as processes or containers."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from hgp_core.api.instance import Amounts


@dataclass(frozen=True)
class Overhead:
    """What a group takes of a further resource, once, if it holds any of some tasks.

    With `Overhead("slots", 1)`, a group's limit on "slots" caps its leaves in use.
    """

    resource: str
    amount: float
    tasks: Iterable[Hashable] | None = None
    """By default all."""

    level: str | None = None
    """By default the leaves. No group below it may limit the resource."""


@dataclass(frozen=True, kw_only=True)
class Occupancy:
    """Which leaves may be in use, and how full.

    >>> two_to_four = Occupancy(least_leaves=2, most_leaves=4, least_load=10)
    """

    least_leaves: int = 0
    most_leaves: int | None = None
    least_load: float = 0.0
    """Of a leaf in use. Idle replicas do not help to reach it."""

    most_load: float = math.inf
    sizes: Amounts | None = None
    """What each task counts towards those two loads, if not its demand."""

    allowances: Amounts | None = None
    """What each task adds to the demand that its leaf may have, as requests do to a container's."""

    least_allowance: float = 0.0
    """With `allowances`, what a leaf may have however little its tasks add."""

    overheads: Sequence[Overhead] = ()
    least_groups: Mapping[str, int] = field(default_factory=dict)
    """By level, the fewest groups in use."""

    exclusive: Sequence[tuple[Iterable[Hashable], Iterable[Hashable]]] = ()
    """Pairs of sets. No task of one may share a leaf with another task of the other."""

    surcharge: float = 0.0
    """The share of the cost that is added for each leaf in use."""


@dataclass(frozen=True, kw_only=True)
class Restarts:
    """Change, where a leaf of the start either stays just as it is, or stops.

    A leaf that stays breaks no rule of its own, and a limit on a further resource binds only the
    groups in which a new leaf takes some of it.
    """

    cap: int | None = None
    surcharge: float = 0.0
    """The share of the cost that is added for each leaf that stops."""

    reuse_surcharge: float = 0.0
    """The same for each that is then given other tasks. Infinity forbids that."""

    frozen: Sequence[str | int] = ()
    """Leaves that must stay."""


@dataclass(frozen=True)
class SoftCapacity:
    """Demand past a group's capacity here is allowed, at `price` for each unit."""

    level: str
    capacities: Sequence[float]
    """For each group of the level, from left to right. Infinity is no limit."""

    price: float
