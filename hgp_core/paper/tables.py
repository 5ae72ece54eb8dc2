"""Tables of signatures, and the one step of the dynamic program: folding a child into its parent.

A node of depth a lies inside a set at each of the levels 1 to a. An edge of keep level k is uncut
at levels 1 to k, and the sets of a level are the pieces that its uncut edges connect. A signature
is a node's depth with the loads of the sets, still open, that the node lies in.
"""

from typing import NamedTuple

import numpy as np

from hgp_core.kernels import inlined, kernel
from hgp_core.problem import Floats, Indices, Offsets

# What an exact table may reach: signatures of one depth, and pairs of them tried in one fold.
MAX_SIGNATURES = 4096
MAX_PAIRS = 1_000_000

TOO_LARGE = -1

# The columns of a trail, which says how each signature of a table came about.
BEFORE, OF_CHILD, KEEP_LEVEL = range(3)


class SignatureTable(NamedTuple):
    """The signatures of a node, by depth and then by cost."""

    starts: Offsets
    """`[depth]`: its first signature. One more entry marks the end."""

    loads: Floats
    """`[signature, limit]`"""

    costs: Floats


class FoldOptions(NamedTuple):
    """A limit is the capacity of one level for one resource."""

    multipliers: Floats
    """`[level]`, from 0 for the root: paid by weight whose ends meet there. The last is 0."""

    levels: Offsets
    """`[limit]`"""

    capacities: Floats
    """`[limit]`"""

    buckets: int
    """Loads are compared in this many steps of their capacity; exactly if it is 0."""

    beam: int
    """The most signatures that a depth keeps; all that are undominated if it is 0."""


@kernel
def fold(
    parent: SignatureTable, child: SignatureTable, weight: float, options: FoldOptions
) -> tuple[SignatureTable, Indices, int]:
    """The parent's table with the child's subtree in it, its trail, and the pairs that were tried.

    Only an exact table can be `TOO_LARGE`, which then stands for the number of pairs.
    """
    most = (options.beam or MAX_SIGNATURES) * len(options.multipliers)
    starts = np.zeros(len(parent.starts), np.int64)
    loads, costs = np.empty((most, len(options.levels))), np.empty(most)
    trail = np.empty((most, 3), np.int32)
    count = pairs = 0
    for depth in range(len(options.multipliers)):
        first, end = parent.starts[depth], parent.starts[depth + 1]
        if first < end:
            sent_loads, sent_costs, sent_trail = _message(child, depth, weight, options)
            sent = _prune(sent_loads, sent_costs, options)
            if len(sent) > MAX_SIGNATURES or (end - first) * len(sent) > MAX_PAIRS:
                return parent, trail, TOO_LARGE
            pairs += (end - first) * len(sent)
            sums, totals, origins = _pair(parent, first, end, sent_loads, sent_costs, sent, options)
            kept = _prune(sums, totals, options)
            if len(kept) > MAX_SIGNATURES:
                return parent, trail, TOO_LARGE
            for pair in kept:
                for limit in range(len(options.levels)):
                    loads[count, limit] = sums[pair, limit]
                costs[count] = totals[pair]
                trail[count, BEFORE] = origins[pair, 0]
                trail[count, OF_CHILD] = sent_trail[origins[pair, 1], 0]
                trail[count, KEEP_LEVEL] = sent_trail[origins[pair, 1], 1]
                count += 1
        starts[depth + 1] = count
    return SignatureTable(starts, loads[:count], costs[:count]), trail[:count], pairs


