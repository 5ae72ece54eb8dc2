"""Remapping when change is counted in moved tasks, which the annealer can price and cap itself."""

import math
from dataclasses import replace

import numpy as np

from hgp_core.multilevel.descent import descend
from hgp_core.multilevel.margins import with_margins
from hgp_core.problem import Indices
from hgp_core.refinement.cycle import Cycle
from hgp_core.refinement.feasibility import make_feasible
from hgp_core.refinement.model import Model
from hgp_core.refinement.records import NONE
from hgp_core.refinement.rounds import refine, refine_windows
from hgp_core.refinement.run import Run
from hgp_core.remapping.frontier import Frontier, Point
from hgp_core.remapping.links import linked_parts

_MARGIN = 0.03
_PRICE_STEP = 4.0
_MOST_PRICES = 8


def search_at_price(
    frontier: Frontier, price: float, starts: list[Indices], effort: float, run: Run
) -> Point | None:
    """Offer what each start leads to, and what a new descent does. Returns the best of them."""
    model = replace(frontier.model, move_price=price)

    def search(start: Indices | None, run: Run) -> Indices:
        positions = starts[0].copy() if start is None else start.copy()
        if start is None and not _descend_from_home(model, positions, effort, run):
            return starts[0]
        make_feasible(model, positions, run)
        polish(model, positions, effort, run)
        return positions

    points = [frontier.offer(positions) for positions in run.map(search, [*starts, None])]
    return min(filter(None, points), key=lambda p: p.cost + price * p.moved, default=None)


def search_prices(
    frontier: Frontier, wanted: float | None, starts: list[Indices], effort: float, run: Run
) -> None:
    """Try prices on either side of the one at which about `wanted` tasks move, or a whole range."""
    first, last = frontier.points[0], frontier.points[-1]
    gain = first.cost - last.cost or first.cost / 100
    price = max(gain / max(last.moved, 1), frontier.terms.price) or 1.0
    if wanted is None:
        for power in range(3, -2, -1):
            if not run.expired:
                search_at_price(frontier, price * _PRICE_STEP**power, starts, effort, run)
        return
    too_low, high_enough = 0.0, math.inf
    for _ in range(_MOST_PRICES):
        if run.expired or high_enough < 1.5 * too_low or high_enough <= frontier.terms.price:
            return
        point = search_at_price(frontier, price, starts, effort, run)
        if point is not None and point.moved <= wanted:
            high_enough = price
        else:
            too_low = price
        if too_low == 0 or high_enough == math.inf:
            price = price / _PRICE_STEP if too_low == 0 else price * _PRICE_STEP
        else:
            price = math.sqrt(too_low * high_enough)


def search_at_cap(frontier: Frontier, cap: int, effort: float, run: Run) -> None:
    """Close in on the cap from the nearest placements below and above it."""
    model = replace(frontier.model, move_price=frontier.terms.price, move_cap=float(cap))
    below = frontier.within(cap)
    for point in frontier.points[max(len(below) - 1, 0) : len(below) + 1]:
        positions = point.positions.copy()
        polish(model, positions, effort, run)
        frontier.offer(positions)


def polish(model: Model, positions: Indices, effort: float, run: Run) -> None:
    """Anneal among neighbouring leaves, and among those that traffic or a move has linked."""
    for cycle in Cycle(effort, 0.4), Cycle(2 * effort, 1.0, contract=False), Cycle(effort, 0.15):
        refine(model, positions, model.leaf_groups, [cycle], run)
        if not run.expired:
            refine_windows(
                model, positions, linked_parts(model, positions, run.random), [cycle], run
            )


def _descend_from_home(model: Model, positions: Indices, effort: float, run: Run) -> bool:
    """No margin may push tasks out of a group in which they are known to fit."""
    homes = model.homes != NONE
    at_home = np.zeros(len(model.room))
    np.add.at(
        at_home,
        model.ancestors[:, model.homes[homes]],
        model.sizes[homes][None, :].repeat(len(model.costs), 0),
    )
    room = np.clip(at_home * (1 + 1e-9), with_margins(model, _MARGIN).room, model.room)
    tasks = model.free_tasks
    return descend(replace(model, room=room), positions, tasks, model.top_groups, effort, run)
