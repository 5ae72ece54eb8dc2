"""One multilevel pass over a window: contract it, then anneal on the way back to single tasks."""

from dataclasses import dataclass

import numpy as np

from hgp_core.problem import Floats, Indices
from hgp_core.refinement.annealing import BEST_EXCESS, CAP_FINE, Schedule, Walk, advance
from hgp_core.refinement.coarsening import coarsen
from hgp_core.refinement.moves import Fines, empty_tables, fill_tables
from hgp_core.refinement.records import Rows, Window
from hgp_core.refinement.run import Run
from hgp_core.refinement.seeding import seed_slots

# A few hundredths of a second, after which Python looks at the clock and at Ctrl-C.
_WORK_PER_CALL = 500_000.0


@dataclass(frozen=True)
class Cycle:
    effort: float
    """Proposals a task, on the finest level."""

    heat: float
    """The first temperature, over the scale of a vertex's edges."""

    tolerance: float = 0.0
    """The overload that coarse levels may leave to finer ones, in mean vertices a slot."""

    contract: bool = True
    insist: bool = True


def run_cycle(window: Window, slots: Indices | None, cycle: Cycle, run: Run) -> Indices:
    """Start from `slots`, or from scratch. The result may be worse, or break a rule."""
    if len(window.room) == 1:
        return np.zeros(len(window.sizes), np.int32)
    if window.sizes.sum() > window.room.sum() > 0:
        # Fines that can never be escaped would only scatter the tasks, so share the excess out.
        stretch = window.sizes.sum() / window.room.sum()
        window = window._replace(room=window.room * stretch + window.sizes.mean() / 2)
    labels = np.zeros(len(window.sizes), np.int32) if slots is None else slots
    contractions = coarsen(window, labels, run.random) if cycle.contract else []
    coarsest = contractions[-1].window if contractions else window
    heat = cycle.heat
    if slots is None:
        slots, heat = seed_slots(coarsest, run.random), max(heat, 1.0)
    else:
        for contraction in contractions:
            slots = slots[contraction.leaders]
    for coarse, clusters, _ in reversed(contractions):
        slack = cycle.tolerance * coarse.sizes.mean()
        effort = cycle.effort * 0.5 * (len(window.sizes) / len(coarse.sizes)) ** 0.6
        slots = _anneal(
            coarse._replace(room=coarse.room + slack), slots, effort, heat, (16, 0.2), run
        )
        slots, heat = slots[clusters], cycle.heat
    return _anneal(
        window, slots, cycle.effort, heat, (500, 0.04) if cycle.insist else (16, 0.2), run
    )


def _anneal(
    window: Window, slots: Indices, effort: float, heat: float, settle, run: Run
) -> Indices:
    step = window.steps[0] or window.steps.max()
    strength = _row_sums(window.edges, window.edges.values)
    scale = _row_sums(window.edges, window.edges.values**2)
    if len(window.anchors.values):
        strength += _row_sums(window.anchors, window.anchors.values)
        scale += _row_sums(window.anchors, window.anchors.values**2)
    scale = step * np.sqrt(scale)
    typical = scale.mean() or window.move_price or 1.0
    size = window.sizes.mean() or 1.0
    fine = 2.0 * max(heat, 1.0) * (typical + window.move_price * window.residents.mean()) / size
    sweeps = max(4 * effort, 1.0)
    schedule = Schedule(
        work=float(max(effort, 1.0) * len(slots)),
        sweeps=float(sweeps),
        settling_sweeps=float(settle[0]),
        settling_rate=settle[1],
        cooling=min(0.04 / heat, 1.0),
        fine_rate=float(np.clip(1.1 / np.sqrt(effort), 0.01, 0.3)),
        least_fine=0.02 * fine / max(heat, 1.0),
        leniency=0.6,
        stiffness=1.5 / size,
    )
    walk = Walk(
        heat=heat * typical * np.maximum(scale / typical, 1e-6) ** 0.65,
        strength=window.steps[0] * strength,
        active=np.empty(len(slots), np.int32),
        troubled=np.ones(len(window.parents), np.int32) * 0,
        best=slots.copy(),
        tally=np.zeros(6),
        random=run.random.integers(2**63, size=1, dtype=np.uint64),
    )
    walk.tally[BEST_EXCESS], walk.tally[CAP_FINE] = np.inf, fine
    fines = Fines(np.full(len(window.room), fine), np.full(window.allowance.shape, fine))
    tables = empty_tables(window, slots.copy())
    fill_tables(window, tables)
    while not run.expired and not advance(window, tables, fines, schedule, walk, _WORK_PER_CALL):
        pass
    return walk.best


def _row_sums(rows: Rows, values: Floats) -> Floats:
    sums = np.add.reduceat(np.append(values, 0.0), rows.offsets[:-1])
    return np.where(rows.offsets[1:] > rows.offsets[:-1], sums, 0.0)
