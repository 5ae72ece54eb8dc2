"""One step down a node's tree: items with traffic between them, in bins of so many cores.

Workers on a node's sockets and executors on a socket's cores are both this problem.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

import hgp_core

NOWHERE = -1

# Measured CPU varies, so a running placement may pass its limit by this much before it is mended.
_TOLERATED_SHARE = 0.15
_TOLERATED_CORES = 0.02
_STRICTER_CEILING = 0.9
# As a share of all traffic. It keeps an item in place that gains nothing by moving.
_PRICE_OF_A_MOVE = 1e-4

Bins = NDArray[np.intp]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class PackingPolicy:
    ceiling: float
    """The most load on a core."""

    imbalance: float | None
    """If given, a bin's load also stays within this share above the mean."""

    min_gain: float
    seed: int
    spread: bool = False
    """New items are spread evenly, but for those that traffic draws together."""


@dataclass(frozen=True)
class BinPacking:
    demands: Floats
    sizes: Floats
    """The cores of each bin."""

    ends: Bins
    """`[2, edge]`"""

    weights: Floats
    """What each edge adds to the cost if its ends are in two bins."""

    present: Bins
    """Each item's bin, or `NOWHERE` if it is new."""

    held: Flags
    """Items that must stay in their present bin."""

    def loads(self, bins: Bins) -> Floats:
        placed = bins != NOWHERE
        return np.bincount(bins[placed], self.demands[placed], len(self.sizes)).astype(float)

    def cut(self, bins: Bins) -> float:
        return float(self.weights[bins[self.ends[0]] != bins[self.ends[1]]].sum())

    def least_saving(self, policy: PackingPolicy) -> float:
        """What a change must save to pay."""
        return policy.min_gain * float(self.weights.sum())


@dataclass(frozen=True)
class _LoadPlacement:
    """A placement that heeds load alone, and the limits within which traffic may improve it."""

    bins: Bins
    free: Flags
    alone: Flags
    load_limit: float
    """The most load on a core of a shared bin."""

    capacities: Floats


def pack(packing: BinPacking, policy: PackingPolicy) -> list[Bins]:
    """Each item's bin, which is its present one unless a change relieves load.

    A second placement follows if one is found that pays.
    """
    if len(packing.sizes) == 1:
        return [np.zeros_like(packing.present)]
    placed = packing.present != NOWHERE
    kept = packing.present if placed.all() else _add_the_new(packing, policy)
    staying = placed & packing.held
    if (staying == placed).all():
        return [kept]
    by_load = _place_by_load(packing, policy, staying)
    if _is_overloaded(packing, policy, by_load, kept):
        return [_solve(packing, policy, by_load, start=kept)]
    return [kept, *_seek_gain(packing, policy, staying, kept)]


def _add_the_new(packing: BinPacking, policy: PackingPolicy) -> Bins:
    by_load = _place_by_load(packing, policy, packing.present != NOWHERE)
    if packing.cut(by_load.bins) == 0:
        return by_load.bins
    solved = _solve(packing, policy, by_load, start=by_load.bins if policy.spread else None)
    return min(by_load.bins, solved, key=packing.cut)


def _seek_gain(
    packing: BinPacking, policy: PackingPolicy, staying: Flags, kept: Bins
) -> list[Bins]:
    goal = packing.cut(kept) - packing.least_saving(policy)
    if goal <= 0:
        return []
    by_load = _place_by_load(packing, _stricter(policy), staying)
    # A search from a start takes five times as long, and in most rounds there is nothing to find.
    if packing.cut(fresh := _solve(packing, policy, by_load, start=None)) >= goal:
        return []
    near = _solve(packing, policy, by_load, start=kept)
    return [near if packing.cut(near) < goal else fresh]


def _stricter(policy: PackingPolicy) -> PackingPolicy:
    """A gain must fit with room to spare, or it may rest on a brief dip in some item's load."""
    imbalance = policy.imbalance and policy.imbalance / 2
    return replace(policy, ceiling=_STRICTER_CEILING * policy.ceiling, imbalance=imbalance)


