"""Contract a window, again and again."""

import math
from typing import NamedTuple

import numpy as np

from hgp_core.coarsening.clustering import find_clusters, list_members
from hgp_core.problem import Indices
from hgp_core.rows import merge_rows, no_rows, totals
from hgp_core.run import Run
from hgp_core.window import Window

_LEAST_SHRINKAGE = 0.85
_LEAST_BULK = 1e-3  # in mean tasks


class Contraction(NamedTuple):
    window: Window
    clusters: Indices
    """`[finer vertex]`: the vertex of `window` that holds it."""

    leaders: Indices
    """`[vertex]`: one of the finer vertices in it."""


def coarsen(
    window: Window, labels: Indices, vertices_a_slot: int, growth: float, run: Run
) -> list[Contraction]:
    """Ever coarser windows, down to so many vertices for each slot that is needed.

    A cluster holds up to about `growth` mean vertices of the level before. None mixes labels or
    homes, or outgrows the largest slot.
    """
    if window.residents.any():
        labels = labels * np.int32(len(window.room) + 1) + window.homes
    demand, room = float(window.sizes.sum()), float(window.room.max())
    # Tasks that demand nothing must not all end in one cluster at once.
    bulk = window.sizes + _LEAST_BULK * (demand / len(labels) or 1.0)
    total_bulk = float(bulk.sum())
    largest = room * (1 + 2 * _LEAST_BULK) if 0 < room < demand else total_bulk
    needed = min(math.ceil(total_bulk / largest), len(window.room))
    fewest = vertices_a_slot * needed if needed > 1 else 1
    limit, contractions = 0.0, []
    while len(bulk) > fewest and len(window.edges.columns) and not run.expired:
        limit = min(max(growth * total_bulk / len(bulk), 2 * limit), largest)
        clusters, leaders = find_clusters(window.edges, bulk, labels, limit, run.random)
        if len(leaders) <= _LEAST_SHRINKAGE * len(bulk):
            contractions.append(_contract(window, clusters, leaders))
            window = contractions[-1].window
            labels, bulk = labels[leaders], totals(clusters, bulk)
        elif limit == largest:
            break
    return contractions


def _contract(window: Window, clusters: Indices, leaders: Indices) -> Contraction:
    members, starts = list_members(clusters, len(leaders))
    same = np.arange(max(window.allowance.shape), dtype=np.int32)
    empty = no_rows(len(leaders))
    anchors, claims = (
        merge_rows(rows, members, starts, same, False) if len(rows.columns) else empty
        for rows in (window.anchors, window.claims)
    )
    coarse = window._replace(
        edges=merge_rows(window.edges, members, starts, clusters, True),
        anchors=anchors,
        claims=claims,
        sizes=totals(clusters, window.sizes),
        homes=window.homes[leaders],
        residents=totals(clusters, window.residents),
    )
    return Contraction(coarse, clusters, leaders)
