"""Find the groups between which tasks might usefully move, wherever in the tree they are."""

from typing import NamedTuple

import numpy as np

from hgp_core.problem import Floats, Indices
from hgp_core.refinement.model import RefinementModel
from hgp_core.refinement.rounds import MOST_BLOCKS
from hgp_core.rows import NONE, row_of_entries, totals


class GroupPairs(NamedTuple):
    """Distinct pairs of groups, and how strongly each pair is connected."""

    pairs: Indices
    strengths: Floats

    def sampled(self, random: np.random.Generator) -> Indices:
        """The pairs in a random order, in which the strong tend to come first."""
        return self.pairs[np.argsort(random.exponential(size=len(self.pairs)) / self.strengths)]


def count_pairs(ones: Indices, others: Indices, strengths: Floats) -> GroupPairs:
    kept = (ones != others) & (strengths > 0)
    ones, others = ones[kept].astype(np.int64), others[kept].astype(np.int64)
    keys = np.minimum(ones, others) << 32 | np.maximum(ones, others)
    keys, entries = np.unique(keys, return_inverse=True)
    pairs = np.column_stack([keys >> 32, keys & 0xFFFFFFFF]).astype(np.int32)
    return GroupPairs(pairs, totals(entries, strengths[kept], len(keys)))


def pairs_by_traffic(model: RefinementModel, positions: Indices, level: int) -> GroupPairs:
    """By the cost of the edges between two groups of the level."""
    tails, heads = row_of_entries(model.edges), model.edges.columns
    paths = model.ancestors[: level + 1, model.leaves(positions)]
    cut = np.flatnonzero(paths[-1, tails] < paths[-1, heads])
    tails, heads = tails[cut], heads[cut]
    distances = model.steps(level) @ (paths[:, tails] != paths[:, heads])
    return count_pairs(paths[-1, tails], paths[-1, heads], distances * model.edges.values[cut])


def pairs_by_moves(model: RefinementModel, positions: Indices, level: int) -> GroupPairs:
    """By the number of tasks that have left one of two groups of the level for the other."""
    groups, placed = model.ancestors[level], model.origins != NONE
    origins, present = groups[model.origins[placed]], groups[model.leaves(positions[placed])]
    return count_pairs(origins, present, np.ones(len(origins)))


def connected_leaves(
    model: RefinementModel, positions: Indices, random: np.random.Generator
) -> list[Indices]:
    """Disjoint sets of leaves, joined by traffic or moves. None if one subproblem holds all."""
    if len(model.leaf_groups) <= MOST_BLOCKS:
        return []
    level, most_pairs = len(model.costs) - 1, 2 * len(model.leaf_groups)
    connected = pairs_by_traffic(model, positions, level), pairs_by_moves(model, positions, level)
    pairs = np.concatenate([kind.sampled(random)[:most_pairs] for kind in connected])
    ranks = np.concatenate([np.arange(min(len(kind.pairs), most_pairs)) for kind in connected])
    part_of = {leaf: [leaf] for leaf in model.leaf_groups.tolist()}
    for one, other in pairs[np.argsort(ranks, kind="stable")].tolist():
        part, joining = part_of[one], part_of[other]
        if part is not joining and len(part) + len(joining) <= MOST_BLOCKS:
            part += joining
            part_of |= dict.fromkeys(joining, part)
    parts = [part for leaf, part in part_of.items() if leaf == part[0] and len(part) > 1]
    return [np.array(sorted(part), np.int32) for part in parts]