def _place_by_load(packing: BinPacking, policy: PackingPolicy, staying: Flags) -> _LoadPlacement:
    bins = np.where(staying, packing.present, NOWHERE)
    alone, shared = _isolate_heavy_items(packing, policy, bins)
    free = bins == NOWHERE
    loads = packing.loads(bins)
    sizes = packing.sizes
    load_limit = _load_limit(
        policy, (loads[shared].sum() + packing.demands[free].sum()) / sizes[shared].sum()
    )
    for item in _heaviest_first(packing, free):
        fullness = np.where(shared, (loads + packing.demands[item]) / sizes, np.inf)
        bins[item] = emptiest = fullness.argmin()
        loads[emptiest] += packing.demands[item]
        # If even the emptiest bin passes the limit, raise it: there must be an answer.
        load_limit = max(load_limit, fullness[emptiest])
    capacities = np.where(shared, np.maximum(load_limit * sizes, loads), loads)
    return _LoadPlacement(bins, free, alone, load_limit, capacities)


def _isolate_heavy_items(
    packing: BinPacking, policy: PackingPolicy, bins: Bins
) -> tuple[Flags, Flags]:
    """Give each item that passes a bin's limit a bin to itself, by writing to `bins`.

    Returns the items that are now alone, and the bins that are left for the others.
    """
    demands, sizes = packing.demands, packing.sizes
    alone, shared = np.zeros(len(bins), bool), np.ones(len(sizes), bool)
    vacant = packing.loads(bins) == 0
    for item in np.flatnonzero((bins != NOWHERE) & (demands > policy.ceiling * sizes[bins])):
        if (bins == bins[item]).sum() == 1 and shared.sum() > 1:
            alone[item], shared[bins[item]] = True, False
    for item in _heaviest_first(packing, bins == NOWHERE):
        if shared.sum() == 1 or not vacant.any():
            break
        size, demand, cores = sizes[vacant].max(), demands[~alone].sum(), sizes[shared].sum()
        others_mean = (demand - demands[item]) / (cores - size)
        fullness = demands[item] / size
        if fullness <= _load_limit(policy, demand / cores) or others_mean > max(1.0, fullness):
            break
        bins[item] = own_bin = _nearest_bin(packing, item, vacant & (sizes == size))
        alone[item], shared[own_bin], vacant[own_bin] = True, False, False
    return alone, shared


def _nearest_bin(packing: BinPacking, item: int, choices: Flags) -> int:
    """The item's present bin, else the one from which the least must move out."""
    present = packing.present[item]
    if present != NOWHERE and choices[present]:
        return int(present)
    return int(np.where(choices, packing.loads(packing.present), np.inf).argmin())


def _heaviest_first(packing: BinPacking, among: Flags) -> Bins:
    items = np.flatnonzero(among)
    return items[np.argsort(-packing.demands[items], kind="stable")]


def _load_limit(policy: PackingPolicy, mean: float) -> float:
    if policy.imbalance is None:
        return policy.ceiling
    return min(policy.ceiling, (1 + policy.imbalance) * mean)


def _is_overloaded(
    packing: BinPacking, policy: PackingPolicy, by_load: _LoadPlacement, bins: Bins
) -> bool:
    shares_its_bin = np.bincount(bins)[bins] > 1
    if (
        shares_its_bin & by_load.alone & (packing.demands > policy.ceiling * packing.sizes[bins])
    ).any():
        return True
    tolerated = (by_load.load_limit * (1 + _TOLERATED_SHARE) + _TOLERATED_CORES) * packing.sizes
    relievable = np.unique(bins[shares_its_bin & (by_load.free | by_load.alone)])
    return bool((packing.loads(bins) > tolerated)[relievable].any())


def _solve(
    packing: BinPacking, policy: PackingPolicy, by_load: _LoadPlacement, start: Bins | None
) -> Bins:
    """The least traffic between bins within the limits of `by_load`, and near to `start`."""
    if not by_load.free.any():
        return by_load.bins
    price = _PRICE_OF_A_MOVE * (packing.weights.sum() or 1)
    groups = [hgp_core.Group(str(n), capacity=c) for n, c in enumerate(by_load.capacities.tolist())]
    fixed = np.flatnonzero(~by_load.free)
    try:
        solution = hgp_core.solve(
            hgp_core.EdgeList(
                packing.ends[0], packing.ends[1], packing.weights, tasks=len(by_load.bins)
            ),
            hgp_core.Hierarchy({"bin": 1}, groups),
            demands=packing.demands,
            pinned=dict(zip(fixed.tolist(), by_load.bins[fixed].tolist(), strict=True)),
            start=None if start is None else np.where(by_load.free, start, by_load.bins),
            change=None if start is None else hgp_core.Change(price=price),
            preset="fast",
            bound="none",
            seed=policy.seed,
            threads=1,
        )
    except (hgp_core.NoPlacementFoundError, hgp_core.InfeasibleError):
        # The limits can be so tight that the placement by load is the only answer.
        return by_load.bins
    return solution.leaves.astype(np.intp)
