"""Bring a placement within the rules."""

from dataclasses import replace

import numpy as np

from hgp_core.errors import NoPlacementFoundError
from hgp_core.problem import Indices
from hgp_core.refinement.cycle import Cycle
from hgp_core.refinement.model import Model
from hgp_core.refinement.packing import packed
from hgp_core.refinement.rounds import MOST_SLOTS, refine, refine_windows, shuffled
from hgp_core.refinement.rows import no_rows
from hgp_core.refinement.run import Run

_GENTLE_EFFORTS = (10, 30, 100, 300)
_BLIND_EFFORTS = (100, 300, 1000, 3000)

# A late answer is better than none, so a placement that breaks a rule gets at least this long.
_GRACE_SECONDS = 1.0


def make_feasible(model: Model, positions: Indices, run: Run) -> bool:
    """Change `positions` at little cost, if that will do. Returns whether they keep every rule."""
    return _relieve(model, positions, (50, 200), run)


def require_feasible(model: Model, positions: Indices, run: Run) -> Indices:
    """Positions within every rule: near those given if possible, and at any cost if not."""
    positions = positions.copy()
    if make_feasible(model, positions, run):
        return positions
    if run.expired and not model.score(repacked := packed(model)).excess:
        return repacked
    run = run.with_grace(_GRACE_SECONDS)
    blind = replace(model, edges=no_rows(len(positions)), move_price=0.0)
    if not _relieve(blind, positions, _BLIND_EFFORTS, run):
        positions = min(positions, packed(model), key=blind.score)
        if not _relieve(blind, positions, (10000, 10000, 30000), run):
            raise NoPlacementFoundError("no placement was found, though one may exist")
    refine(model, positions, model.leaf_groups, [Cycle(100, heat) for heat in (1, 0.5, 0.2)], run)
    return positions


def _relieve(model: Model, positions: Indices, efforts: tuple[int, ...], run: Run) -> bool:
    """Go on to the next effort when a round no longer takes a good part off the excess."""
    excess = model.score(positions).excess
    for effort in efforts:
        while excess > 0 and not run.expired:
            parts = _around_breaches(model, positions, run.random)
            refine_windows(model, positions, parts, [Cycle(effort, *(0.3, 0.2, True))], run)
            before, excess = excess, model.score(positions).excess
            if excess > 0.9 * before:
                break
    return excess == 0


def _around_breaches(
    model: Model, positions: Indices, random: np.random.Generator
) -> list[Indices]:
    """Disjoint sets of leaves, each with a breach: half of them near it, the rest with room."""
    leaves = model.leaf_groups
    if len(leaves) <= MOST_SLOTS or len(leaves) * len(positions) <= 2000000.0:
        return [leaves]
    broken = np.zeros(len(model.parents), bool)
    broken[model.breaches(positions)[0]] = True
    troubled = broken[model.ancestors].any(axis=0)
    order = shuffled(model, leaves, random)
    blocks = np.array_split(order, -(-2 * len(order) // MOST_SLOTS))
    blocks = [block for block in blocks if troubled[block - leaves[0]].any()]
    blocks = [
        blocks[i] for i in random.permutation(len(blocks))[: max(len(leaves) // MOST_SLOTS, 1)]
    ]
    if not blocks:
        return [np.sort(part) for part in np.array_split(order, -(-len(order) // MOST_SLOTS))]
    others = random.permutation(np.setdiff1d(leaves, np.concatenate(blocks)))
    loads = np.bincount(positions, model.sizes, len(model.room))
    roomiest = others[np.argsort((loads - model.room)[others], kind="stable")]
    # Room for the main resource is not always what is short, so some leaves are taken at random.
    share = len(blocks) * MOST_SLOTS // 4
    helpers = np.concatenate([roomiest[:share], random.permutation(roomiest[share:])[:share]])
    return [np.union1d(block, helpers[i :: len(blocks)]) for i, block in enumerate(blocks)]
