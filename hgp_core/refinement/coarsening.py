"""Contract a window, again and again, so that whole clusters of tasks can move as one."""

from typing import NamedTuple

import numpy as np

from hgp_core.problem import Indices
from hgp_core.refinement.clustering import find_leaders
from hgp_core.refinement.records import Window
from hgp_core.refinement.rows import merge_rows
from hgp_core.refinement.run import Run

_FEWEST_VERTICES_A_SLOT = 6
_LARGEST_CLUSTER = 3.0  # in mean vertices of the level before
_LEAST_SHRINKAGE = 0.85


class Contraction(NamedTuple):
    window: Window
    clusters: Indices
    """`[finer vertex]`: the vertex of `window` that holds it."""

    leaders: Indices
    """`[vertex]`: one of the finer vertices in it."""


def coarsen(window: Window, labels: Indices, run: Run) -> list[Contraction]:
    """Ever coarser windows. No cluster mixes labels or homes, or outgrows the largest slot."""
    if window.residents.any():
        labels = labels * np.int32(len(window.room) + 1) + window.homes
    # Tasks that demand nothing must not all end in one cluster at once.
    bulk = window.sizes + 1e-3 * (window.sizes.mean() or 1.0)
    largest = min(window.room.max(), window.sizes.sum()) or bulk.sum()
    limit, fewest = bulk.mean(), _fewest_vertices(window)
    contractions = []
    while len(bulk) > fewest and len(window.edges.columns) and not run.expired:
        limit = min(max(_LARGEST_CLUSTER * bulk.mean(), 2 * limit), largest)
        leader_of = find_leaders(window.edges, bulk, labels, limit, run.random)
        if np.count_nonzero(leader_of == np.arange(len(bulk))) <= _LEAST_SHRINKAGE * len(bulk):
            contractions.append(_contract(window, leader_of))
            window, clusters, leaders = contractions[-1]
            labels, bulk = labels[leaders], np.bincount(clusters, bulk)
        elif limit == largest:
            break
    return contractions


def _fewest_vertices(window: Window) -> float:
    """A few for each slot that is needed, which leaves the annealer ways to fill them."""
    demand, room = window.sizes.sum(), window.room.max()
    if demand <= room:
        return 1
    return _FEWEST_VERTICES_A_SLOT * min(
        np.ceil(demand / room) if room else np.inf, len(window.room)
    )


def _contract(window: Window, leader_of: Indices) -> Contraction:
    is_leader = leader_of == np.arange(len(leader_of))
    leaders = np.flatnonzero(is_leader).astype(np.int32)
    clusters = (np.cumsum(is_leader, dtype=np.int32) - 1)[leader_of]
    members = np.argsort(clusters, kind="stable").astype(np.int32)
    starts = np.zeros(len(leaders) + 1, np.int32)
    np.cumsum(np.bincount(clusters), out=starts[1:])
    same = np.arange(max(window.allowance.shape), dtype=np.int32)
    coarse = window._replace(
        edges=merge_rows(window.edges, members, starts, clusters, drop_loops=True),
        anchors=merge_rows(window.anchors, members, starts, same),
        claims=merge_rows(window.claims, members, starts, same),
        sizes=np.bincount(clusters, window.sizes),
        homes=window.homes[leaders],
        residents=np.bincount(clusters, window.residents),
    )
    return Contraction(coarse, clusters, leaders)
