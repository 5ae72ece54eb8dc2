"""Placements to anneal from: the start itself, and a partition of the flows written as edges."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.optimize import linear_sum_assignment

from hgp_core.errors import InfeasibleError, NoPlacementFoundError
from hgp_core.problem import (
    NO_POOL,
    UNPINNED,
    Flags,
    Floats,
    Graph,
    Indices,
    Problem,
    Route,
    RoutedProblem,
    Tree,
)
from hgp_core.routed.model import NONE, Model
from hgp_core.routed.state import Draft

Partitioner = Callable[[Problem], Indices]

# A flow that mixes many senders and receivers is cut alike by every balanced placement.
_MOST_MIXED_PAIRS_EACH = 4
# Leaves are not all of the average size.
_HEADROOM = 1.1
# Given to the engine when it finds nothing within the true limits. Annealing mends the excess.
_SLACK = 1.3


def paired_graph(problem: RoutedProblem, rank: Indices) -> sparse.csr_array:
    """The edges, and each flow as a few more. Tasks of like `rank` are paired."""
    graph, count = problem.fixed.graph, len(rank)
    edges = sparse.csr_array((graph.weights, graph.neighbours, graph.offsets), (count, count))
    if pairings := [_pairing(route, rank) for route in problem.routes]:
        senders, receivers, weights = map(np.concatenate, zip(*pairings, strict=True))
        weights = weights * (senders != receivers)
        paired = sparse.csr_array((weights, (senders, receivers)), (count, count))
        edges = edges + paired + paired.T
    return edges


def _pairing(route: Route, rank: Indices) -> tuple[Indices, Indices, Floats]:
    senders, receivers, weight = route.senders, route.receivers, route.weight * route.rate
    if route.target != NO_POOL and route.within:
        # Both sides are laid along one line, and what overlaps is paired.
        rows, columns = (np.argsort(rank[side], kind="stable") for side in (senders, receivers))
        sent = np.cumsum(route.sent[rows]) / route.rate
        received = np.cumsum(route.shares[columns]) / route.shares.sum()
        cuts = np.unique(np.concatenate([[0.0], sent, received]).round(9))
        middles = (cuts[:-1] + cuts[1:]) / 2
        rows, columns = rows[sent.searchsorted(middles)], columns[received.searchsorted(middles)]
        return senders[rows], receivers[columns], weight * np.diff(cuts)
    if len(senders) * len(receivers) > _MOST_MIXED_PAIRS_EACH * (len(senders) + len(receivers)):
        return senders[:0], receivers[:0], np.empty(0)
    rates = np.outer(route.weight * route.sent, route.shares / route.shares.sum()).ravel()
    return np.repeat(senders, len(receivers)), np.tile(receivers, len(senders)), rates


class Starts:
    def __init__(self, problem: RoutedProblem, model: Model, site_of: Indices) -> None:
        self._problem, self._model, self._site_of = problem, model, site_of
        self._tree = tree = problem.fixed.tree
        self._loose: Flags = ~np.isin(problem.start, problem.frozen)
        self._demands = problem.fixed.demands.copy()
        self._demands[:, 0] += problem.even_demands
        self._room, self._overhead = tree.room.copy(), problem.leaf_overhead
        self._room[:, 0] = np.minimum(self._room[:, 0], problem.soft_room)
        for groups in tree.ancestors:
            np.subtract.at(
                self._room, groups[problem.start[~self._loose]], self._demands[~self._loose]
            )
            np.subtract.at(self._room, groups[problem.frozen], self._overhead)
        self._leaves = self._first_with_room()

    def present(self) -> Draft:
        """New tasks are dealt out to the parts that the start does not have, or else to all."""
        model = self._model
        part, site = model.home.copy(), model.home_site.copy()
        new = np.flatnonzero(site == NONE)
        site[new] = self._site_of[np.resize(self._leaves, len(new))]
        wanted = max(self._problem.least_leaves, len(self._leaves)) - (len(site) - len(new))
        takers = new[: max(wanted, 1)] if len(new) else np.flatnonzero(~model.frozen)
        part[part == NONE] = np.resize(takers, np.count_nonzero(part == NONE))
        return Draft(part, site)

    def partitioned(self, graph: sparse.csr_array, partition: Partitioner) -> Draft | None:
        """An engine's placement on the first leaves that have room."""
        if not len(self._leaves):
            return None
        if len(self._leaves) == 1:
            return self._matched(np.zeros(np.count_nonzero(self._loose), np.int32))
        edges = graph if self._loose.all() else graph[self._loose][:, self._loose]
        edges.eliminate_zeros()
        offsets, neighbours = edges.indptr.astype(np.int64), edges.indices.astype(np.int32)
        for strict in (True, False):
            try:
                problem = self._simplified(Graph(offsets, neighbours, edges.data), strict)
                return self._matched(partition(problem))
            except (InfeasibleError, NoPlacementFoundError):
                continue
        return None

    def _first_with_room(self) -> Indices:
        """Leaves from left to right, each for as large a share of the tasks as it may hold."""
        problem, frozen = self._problem, len(self._problem.frozen)
        totals, room = self._demands[self._loose].sum(axis=0), self._room.copy()
        least = max(problem.least_leaves - frozen, *problem.least_groups.values(), 1)
        most = min(problem.most_leaves - frozen, np.count_nonzero(self._loose))
        load = (problem.sizes + problem.even_demands)[self._loose].sum()
        largest = min(1 / least, problem.most_load / load if load else 1.0)
        largest = 1 / max(most, 1) if problem.exclusive else largest
        taken = problem.frozen if problem.reuse_surcharge < np.inf else problem.start
        free = np.setdiff1d(np.arange(self._tree.leaf_count), taken).tolist()
        needs, chosen, left = totals > 0, [], 1.0
        # Where too few have room for a whole share, smaller ones may still fit in the others.
        for smallest in (largest if least >= most else 1e-3 * largest, 0.0):
            for leaf in sorted(set(free) - set(chosen)):
                if len(chosen) >= most or (left < 1e-9 and len(chosen) >= least):
                    break
                groups = self._tree.ancestors[:, leaf]
                fits = (room[groups] - self._overhead).min(axis=0)
                share = (np.maximum(fits[needs], 0) / totals[needs]).min(initial=np.inf)
                share = min(share if share >= left else share / _HEADROOM, largest)
                if share >= smallest and (fits[self._overhead > 0] >= 0).all():
                    chosen.append(leaf)
                    room[groups] -= share * totals + self._overhead
                    left -= share
        return np.sort(np.array(chosen, np.int32))

    def _simplified(self, graph: Graph, strict: bool) -> Problem:
        """On the chosen leaves alone, with even loads and only the limits that can bind."""
        problem, count = self._problem, len(self._leaves)
        groups, ancestors = np.unique(self._tree.ancestors[:, self._leaves], return_inverse=True)
        ancestors = ancestors.reshape(-1, count).astype(np.int32)
        sizes = (problem.sizes + problem.even_demands)[self._loose]
        sizes, mean = sizes + 1e-9, sizes.mean() * len(sizes) / count + 1e-9 * len(sizes)
        # An engine knows no least load, so it gets little more room than would leave a leaf that.
        slack = max((mean - problem.least_load) / (count - 1), sizes.mean() / 2)
        most = min(mean + slack if problem.least_load else 2 * sizes.sum(), problem.most_load)
        most = max(most, sizes.max()) * (1 + 1e-9) if strict else _SLACK * mean + sizes.max()
        room = self._room[groups] - np.bincount(ancestors.ravel())[:, None] * self._overhead
        demands = self._demands[self._loose]
        binds = (room.min(axis=0) < demands.sum(axis=0)) & demands.any(axis=0) & strict
        room = room.clip(0, 2 * demands.sum(axis=0))
        balance = np.where(np.arange(len(groups)) < ancestors[-1, 0], np.inf, most)
        return Problem(
            graph,
            Tree(self._tree.costs, ancestors, np.column_stack([balance, room[:, binds]])),
            np.column_stack([sizes, demands[:, binds]]),
            np.full(len(sizes), UNPINNED, np.int32),
            occupied_level=self._tree.height - 1 if problem.least_leaves > 1 else None,
        )

    def _matched(self, leaf_of: Indices) -> Draft:
        """Each of the engine's leaves becomes the part of the start that it is most like."""
        draft, parts = self.present(), np.flatnonzero(~self._model.frozen)
        sites = self._site_of[self._leaves]
        shared = 0.5 * (sites[:, None] == draft.site)
        np.add.at(shared, (leaf_of, draft.part[self._loose]), 1)
        chosen = parts[linear_sum_assignment(shared[:, parts], maximize=True)[1]]
        draft.part[self._loose], draft.site[chosen] = chosen[leaf_of], sites
        return draft
