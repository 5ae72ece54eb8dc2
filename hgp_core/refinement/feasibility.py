"""Bring a placement within the rules."""

from dataclasses import replace

import numpy as np

from hgp_core.errors import NoPlacementFoundError
from hgp_core.problem import Indices
from hgp_core.refinement.cycle import Cycle
from hgp_core.refinement.model import RefinementModel
from hgp_core.refinement.packing import packed_near
from hgp_core.refinement.rounds import (
    MOST_BLOCKS,
    refine,
    refine_subproblems,
    shuffled,
    split_evenly,
)
from hgp_core.rows import no_rows
from hgp_core.run import Run

_GENTLE_CYCLES = (Cycle(50, 0.3, tolerance=0.2), Cycle(200, 0.3, tolerance=0.2))
_EDGELESS_CYCLES = tuple(Cycle(effort, 0.05, contract=False) for effort in (100, 300, 1000, 3000))
_RECOVERY_CYCLES = (Cycle(100, 1.0), Cycle(100, 0.5), Cycle(100, 0.2))

# Spare room may lie anywhere, so one subproblem takes every leaf if its tables fit in this.
_MOST_TABLE_ENTRIES = 2_000_000

# A late answer is better than none, so a placement that breaks a rule gets at least this long.
_GRACE_SECONDS = 1.0


def make_feasible(model: RefinementModel, positions: Indices, run: Run) -> bool:
    """Change `positions` at little cost, if that will do. Returns whether they keep every rule."""
    return _relieve(model, positions, _GENTLE_CYCLES, run)


def require_feasible(model: RefinementModel, positions: Indices, run: Run) -> Indices:
    """Positions within every rule: near those given if possible, and at any cost if not."""
    positions = positions.copy()
    if make_feasible(model, positions, run):
        return positions
    edgeless = replace(model, edges=no_rows(len(positions)), move_price=0.0)
    extended = run.with_grace(_GRACE_SECONDS)
    for near in positions, np.full_like(positions, model.leaf_groups[0]):
        trial = min(positions.copy(), packed_near(model, near), key=edgeless.objective)
        if _relieve(edgeless, trial, _EDGELESS_CYCLES, extended):
            refine(model, trial, model.leaf_groups, _RECOVERY_CYCLES, run)
            return trial
    raise NoPlacementFoundError("no placement was found, though one may exist")


def _relieve(
    model: RefinementModel, positions: Indices, cycles: tuple[Cycle, ...], run: Run
) -> bool:
    """Go on to the next cycle when a round no longer takes a tenth off the excess."""
    excess = model.excess(positions)
    for cycle in cycles:
        while excess > 0 and not run.expired:
            parts = _around_violations(model, positions, run.random)
            refine_subproblems(model, positions, parts, [cycle], run)
            before, excess = excess, model.excess(positions)
            if excess > 0.9 * before:
                break
    return excess == 0


def _around_violations(
    model: RefinementModel, positions: Indices, random: np.random.Generator
) -> list[Indices]:
    """Disjoint sets of leaves, each with a violation: half of them near it, the rest from afar."""
    leaves = model.leaf_groups
    if len(leaves) <= MOST_BLOCKS or len(leaves) * len(positions) <= _MOST_TABLE_ENTRIES:
        return [leaves]
    broken = np.zeros(len(model.parents), bool)
    broken[model.violations(positions)[0]] = True
    batches = split_evenly(shuffled(model, leaves, random), MOST_BLOCKS // 2)
    batches = [batches[index] for index in random.permutation(len(batches))]
    batches = [batch for batch in batches if broken[model.ancestors[:, batch - leaves[0]]].any()]
    batches = batches[: len(leaves) // MOST_BLOCKS]

    others = random.permutation(np.setdiff1d(leaves, np.concatenate([leaves[:0], *batches])))
    spare = model.room - np.bincount(positions, model.sizes, len(model.room))
    roomiest = others[np.argsort(-spare[others], kind="stable")]
    # Room for the main resource is not always what is short, so some are taken at random.
    share = len(batches) * MOST_BLOCKS // 4
    distant = np.concatenate([roomiest[:share], random.permutation(roomiest[share:])[:share]])
    return [
        np.union1d(batch, distant[index :: len(batches)]) for index, batch in enumerate(batches)
    ]
