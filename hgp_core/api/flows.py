"""Traffic between sets of tasks, which finds its receivers once they are placed."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hgp_core.api import checks
from hgp_core.api.checks import quote
from hgp_core.api.graphs import Tasks
from hgp_core.errors import InputError
from hgp_core.problem import NO_POOL, CheckedFlow, Floats, Indices, Pool

Shares = Mapping[Any, float] | Iterable[Hashable]
"""Tasks, each with its share, or all with the same."""

# Up to these, a table with empty cells is quicker than finding those that are not.
_FEW_CELLS = 2**13
_FEW_PRODUCTS = 2**18


@dataclass(frozen=True, eq=False)
class Replicas:
    """Tasks of which any can serve a request. Each works, and sends, as much as it receives."""

    tasks: Shares
    _: KW_ONLY

    demand: float = 0.0
    """Of them all together, beside the demands of the single tasks."""

    inflow: Mapping[Any, float] = field(default_factory=dict)
    """What some of them receive wherever they are."""

    most_demand: float = math.inf
    """The most of `demand` that may fall to one, as the mean of those on its leaf."""

    most_idle: float = math.inf
    """How many may be left to receive nothing."""


@dataclass(frozen=True, eq=False)
class Flow:
    """Traffic of a total `rate`, which each sender divides among the receivers by their shares.

    If the receivers are `Replicas`, only the nearest get any: those in the sender's own group at
    the first level of `within` where it has one, or else all.
    """

    senders: Replicas | Shares
    receivers: Replicas | Shares
    rate: float
    _: KW_ONLY

    within: Sequence[str] = ()
    capacity: float = math.inf
    """The rate at which a replica of share 1 is full. The rest goes to those that have room."""

    firm: bool = False
    """What finds a replica at the first level of `within` is taken, however full that is."""

    weight: float = 1.0
    """What a unit of its rate weighs, beside the graph's edges."""


class Delivery(NamedTuple):
    """Each sender's rate is divided among the receivers of its own group, by their shares."""

    senders: Indices
    rates: Floats
    receivers: Indices
    shares: Floats
    """They add up to 1 in each group that is sent anything."""

    groups: NDArray[Any]
    """By task."""

    @property
    def received(self) -> Floats:
        """By receiver."""
        sent = np.bincount(self.groups[self.senders], self.rates, len(self.groups))
        return self.shares * sent[self.groups[self.receivers]]

    def rate_within(self, places: NDArray[Any]) -> float:
        """What passes between tasks in the same place. `places` numbers that of each task."""
        cells = self._cells(places)
        shares = np.bincount(cells[self.receivers], self.shares, cells.max() + 1)
        return float(self.rates @ shares[cells[self.senders]])

    def pairs_within(self, places: NDArray[Any]) -> tuple[Indices, Indices, Floats]:
        """The same, as the sender, the receiver and the rate of each pair."""
        cells, tasks = self._cells(places), np.arange(len(places))
        pairs = self._product(cells, tasks, len(tasks)).tocoo()
        return pairs.row, pairs.col, pairs.data

    def between(self, places: NDArray[Any], count: int) -> Floats:
        """`[from, to]`: what passes between each two of `count` places."""
        groups = int(self.groups.max()) + 1
        if count * count * groups > _FEW_PRODUCTS:
            return self._product(self.groups, places, count).toarray()
        cells = places * groups + self.groups
        sent, shares = (
            np.bincount(cells[tasks], amounts, count * groups).reshape(count, groups)
            for tasks, amounts in ((self.senders, self.rates), (self.receivers, self.shares))
        )
        return np.asarray(sent @ shares.T, np.float64)

    def _cells(self, places: NDArray[Any]) -> NDArray[Any]:
        """By task, a small number: equal for those that share both group and place."""
        cells = self.groups * (int(places.max()) + 1) + places
        return cells if cells.max() < _FEW_CELLS else np.unique(cells, return_inverse=True)[1]

    def _product(self, cells: NDArray[Any], places: NDArray[Any], count: int) -> Any:
        from scipy import sparse

        sent, shares = (
            sparse.csr_array((amounts, (places[tasks], cells[tasks])), (count, cells.max() + 1))
            for tasks, amounts in ((self.senders, self.rates), (self.receivers, self.shares))
        )
        return sent @ shares.T


