"""One multilevel pass: contract a subproblem, then anneal at each level back to single tasks."""

from dataclasses import dataclass

import numpy as np

from hgp_core.coarsening import coarsen
from hgp_core.problem import Indices
from hgp_core.refinement.annealing import anneal
from hgp_core.refinement.seeding import seed_blocks
from hgp_core.run import Run
from hgp_core.subproblem import Subproblem

_HEAT_AFTER_SEEDING = 0.6

# Where contraction stops. Several vertices to a block leave a choice of how to fill it. With only
# one, a single swap exchanges the contents of two blocks.
_FEW_VERTICES_A_BLOCK = 6

# How much clusters grow from level to level. A short cycle spends most of its time on building
# levels, so it grows faster and builds fewer.
_GROWTH = 3.0
_HASTY_GROWTH = 5.5
_HASTY_EFFORT = 50.0


@dataclass(frozen=True)
class Cycle:
    effort: float
    """Proposals a task, on the finest level."""

    heat: float
    """The first temperature of each level. At about 1, any vertex on a boundary may move."""

    tolerance: float = 0.0
    """The overload that a coarse level may leave to finer ones, in mean vertices a block."""

    contract: bool = True


def run_cycle(subproblem: Subproblem, blocks: Indices | None, cycle: Cycle, run: Run) -> Indices:
    """Start from `blocks`, or from scratch. The result may be worse, or break a rule."""
    subproblem, from_scratch = _roomy_enough(subproblem), blocks is None
    labels = np.zeros(len(subproblem.sizes), np.int32) if blocks is None else blocks
    vertices_a_block = _FEW_VERTICES_A_BLOCK if from_scratch or cycle.tolerance else 1
    growth = _GROWTH if cycle.effort > _HASTY_EFFORT else _HASTY_GROWTH
    contractions = (
        coarsen(subproblem, labels, vertices_a_block, growth, run) if cycle.contract else []
    )
    heat = cycle.heat
    if blocks is None:
        blocks = seed_blocks(
            contractions[-1].subproblem if contractions else subproblem, run.random
        )
        heat = max(heat, _HEAT_AFTER_SEEDING)
    else:
        for contraction in contractions:
            blocks = blocks[contraction.leaders]
    tolerated = cycle.tolerance * float(subproblem.sizes.sum())
    for coarse, clusters, _ in reversed(contractions):
        loose = coarse._replace(room=coarse.room + tolerated / len(coarse.sizes))
        # A sweep of a coarse level is cheap and decides much, so it gets more of them.
        effort = cycle.effort / 2 * (len(subproblem.sizes) / len(coarse.sizes)) ** 0.6
        blocks, heat = anneal(loose, blocks, effort, heat, run, insist=False)[clusters], cycle.heat
    return anneal(subproblem, blocks, cycle.effort, heat, run, insist=not from_scratch)


def _roomy_enough(subproblem: Subproblem) -> Subproblem:
    """If the tasks cannot all fit, raise the limits: penalties would only scatter them."""
    demand, room = subproblem.sizes.sum(), subproblem.room.sum()
    if not demand > room > 0:
        return subproblem
    return subproblem._replace(room=subproblem.room * (demand / room) + subproblem.sizes.mean() / 2)
