"""Placements to anneal from: the start, its parts drawn together, and a fresh partition."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse
from scipy.optimize import linear_sum_assignment

from hgp_core.errors import InfeasibleError, NoPlacementFoundError
from hgp_core.problem import (
    NO_POOL,
    UNPINNED,
    CheckedFlow,
    Flags,
    Floats,
    Graph,
    Indices,
    Problem,
    RoutedProblem,
    Tree,
)
from hgp_core.routed.model import NONE, RoutedModel
from hgp_core.routed.state import Partition

Partitioner = Callable[[Problem], Indices]

# Past this many pairs of a sender and a receiver, a flow that mixes them is written as a star.
_MOST_MIXED_PAIRS = 256
# Whole tasks rarely fill a group exactly.
_HEADROOM = 1.03


def _paired_graph(problem: RoutedProblem, rank: Indices) -> sparse.csr_array:
    """The edges, and each flow as a few more. Tasks of like `rank` are paired.

    The hubs of the stars follow the tasks. They draw both sides of their flows to one group.
    """
    graph, tasks = problem.fixed.graph, len(rank)
    edges = sparse.csr_array((graph.weights, graph.neighbours, graph.offsets), (tasks, tasks))
    hubs = itertools.count(tasks)
    if pairings := [_pairing(flow, rank, hubs) for flow in problem.flows]:
        senders, receivers, weights = map(np.concatenate, zip(*pairings, strict=True))
        shape = (next(hubs),) * 2
        paired = sparse.csr_array((weights * (senders != receivers), (senders, receivers)), shape)
        edges.resize(shape)
        edges = edges + paired + paired.T
    return edges


def _pairing(
    flow: CheckedFlow, rank: Indices, hubs: Iterator[int]
) -> tuple[Indices, Indices, Floats]:
    senders, receivers, weight = flow.senders, flow.receivers, flow.weight * flow.rate
    if flow.target != NO_POOL and flow.within:
        # Both sides are laid along one line, and what overlaps is paired.
        rows, columns = (np.argsort(rank[side], kind="stable") for side in (senders, receivers))
        sent = np.cumsum(flow.sent[rows]) / flow.rate
        received = np.cumsum(flow.shares[columns]) / flow.shares.sum()
        cuts = np.unique(np.concatenate([[0.0], sent, received]).round(9))
        middles = (cuts[:-1] + cuts[1:]) / 2
        rows, columns = rows[sent.searchsorted(middles)], columns[received.searchsorted(middles)]
        return senders[rows], receivers[columns], weight * np.diff(cuts)
    sent, shares = flow.weight * flow.sent, flow.shares / flow.shares.sum()
    if len(senders) * len(receivers) > _MOST_MIXED_PAIRS:
        ends = np.append(senders, receivers)
        return ends, np.full_like(ends, next(hubs)), np.append(sent, weight * shares)
    rates = np.outer(sent, shares).ravel()
    return np.repeat(senders, len(receivers)), np.tile(receivers, len(senders)), rates


class Starts:
    def __init__(self, problem: RoutedProblem, model: RoutedModel, class_of: Indices) -> None:
        self._problem, self._model, self._class_of = problem, model, class_of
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
        self._leaves, self._shares = self._first_with_room()

    def present(self) -> Partition:
        """New tasks are dealt out to the parts that the start does not have, or else to all."""
        model = self._model
        part, leaf_class = model.origin.copy(), model.origin_class.copy()
        new = np.flatnonzero(leaf_class == NONE)
        leaf_class[new] = self._class_of[np.resize(self._leaves, len(new))]
        wanted = max(self._problem.least_leaves, len(self._leaves)) - (len(leaf_class) - len(new))
        takers = new[: max(wanted, 1)] if len(new) else np.flatnonzero(~model.frozen)
        part[part == NONE] = np.resize(takers, np.count_nonzero(part == NONE))
        return Partition(part, leaf_class)

    def gathered(self) -> Partition:
        """The parts of the start, whole, on the first leaves that have room."""
        partition = self.present()
        parts = np.setdiff1d(partition.part, np.flatnonzero(self._model.frozen))
        classes = self._class_of[self._leaves]
        moved, taken = linear_sum_assignment(partition.leaf_class[parts, None] != classes)
        partition.leaf_class[parts[moved]] = classes[taken]
        return partition

    def partitioned(
        self, rank: Indices, partitioner: Partitioner, *, rough: bool
    ) -> Partition | None:
        """An engine's placement on the first leaves that have room.

        A `rough` one may pass the limits a little, which spares the engine a tight packing.
        """
        if not len(self._leaves):
            return None
        if len(self._leaves) == 1:
            return self._matched(np.zeros(np.count_nonzero(self._loose), np.int32))
        graph = _paired_graph(self._problem, rank)
        kept = np.append(self._loose, np.ones(graph.shape[0] - len(self._loose), bool))
        edges = graph if kept.all() else graph[kept][:, kept]
        edges.eliminate_zeros()
        offsets, neighbours = edges.indptr.astype(np.int64), edges.indices.astype(np.int32)
        for exact_limits in (False,) if rough else (True, False):
            try:
                problem = self._simplified(Graph(offsets, neighbours, edges.data), exact_limits)
                return self._matched(partitioner(problem)[: np.count_nonzero(self._loose)])
            except (InfeasibleError, NoPlacementFoundError):
                continue
        return None

    def _first_with_room(self) -> tuple[Indices, Floats]:
        """Leaves from left to right, each for as large a share of the tasks as it may hold."""
        problem, frozen = self._problem, len(self._problem.frozen)
        totals, room = self._demands[self._loose].sum(axis=0), self._room.copy()
        least = max(problem.least_leaves - frozen, *problem.least_groups.values(), 1)
        most = min(problem.most_leaves - frozen, int(self._loose.sum()))
        load = (problem.sizes + problem.even_demands)[self._loose].sum()
        largest = min(problem.most_load / load if load else 1.0, 1.0)
        largest = 1 / max(most, 1) if problem.exclusive else largest
        smallest = max(min(problem.least_load / load if load else 0.0, largest), 1e-3 * largest)
        taken = problem.frozen if problem.reuse_surcharge < np.inf else problem.start
        free = np.setdiff1d(np.arange(self._tree.leaf_count), taken).tolist()
        needs, left, overhead = totals > 0, 1.0, self._overhead
        chosen: dict[int, float] = {}
        # Where too few have room for a proper share, smaller ones may still fit in the others.
        for enough in (smallest, 0.0):
            for leaf in (leaf for leaf in free if leaf not in chosen):
                if len(chosen) >= most or (left < 1e-9 and len(chosen) >= least):
                    break
                groups = self._tree.ancestors[:, leaf]
                fits = (room[groups] - overhead).min(axis=0)
                space = (np.maximum(fits[needs], 0) / totals[needs]).min(initial=np.inf)
                space = max(left, 1e-9) if space >= left else space / _HEADROOM
                # The space is divided among as many leaves as come nearest to their mean share.
                mean = min(max(left, 1e-9) / max(least - len(chosen), 1), largest)
                share = min(space / max(round(space / mean), 1), largest)
                share = min(space, largest) if len(chosen) + 1 >= least else share
                if share >= min(enough, left) and (fits[overhead > 0] >= 0).all():
                    chosen[leaf] = share
                    room[groups] -= share * totals + overhead
                    left -= share
        leaves = sorted(chosen)
        return np.array(leaves, np.int32), np.array([chosen[leaf] for leaf in leaves])

    def _simplified(self, graph: Graph, exact_limits: bool) -> Problem:
        """On the chosen leaves alone, with even loads. Each group gets about its planned share."""
        problem, count = self._problem, len(self._leaves)
        groups, numbers = np.unique(self._tree.ancestors[:, self._leaves], return_inverse=True)
        ancestors = numbers.reshape(-1, count).astype(np.int32)
        sizes = (problem.sizes + problem.even_demands)[self._loose] + 1e-9
        planned = sizes.sum() * (self._shares + 1e-9) / (self._shares + 1e-9).sum()
        balance = np.bincount(ancestors.ravel(), np.tile(planned, len(ancestors)))
        balance = np.maximum(_HEADROOM * balance + np.quantile(sizes, 0.9), sizes.max())
        if exact_limits:
            # Engines have no least load. A tight most load on the other leaves enforces it.
            slack = max((planned.mean() - problem.least_load) / (count - 1), sizes.mean() / 2)
            most = np.minimum(
                planned + (slack if problem.least_load else sizes.sum()), problem.most_load
            )
            balance[:-count], balance[-count:] = np.inf, most.clip(sizes.max()) * (1 + 1e-9)
        room = self._room[groups] - np.bincount(ancestors.ravel())[:, None] * self._overhead
        demands = self._demands[self._loose]
        binds = (room.min(axis=0) < demands.sum(axis=0)) & demands.any(axis=0) & exact_limits
        room = room.clip(0, 2 * demands.sum(axis=0))
        hubs = (0, graph.task_count - len(sizes)), (0, 0)
        return Problem(
            graph,
            Tree(self._tree.costs, ancestors, np.column_stack([balance, room[:, binds]])),
            np.pad(np.column_stack([sizes, demands[:, binds]]), hubs),
            np.full(graph.task_count, UNPINNED, np.int32),
            occupied_level=self._tree.height - 1 if problem.least_leaves > 1 else None,
        )

    def _matched(self, leaf_of: Indices) -> Partition:
        """Each of the engine's leaves becomes the part of the start that it is most like."""
        partition, parts = self.present(), np.flatnonzero(~self._model.frozen)
        classes = self._class_of[self._leaves]
        shared = 0.5 * (classes[:, None] == partition.leaf_class)
        np.add.at(shared, (leaf_of, partition.part[self._loose]), 1)
        chosen = parts[linear_sum_assignment(shared[:, parts], maximize=True)[1]]
        partition.part[self._loose], partition.leaf_class[chosen] = chosen[leaf_of], classes
        return partition