class Router:
    """Predicts where flows go. `tasks` is their number, or their names in order.

    >>> caches = Replicas([1, 2], demand=8)
    >>> router = Router([Flow([0], caches, 100, within=["node"], capacity=75)], tasks=3)
    >>> router.route({"node": [0, 0, 1]})[1].tolist()
    [0.0, 6.0, 2.0]
    """

    def __init__(self, flows: Iterable[Flow], tasks: int | Sequence[Hashable]) -> None:
        self._tasks = Tasks(range(tasks) if isinstance(tasks, int | np.integer) else tasks)
        self._pools: dict[Replicas, Pool] = {}
        self._pooled = np.zeros(len(self._tasks), bool)
        self._sending: set[Replicas] = set()
        self._flows = tuple(map(self._read_flow, checks.listed(flows, "the flows", Flow)))

    def route(self, groups: Mapping[str, ArrayLike]) -> tuple[list[list[Delivery]], Floats]:
        """Each flow's deliveries, and by task the demand that follows them.

        `groups` has, for each level that a flow names, the number of every task's group.
        """
        pools, deliveries = list(self._pools.values()), []
        named = {name for flow in self._flows for name in flow.within}
        numbered = {name: self._scope(groups, name) for name in named}
        inflows = [pool.inflow.copy() for pool in pools]
        for flow in self._flows:
            sent = flow.sent
            if flow.source != NO_POOL:
                sent = flow.rate * inflows[flow.source] / pools[flow.source].total_inflow
            scopes = [numbered[name] for name in flow.within]
            parts, received = _deliver(flow, sent, [*scopes, np.zeros(len(self._tasks), np.int64)])
            deliveries.append(parts)
            if flow.target != NO_POOL:
                inflows[flow.target] += received
        demands = np.zeros(len(self._tasks))
        for pool, inflow in zip(pools, inflows, strict=True):
            demands[pool.tasks] += pool.demand * inflow / pool.total_inflow
        return deliveries, demands

    def _scope(self, groups: Mapping[str, ArrayLike], name: str) -> NDArray[np.int64]:
        checks.check_choice(name, groups, "the level that a flow keeps within")
        if np.shape(groups[name]) != (len(self._tasks),):
            raise InputError(f"the level {quote(name)} must give every task one group")
        return np.unique(groups[name], return_inverse=True)[1].astype(np.int64)

    def _read_flow(self, flow: Flow) -> CheckedFlow:
        within = tuple(checks.listed(flow.within, "the levels that a flow keeps within"))
        rate = checks.amount(flow.rate, "a flow's rate")
        capacity = checks.limit(flow.capacity, "a flow's capacity")
        if not (rate and capacity):
            raise InputError("a flow's rate and its capacity must be more than 0")
        source, senders, sent = self._read_side(flow.senders)
        target, receivers, shares = self._read_side(flow.receivers)
        if isinstance(flow.senders, Replicas):
            self._sending.add(flow.senders)
            if not self._pools[flow.senders].total_inflow:
                raise InputError("replicas send what they receive: list a flow to them first")
        if isinstance(flow.receivers, Replicas):
            if flow.receivers in self._sending:
                raise InputError("every flow to replicas must be listed before those from them")
            pool = self._pools[flow.receivers]
            self._pools[flow.receivers] = pool._replace(total_inflow=pool.total_inflow + rate)
        elif within or flow.capacity != math.inf:
            raise InputError("only a flow to Replicas can keep within a level, or have a capacity")
        weight = checks.amount(flow.weight, "a flow's weight")
        sides = source, senders, rate * sent / sent.sum(), target, receivers, shares
        return CheckedFlow(*sides, rate, weight, within, capacity, bool(flow.firm))

    def _read_side(self, side: Replicas | Shares) -> tuple[int, Indices, Floats]:
        if not isinstance(side, Replicas):
            return NO_POOL, *self._read_shares(side)
        if side not in self._pools:
            checks.check_kind(side.inflow, Mapping, "the replicas' inflow")
            tasks, shares = self._read_shares(side.tasks)
            if len(tasks) != len(list(side.tasks)) or not side.inflow.keys() <= set(side.tasks):
                raise InputError("replicas are listed once, with a share; only they have an inflow")
            if self._pooled[tasks].any():
                raise InputError("a task may belong to only one set of Replicas")
            self._pooled[tasks] = True
            given = [side.inflow.get(task, 0.0) for task in side.tasks]
            inflow = checks.amounts(given, lambda _: "a replica's inflow").astype(np.float64)
            self._pools[side] = Pool(
                *(tasks, shares, inflow, float(inflow.sum())),
                checks.amount(side.demand, "the replicas' demand"),
                checks.limit(side.most_demand, "most_demand"),
                checks.limit(side.most_idle, "most_idle"),
            )
        return list(self._pools).index(side), self._pools[side].tasks, self._pools[side].shares

    def _read_shares(self, given: Shares) -> tuple[Indices, Floats]:
        if isinstance(given, str) or not isinstance(given, Iterable):
            raise InputError(f"a flow's ends must be collections of tasks, not {quote(given)}")
        by_task = given if isinstance(given, Mapping) else dict.fromkeys(given, 1.0)
        shares = checks.amounts(list(by_task.values()), lambda _: "a task's share of a flow")
        if not shares.any():
            raise InputError("a flow needs a sender and a receiver with a share above 0")
        return self._tasks.numbers(by_task)[shares > 0], shares[shares > 0].astype(np.float64)


