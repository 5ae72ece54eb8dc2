"""Polishing a layout under Storm's own routing, which a graph with fixed edges cannot express."""

from typing import NamedTuple

import numpy as np

from hgp_core.kernels import inlined, kernel
from hgp_storm.planning.arrays import Floats, Ints
from hgp_storm.planning.search.energy import Scratch, evaluate, make_scratch
from hgp_storm.planning.search.state import (
    NOWHERE,
    Executors,
    Problem,
    State,
    make_state,
    relocate,
    tally,
)

# A temperature is a multiple of one executor's share of the energy.
_FIRST_TEMPERATURE = 0.4
_COOLING = 0.01
# With fewer steps than this for each executor, heat would melt more than there is time to mend.
_STEPS_TO_MELT = 400
_RELOCATIONS = 0.12


class Draft(NamedTuple):
    """A layout without ports."""

    worker_of: Ints
    site: Ints


class _Movable(NamedTuple):
    executors: Ints
    workers: Ints


def anneal(
    problem: Problem, start: Draft, workers: Ints, steps: int, rng: np.random.Generator
) -> tuple[float, Draft]:
    """The least energy within the rules, or infinity, and its layout. Only `workers` change."""
    movable = _Movable(np.flatnonzero(np.isin(start.worker_of, workers)), workers)
    best = Draft(start.worker_of.copy(), start.site.copy())
    heat = _FIRST_TEMPERATURE * min(1.0, steps / (_STEPS_TO_MELT * len(start.worker_of)))
    dice = rng.random((steps + 1 if len(movable.executors) else 1, 4))
    state, scratch = make_state(problem, *start), make_scratch(problem)
    return _anneal(problem, state, scratch, movable, dice, heat, best), best


@kernel
def _anneal(
    problem: Problem,
    state: State,
    scratch: Scratch,
    movable: _Movable,
    dice: Floats,
    heat: float,
    best: Draft,
) -> float:
    """Each step trades two executors, or two workers' sites, or moves one. The first does not."""
    least, energy, faults = np.inf, np.inf, 0.0
    cooled, cooling = 1.0, _COOLING ** (1 / len(dice))
    for step in range(len(dice)):
        relocating = dice[step, 0] < _RELOCATIONS
        first, second, source, target = NOWHERE, NOWHERE, NOWHERE, NOWHERE
        if step:
            cooled *= cooling
            if relocating:
                first, second, source, target = _pick_workers(problem, state, movable, dice[step])
            else:
                first, second, source, target = _pick_executors(problem, state, movable, dice[step])
            if source == target:
                continue
        _trade(problem, state, relocating, first, second, source, target)
        new_energy, new_faults = evaluate(problem, state, scratch)
        temperature = heat * cooled * min(energy, 1.0) / len(state.worker_of)
        rise = new_energy - energy + problem.terms.fault_price / cooled * (new_faults - faults)
        if step and not rise <= -temperature * np.log(dice[step, 3]):
            _trade(problem, state, relocating, first, second, target, source)
            continue
        energy, faults = new_energy, new_faults
        if faults == 0 and energy < least - 1e-9:
            least = energy
            _copy(state, best)
    return least


@inlined
def _pick(choices: Ints, die: float) -> int:
    return choices[int(die * len(choices))]


@inlined
def _pick_workers(
    problem: Problem, state: State, movable: _Movable, dice: Floats
) -> tuple[int, int, int, int]:
    """A worker, perhaps another to trade with, and the two sites."""
    worker, other = _pick(movable.workers, dice[1]), _pick(movable.workers, dice[2])
    kind, home = dice[0] / _RELOCATIONS, problem.terms.home_site[worker]
    if kind < 0.25:
        return worker, other, state.site[worker], state.site[other]
    if kind < 0.5:
        return worker, NOWHERE, state.site[worker], state.site[other]
    if kind < 0.6 and home != NOWHERE:
        return worker, NOWHERE, state.site[worker], home
    return worker, NOWHERE, state.site[worker], int(dice[2] * len(problem.sites.node))


@inlined
def _pick_executors(
    problem: Problem, state: State, movable: _Movable, dice: Floats
) -> tuple[int, int, int, int]:
    """An executor, perhaps another to trade with, and the two workers."""
    executor = _pick(movable.executors, dice[1])
    source = state.worker_of[executor]
    if dice[0] < 0.5:
        other = _pick(movable.executors, dice[2])
        return executor, other, source, state.worker_of[other]
    liked = _liked_worker(problem.executors, state, executor, dice[2])
    if dice[0] < 0.65 and liked != NOWHERE:
        for worker in movable.workers:
            if worker == liked:
                return executor, NOWHERE, source, liked
    return executor, NOWHERE, source, _pick(movable.workers, dice[2])


@inlined
def _liked_worker(executors: Executors, state: State, executor: int, die: float) -> int:
    """That of one of its partners or, if it has no fixed ones, its home."""
    first, end = executors.offsets[executor], executors.offsets[executor + 1]
    if first == end:
        return executors.home[executor]
    return state.worker_of[executors.neighbours[first + int(die * (end - first))]]


@inlined
def _trade(
    problem: Problem,
    state: State,
    relocating: bool,
    first: int,
    second: int,
    source: int,
    target: int,
) -> None:
    """Send the first from the source to the target, and the second the other way."""
    for moved, old, new in ((first, source, target), (second, target, source)):
        if moved == NOWHERE:
            continue
        if relocating:
            relocate(problem.sites, state, moved, new)
        else:
            tally(problem.executors, state, moved, old, -1)
            tally(problem.executors, state, moved, new, 1)


@inlined
def _copy(state: State, best: Draft) -> None:
    for executor in range(len(state.worker_of)):
        best.worker_of[executor] = state.worker_of[executor]
    for worker in range(len(state.site)):
        best.site[worker] = state.site[worker]
