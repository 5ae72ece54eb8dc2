"""Find the groups between which tasks might usefully move, wherever in the tree they are."""

from typing import NamedTuple

import numpy as np

from hgp_core.problem import Floats, Indices
from hgp_core.refinement.model import Model
from hgp_core.refinement.rounds import MOST_SLOTS
from hgp_core.rows import NONE, row_of_entries, totals


class Links(NamedTuple):
    """Distinct pairs of groups, and what ties each pair."""

    pairs: Indices
    strengths: Floats

    def sampled(self, random: np.random.Generator) -> Indices:
        """The pairs in a random order, in which the strong tend to come first."""
        return self.pairs[np.argsort(random.exponential(size=len(self.pairs)) / self.strengths)]


def count_links(ones: Indices, others: Indices, strengths: Floats) -> Links:
    linked = (ones != others) & (strengths > 0)
    ones, others = ones[linked].astype(np.int64), others[linked].astype(np.int64)
    keys = np.minimum(ones, others) << 32 | np.maximum(ones, others)
    keys, entries = np.unique(keys, return_inverse=True)
    pairs = np.column_stack([keys >> 32, keys & 0xFFFFFFFF]).astype(np.int32)
    return Links(pairs, totals(entries, strengths[linked], len(keys)))


def traffic_links(model: Model, positions: Indices, level: int) -> Links:
    """By the cost of the edges between two groups of the level."""
    tails, heads = row_of_entries(model.edges), model.edges.columns
    paths = model.ancestors[: level + 1, model.leaves(positions)]
    cut = np.flatnonzero(paths[-1, tails] < paths[-1, heads])
    tails, heads = tails[cut], heads[cut]
    distances = model.steps(level) @ (paths[:, tails] != paths[:, heads])
    return count_links(paths[-1, tails], paths[-1, heads], distances * model.edges.values[cut])


def move_links(model: Model, positions: Indices, level: int) -> Links:
    """By the number of tasks that have left one of two groups of the level for the other."""
    groups, placed = model.ancestors[level], model.homes != NONE
    homes, present = groups[model.homes[placed]], groups[model.leaves(positions[placed])]
    return count_links(homes, present, np.ones(len(homes)))


def linked_parts(model: Model, positions: Indices, random: np.random.Generator) -> list[Indices]:
    """Disjoint sets of leaves, grown along links. None are needed if one window holds all."""
    if len(model.leaf_groups) <= MOST_SLOTS:
        return []
    level, most_links = len(model.costs) - 1, 2 * len(model.leaf_groups)
    links = traffic_links(model, positions, level), move_links(model, positions, level)
    pairs = np.concatenate([kind.sampled(random)[:most_links] for kind in links])
    ranks = np.concatenate([np.arange(min(len(kind.pairs), most_links)) for kind in links])
    part_of = {leaf: [leaf] for leaf in model.leaf_groups.tolist()}
    for one, other in pairs[np.argsort(ranks, kind="stable")].tolist():
        part, joining = part_of[one], part_of[other]
        if part is not joining and len(part) + len(joining) <= MOST_SLOTS:
            part += joining
            part_of |= dict.fromkeys(joining, part)
    parts = [part for leaf, part in part_of.items() if leaf == part[0] and len(part) > 1]
    return [np.array(sorted(part), np.int32) for part in parts]
