"""Contract a subproblem, again and again."""

import math
from typing import NamedTuple

import numpy as np

from hgp_core.coarsening.clustering import find_clusters, list_members
from hgp_core.problem import Indices
from hgp_core.rows import merge_rows, no_rows, totals
from hgp_core.run import Run
from hgp_core.subproblem import Subproblem

_LEAST_SHRINKAGE = 0.85
_LEAST_BULK = 1e-3  # in mean tasks


class Contraction(NamedTuple):
    subproblem: Subproblem
    clusters: Indices
    """`[finer vertex]`: the vertex of `subproblem` that holds it."""

    leaders: Indices
    """`[vertex]`: one of the finer vertices in it."""


def coarsen(
    subproblem: Subproblem, labels: Indices, vertices_a_block: int, growth: float, run: Run
) -> list[Contraction]:
    """Ever coarser subproblems, down to so many vertices for each block that is needed.

    A cluster holds up to about `growth` mean vertices of the level before. None mixes labels or
    origins, or outgrows the largest block.
    """
    if subproblem.move_counts.any():
        labels = labels * np.int32(len(subproblem.room) + 1) + subproblem.origins
    demand, room = float(subproblem.sizes.sum()), float(subproblem.room.max())
    # Tasks that demand nothing must not all end in one cluster at once.
    bulk = subproblem.sizes + _LEAST_BULK * (demand / len(labels) or 1.0)
    total_bulk = float(bulk.sum())
    largest = room * (1 + 2 * _LEAST_BULK) if 0 < room < demand else total_bulk
    needed = min(math.ceil(total_bulk / largest), len(subproblem.room))
    fewest = vertices_a_block * needed if needed > 1 else 1
    limit, contractions = 0.0, []
    while len(bulk) > fewest and len(subproblem.edges.columns) and not run.expired:
        limit = min(max(growth * total_bulk / len(bulk), 2 * limit), largest)
        clusters, leaders = find_clusters(subproblem.edges, bulk, labels, limit, run.random)
        if len(leaders) <= _LEAST_SHRINKAGE * len(bulk):
            contractions.append(_contract(subproblem, clusters, leaders))
            subproblem = contractions[-1].subproblem
            labels, bulk = labels[leaders], totals(clusters, bulk)
        elif limit == largest:
            break
    return contractions


def _contract(subproblem: Subproblem, clusters: Indices, leaders: Indices) -> Contraction:
    members, starts = list_members(clusters, len(leaders))
    same = np.arange(max(subproblem.allowance.shape), dtype=np.int32)
    empty = no_rows(len(leaders))
    fixed_edges, claims = (
        merge_rows(rows, members, starts, same, False) if len(rows.columns) else empty
        for rows in (subproblem.fixed_edges, subproblem.claims)
    )
    coarse = subproblem._replace(
        edges=merge_rows(subproblem.edges, members, starts, clusters, True),
        fixed_edges=fixed_edges,
        claims=claims,
        sizes=totals(clusters, subproblem.sizes),
        origins=subproblem.origins[leaders],
        move_counts=totals(clusters, subproblem.move_counts),
    )
    return Contraction(coarse, clusters, leaders)
