"""Simulated annealing of one subproblem, by moves and swaps, on the true cost in the tree."""

import math

import numpy as np

from hgp_core.kernels import kernel
from hgp_core.problem import Floats, Indices
from hgp_core.refinement.moves import empty_tables, fill_tables
from hgp_core.refinement.penalties import first_penalties
from hgp_core.refinement.proposals import BEST_EXCESS, Walk
from hgp_core.refinement.sweeps import Schedule, advance
from hgp_core.rows import NONE
from hgp_core.run import Run
from hgp_core.subproblem import Subproblem

# About a hundredth of a second, after which Python looks at the clock and at Ctrl-C.
_WORK_PER_CALL = 400_000.0

# Setting a walk up takes about as long as this many proposals, so a shorter one saves little.
_LEAST_WORK = 3000.0

_LAST_HEAT = 0.04
_FIRST_PENALTY = 2.0

# Where few vertices lie on a boundary, each may get this many times its share of the proposals.
_MOST_SWEEPS_PER_EFFORT = 4.0

# Weights differ by orders of magnitude between topologies, so a vertex's temperature follows its
# own edges by this power. Below 1, heavy vertices stop moving first, and light ones fit around.
_OWN_SCALE_POWER = 0.65


def anneal(
    subproblem: Subproblem, blocks: Indices, effort: float, heat: float, run: Run, *, insist: bool
) -> Indices:
    """The best placement seen in `effort` proposals a vertex; the start itself does not count.

    `heat` is the first temperature, relative to the Euclidean length of a vertex's weights. To
    `insist` is to spend long, at the end, on getting within the limits.
    """
    if run.expired:
        return blocks
    strength, scales, typical = _measure_vertices(subproblem)
    walk = Walk(
        heat=heat * scales,
        strength=strength,
        active=np.empty(len(blocks), np.int32),
        best=blocks.copy(),
        sums=np.zeros(5),
        random=run.random.bit_generator.random_raw(1),
    )
    walk.sums[BEST_EXCESS] = np.inf
    at_stake = max(heat, 1.0) * typical
    if subproblem.move_price:
        at_stake += subproblem.move_price * float(subproblem.move_counts.mean())
    penalties = first_penalties(subproblem, _FIRST_PENALTY * at_stake)
    schedule = _schedule(len(blocks), max(effort, _LEAST_WORK / len(blocks), 1.0), heat, insist)
    tables = empty_tables(subproblem, blocks.copy())
    fill_tables(subproblem, tables)
    while not run.expired and not advance(
        subproblem, tables, penalties, schedule, walk, _WORK_PER_CALL
    ):
        pass
    return walk.best


def _schedule(vertex_count: int, effort: float, heat: float, insist: bool) -> Schedule:
    return Schedule(
        work=float(effort * vertex_count),
        sweeps=_MOST_SWEEPS_PER_EFFORT * effort,
        cooling=min(_LAST_HEAT / heat, 1.0),
        rise=1 + min(max(1 / math.sqrt(effort), 0.01), 0.3),
        # Penalties that rise slowly leave time to find the cheapest way out of an overload.
        settling_sweeps=500.0 if insist else 16.0,
        settling_rise=1.04 if insist else 1.2,
    )


@kernel
def _measure_vertices(subproblem: Subproblem) -> tuple[Floats, Floats, float]:
    """Each vertex's strength, and the scale of its temperature; and the typical such scale."""
    count = len(subproblem.sizes)
    strength, scales = np.empty(count, np.float64), np.empty(count, np.float64)
    # Where the blocks' own level is free of cost, the next one sets the scale.
    group = 0
    while subproblem.steps[group] == 0 and subproblem.parents[group] != NONE:
        group = subproblem.parents[group]
    typical = 0.0
    for vertex in range(count):
        total = squares = 0.0
        for rows in subproblem.edges, subproblem.fixed_edges:
            for entry in range(rows.offsets[vertex], rows.offsets[vertex + 1]):
                total += rows.values[entry]
                squares += rows.values[entry] * rows.values[entry]
        strength[vertex] = subproblem.steps[0] * total
        scales[vertex] = subproblem.steps[group] * math.sqrt(squares)
        typical += scales[vertex] / count
    if typical == 0:
        typical = subproblem.move_price if subproblem.move_price > 0 else 1.0
    for vertex in range(count):
        scales[vertex] = typical * max(scales[vertex] / typical, 1e-6) ** _OWN_SCALE_POWER
    return strength, scales, typical