def parts_of(router: Router) -> tuple[tuple[Pool, ...], tuple[CheckedFlow, ...]]:
    """The arrays behind a router, which are no part of its public face."""
    return tuple(router._pools.values()), router._flows


def _deliver(
    flow: CheckedFlow, sent: Floats, scopes: list[NDArray[np.int64]]
) -> tuple[list[Delivery], Floats]:
    """The deliveries of one flow, and what each receiver gets."""
    offers, waiting = list[Delivery](), sent > 0
    for groups in scopes:
        if offers and not waiting.any():
            break
        there = groups[flow.receivers]
        held = np.bincount(there, flow.shares, len(groups))
        served = waiting & (held[groups[flow.senders]] > 0)
        shares = flow.shares / held[there]
        offers.append(Delivery(flow.senders, sent * served, flow.receivers, shares, groups))
        waiting &= ~served
    deliveries = [offers.pop(0)] if flow.firm else []
    offers = [offer for offer in offers if offer.rates.any()]
    none = np.zeros(len(flow.receivers))
    firm, offered = (sum((each.received for each in some), none) for some in (deliveries, offers))
    space = np.maximum(flow.capacity * flow.shares - firm, 0)
    taken = np.minimum(offered, space)
    if (taken == offered).all() or not (room := space - taken).any():
        return deliveries + offers, firm + offered
    kept = np.divide(taken, offered, out=np.ones(len(taken)), where=offered > 0)
    refused = np.zeros(len(sent))
    for offer in offers:
        there = offer.groups[flow.receivers]
        accepted = np.bincount(there, offer.shares * kept, len(offer.groups))
        rates = offer.rates * np.minimum(accepted[offer.groups[flow.senders]], 1)
        shares = offer.shares * kept / np.where(accepted > 0, accepted, 1)[there]
        deliveries.append(offer._replace(rates=rates, shares=shares))
        refused += offer.rates - rates
    spill = Delivery(flow.senders, refused, flow.receivers, room / room.sum(), scopes[-1])
    return [*deliveries, spill], firm + taken + spill.received
