"""One step down a node's tree: items with traffic between them, in bins of so many cores.

Workers on a node's sockets and executors on a socket's cores are both this problem.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

import hgp_core

NOWHERE = -1

# Measured CPU wavers, so a running placement may pass its limit by this much before it is mended.
_TOLERATED_SHARE = 0.15
_TOLERATED_CORES = 0.02
_STRICTER_CEILING = 0.9
# Of all the traffic: enough to leave an item alone that gains nothing by moving.
_PRICE_OF_A_MOVE = 1e-4

Bins = NDArray[np.intp]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Policy:
    ceiling: float
    """The most load on a core."""

    imbalance: float | None
    """If given, a bin's load also stays within this share above the mean."""

    min_gain: float
    seed: int
    spread: bool = False
    """New items are spread evenly, but for those that traffic draws together."""


@dataclass(frozen=True)
class Packing:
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

    def least_saving(self, policy: Policy) -> float:
        """What a change must save to pay."""
        return policy.min_gain * float(self.weights.sum())


@dataclass(frozen=True)
class _Draft:
    """A placement that heeds load alone, and the limits within which traffic may improve it."""

    bins: Bins
    free: Flags
    alone: Flags
    level: float
    """The most load on a core of a shared bin."""

    capacities: Floats


def pack(packing: Packing, policy: Policy) -> list[Bins]:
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
    draft = _draft(packing, policy, staying)
    if _is_strained(packing, policy, draft, kept):
        return [_solve(packing, policy, draft, start=kept)]
    return [kept, *_seek_gain(packing, policy, staying, kept)]


def _add_the_new(packing: Packing, policy: Policy) -> Bins:
    draft = _draft(packing, policy, packing.present != NOWHERE)
    if packing.cut(draft.bins) == 0:
        return draft.bins
    solved = _solve(packing, policy, draft, start=draft.bins if policy.spread else None)
    return min(draft.bins, solved, key=packing.cut)


def _seek_gain(packing: Packing, policy: Policy, staying: Flags, kept: Bins) -> list[Bins]:
    goal = packing.cut(kept) - packing.least_saving(policy)
    if goal <= 0:
        return []
    draft = _draft(packing, _stricter(policy), staying)
    # A search from a start takes five times as long, and in most rounds there is nothing to find.
    if packing.cut(fresh := _solve(packing, policy, draft, start=None)) >= goal:
        return []
    near = _solve(packing, policy, draft, start=kept)
    return [near if packing.cut(near) < goal else fresh]


def _stricter(policy: Policy) -> Policy:
    """A gain must fit with room to spare, or it may be no more than a lull in some item's load."""
    imbalance = policy.imbalance and policy.imbalance / 2
    return replace(policy, ceiling=_STRICTER_CEILING * policy.ceiling, imbalance=imbalance)


def _draft(packing: Packing, policy: Policy, staying: Flags) -> _Draft:
    bins = np.where(staying, packing.present, NOWHERE)
    alone, shared = _seat_the_heavy(packing, policy, bins)
    free = bins == NOWHERE
    loads = packing.loads(bins)
    sizes = packing.sizes
    level = _level(
        policy, (loads[shared].sum() + packing.demands[free].sum()) / sizes[shared].sum()
    )
    for item in _heaviest_first(packing, free):
        fullness = np.where(shared, (loads + packing.demands[item]) / sizes, np.inf)
        bins[item] = emptiest = fullness.argmin()
        loads[emptiest] += packing.demands[item]
        # Where even this exceeds the limit, the limit gives way: there must be an answer.
        level = max(level, fullness[emptiest])
    capacities = np.where(shared, np.maximum(level * sizes, loads), loads)
    return _Draft(bins, free, alone, level, capacities)


def _seat_the_heavy(packing: Packing, policy: Policy, bins: Bins) -> tuple[Flags, Flags]:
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
        if fullness <= _level(policy, demand / cores) or others_mean > max(1.0, fullness):
            break
        bins[item] = seat = _nearest_seat(packing, item, vacant & (sizes == size))
        alone[item], shared[seat], vacant[seat] = True, False, False
    return alone, shared


def _nearest_seat(packing: Packing, item: int, choices: Flags) -> int:
    """The item's present bin, else the one from which the least must move out."""
    present = packing.present[item]
    if present != NOWHERE and choices[present]:
        return int(present)
    return int(np.where(choices, packing.loads(packing.present), np.inf).argmin())


def _heaviest_first(packing: Packing, among: Flags) -> Bins:
    items = np.flatnonzero(among)
    return items[np.argsort(-packing.demands[items], kind="stable")]


def _level(policy: Policy, mean: float) -> float:
    if policy.imbalance is None:
        return policy.ceiling
    return min(policy.ceiling, (1 + policy.imbalance) * mean)


def _is_strained(packing: Packing, policy: Policy, draft: _Draft, bins: Bins) -> bool:
    in_company = np.bincount(bins)[bins] > 1
    if (in_company & draft.alone & (packing.demands > policy.ceiling * packing.sizes[bins])).any():
        return True
    tolerated = (draft.level * (1 + _TOLERATED_SHARE) + _TOLERATED_CORES) * packing.sizes
    relievable = np.unique(bins[in_company & (draft.free | draft.alone)])
    return bool((packing.loads(bins) > tolerated)[relievable].any())


def _solve(packing: Packing, policy: Policy, draft: _Draft, start: Bins | None) -> Bins:
    """The least traffic between bins within the draft's limits, as near to `start` as may be."""
    if not draft.free.any():
        return draft.bins
    price = _PRICE_OF_A_MOVE * (packing.weights.sum() or 1)
    groups = [hgp_core.Group(str(n), capacity=c) for n, c in enumerate(draft.capacities.tolist())]
    fixed = np.flatnonzero(~draft.free)
    try:
        solution = hgp_core.solve(
            hgp_core.EdgeList(
                packing.ends[0], packing.ends[1], packing.weights, tasks=len(draft.bins)
            ),
            hgp_core.Hierarchy({"bin": 1}, groups),
            demands=packing.demands,
            pinned=dict(zip(fixed.tolist(), draft.bins[fixed].tolist(), strict=True)),
            start=None if start is None else np.where(draft.free, start, draft.bins),
            change=None if start is None else hgp_core.Change(price=price),
            preset="fast",
            bound="none",
            seed=policy.seed,
            threads=1,
        )
    except (hgp_core.NoPlacementFoundError, hgp_core.InfeasibleError):
        # The limits can be so tight that the draft is the only answer.
        return draft.bins
    return solution.leaves.astype(np.intp)
