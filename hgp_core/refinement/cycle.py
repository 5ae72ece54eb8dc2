"""One multilevel pass over a window: contract it, then anneal on the way back to single tasks."""

from dataclasses import dataclass

import numpy as np

from hgp_core.coarsening import coarsen
from hgp_core.problem import Indices
from hgp_core.refinement.annealing import anneal
from hgp_core.refinement.seeding import seed_slots
from hgp_core.run import Run
from hgp_core.window import Window

_HEAT_AFTER_SEEDING = 0.6

# A few vertices a slot leave ways to fill it. With one, slots can exchange their whole contents.
_FEW_VERTICES_A_SLOT = 6

# Of clusters, from level to level. A hasty cycle's time goes to setting levels up, so it has fewer.
_GROWTH = 3.0
_HASTY_GROWTH = 5.5
_HASTY_EFFORT = 50.0


@dataclass(frozen=True)
class Cycle:
    effort: float
    """Proposals a task, on the finest level."""

    heat: float
    """The first temperature of each level. At about 1, a slot's boundary melts."""

    tolerance: float = 0.0
    """The overload that a coarse level may leave to finer ones, in mean vertices a slot."""

    contract: bool = True


def run_cycle(window: Window, slots: Indices | None, cycle: Cycle, run: Run) -> Indices:
    """Start from `slots`, or from scratch. The result may be worse, or break a rule."""
    window, from_scratch = _roomy_enough(window), slots is None
    labels = np.zeros(len(window.sizes), np.int32) if slots is None else slots
    vertices_a_slot = _FEW_VERTICES_A_SLOT if from_scratch or cycle.tolerance else 1
    growth = _GROWTH if cycle.effort > _HASTY_EFFORT else _HASTY_GROWTH
    contractions = coarsen(window, labels, vertices_a_slot, growth, run) if cycle.contract else []
    heat = cycle.heat
    if slots is None:
        slots = seed_slots(contractions[-1].window if contractions else window, run.random)
        heat = max(heat, _HEAT_AFTER_SEEDING)
    else:
        for contraction in contractions:
            slots = slots[contraction.leaders]
    tolerated = cycle.tolerance * float(window.sizes.sum())
    for coarse, clusters, _ in reversed(contractions):
        loose = coarse._replace(room=coarse.room + tolerated / len(coarse.sizes))
        # A sweep of a coarse level is cheap and decides much, so it gets more of them.
        effort = cycle.effort / 2 * (len(window.sizes) / len(coarse.sizes)) ** 0.6
        slots, heat = anneal(loose, slots, effort, heat, run, insist=False)[clusters], cycle.heat
    return anneal(window, slots, cycle.effort, heat, run, insist=not from_scratch)


def _roomy_enough(window: Window) -> Window:
    """Fines that cannot be escaped would only scatter the tasks, so share a shortage out."""
    demand, room = window.sizes.sum(), window.room.sum()
    if not demand > room > 0:
        return window
    return window._replace(room=window.room * (demand / room) + window.sizes.mean() / 2)