@kernel
def _message(
    child: SignatureTable, depth: int, weight: float, options: FoldOptions
) -> tuple[Floats, Floats, Indices]:
    """What the child can hand to a parent of this depth, and by which signature and keep level.

    At each level where the edge is cut, it costs half a step for each end that is inside a set.
    """
    multipliers = options.multipliers
    most = len(child.costs) * (depth + 1)
    loads, costs = np.empty((most, len(options.levels))), np.empty(most)
    trail = np.empty((most, 2), np.int32)
    count = 0
    for child_depth in range(len(multipliers)):
        for keep_level in range(min(depth, child_depth) + 1):
            above = multipliers[keep_level] - multipliers[depth]
            below = multipliers[keep_level] - multipliers[child_depth]
            for signature in range(child.starts[child_depth], child.starts[child_depth + 1]):
                for limit in range(len(options.levels)):
                    is_open = options.levels[limit] <= keep_level
                    loads[count, limit] = child.loads[signature, limit] if is_open else 0.0
                costs[count] = child.costs[signature] + weight * (above + below) / 2
                trail[count, 0], trail[count, 1] = signature, keep_level
                count += 1
                if keep_level == 0:
                    break  # No load is handed on, so only the cheapest matters.
    return loads[:count], costs[:count], trail


@kernel
def _pair(
    parent: SignatureTable,
    first: int,
    end: int,
    loads: Floats,
    costs: Floats,
    sent: Offsets,
    options: FoldOptions,
) -> tuple[Floats, Floats, Indices]:
    """The sums of a parent's signature and a sent one that fit, and which two each came from."""
    most = (end - first) * len(sent)
    sums, totals = np.empty((most, len(options.levels))), np.empty(most)
    origins = np.empty((most, 2), np.int32)
    count = 0
    for signature in range(first, end):
        for offer in sent:
            fits = True
            for limit in range(len(options.levels)):
                sums[count, limit] = parent.loads[signature, limit] + loads[offer, limit]
                fits &= sums[count, limit] <= options.capacities[limit]
            totals[count] = parent.costs[signature] + costs[offer]
            origins[count, 0], origins[count, 1] = signature, offer
            count += fits
    return sums[:count], totals[:count], origins


@kernel
def _prune(loads: Floats, costs: Floats, options: FoldOptions) -> Offsets:
    """The signatures to keep, cheapest first. It stops as soon as there are too many.

    One is dominated if another costs no more and has no greater load. Dropping it loses nothing:
    later costs do not depend on loads, and the smaller load fits wherever the larger does.
    """
    kept = np.argsort(costs)
    keys = np.empty((min(len(costs), MAX_SIGNATURES) + 1, len(options.levels)))
    count = 0
    for rank in range(len(costs)):
        signature = kept[rank]
        for limit in range(len(options.levels)):
            load = loads[signature, limit]
            bucket = np.ceil(options.buckets * load / options.capacities[limit]) if load else 0.0
            keys[count, limit] = bucket if options.buckets else load
        rival = count - 1
        while rival >= 0 and not _at_most(keys, rival, count):
            rival -= 1
        if rival < 0:
            kept[count] = signature
            count = _drop_beaten_ties(kept, keys, costs, count) + 1
            if count > MAX_SIGNATURES:
                break
    if 0 < options.beam < count:
        # Both ends stay. A message's dearest signature has no load, so some pair always fits.
        for place in range(options.beam):
            kept[place] = kept[place * (count - 1) // (options.beam - 1)]
        count = options.beam
    return kept[:count]


@inlined
def _drop_beaten_ties(kept: Offsets, keys: Floats, costs: Floats, newest: int) -> int:
    """Remove those of the newest signature's cost that it dominates, and return its new place."""
    free = newest
    while free > 0 and costs[kept[free - 1]] == costs[kept[newest]]:
        free -= 1
    for place in range(free, newest + 1):
        if place == newest or not _at_most(keys, newest, place):
            kept[free] = kept[place]
            for limit in range(keys.shape[1]):
                keys[free, limit] = keys[place, limit]
            free += 1
    return free - 1


@inlined
def _at_most(keys: Floats, one: int, other: int) -> bool:
    result = True
    for limit in range(keys.shape[1]):
        result &= keys[one, limit] <= keys[other, limit]
    return result
