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

# At full heat, as a multiple of one executor's share of the cost. Faults grow dearer as it cools.
_TEMPERATURE = 0.4
_COLDEST = 0.01
# With fewer steps than this for each executor, heat would melt more than there is time to mend.
_STEPS_TO_MELT = 100
_RELOCATIONS = 0.12
_REPAIRS = 0.5
# Its multiples spread evenly, so one die serves for many picks.
_GOLDEN_RATIO = 0.6180339887498949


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
    heat = min(max(steps / (_STEPS_TO_MELT * len(movable.executors) + 1), 2 * _COLDEST), 1.0)
    dice = rng.random((steps + 1 if len(movable.executors) else 1, 5))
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
    cooling = (_COLDEST / heat) ** (1 / len(dice))
    for step in range(len(dice)):
        relocating = dice[step, 0] < _RELOCATIONS
        first, second, source, target = NOWHERE, NOWHERE, NOWHERE, NOWHERE
        if step:
            heat *= cooling
            first = _pick_first(state, scratch, movable, dice[step])
            if relocating:
                first = state.worker_of[first]
                second, source, target = _pick_site(problem, state, movable, first, dice[step])
            else:
                second, source, target = _pick_worker(problem, state, movable, first, dice[step])
            if source == target:
                continue
        _trade(problem, state, relocating, first, second, source, target)
        new_energy, new_faults = evaluate(problem, state, scratch)
        # Even a cheap layout is improved by way of steps that cut an executor off its partners.
        at_stake = max(min(energy, 1.0), problem.terms.all_crossing)
        temperature = _TEMPERATURE * heat * at_stake / len(state.worker_of)
        rise = new_energy - energy + problem.terms.fault_price / heat * (new_faults - faults)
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
def _pick_first(state: State, scratch: Scratch, movable: _Movable, dice: Floats) -> int:
    """Any executor, but often one whose worker is to blame for a fault."""
    if dice[4] < _REPAIRS:
        for attempt in range(len(movable.workers)):
            executor = _pick(movable.executors, (dice[1] + attempt * _GOLDEN_RATIO) % 1)
            if scratch.blame[state.worker_of[executor]] > 0:
                return executor
    return _pick(movable.executors, dice[1])


@inlined
def _pick_site(
    problem: Problem, state: State, movable: _Movable, worker: int, dice: Floats
) -> tuple[int, int, int]:
    """Perhaps another worker to trade with, and the two sites."""
    other = _pick(movable.workers, dice[2])
    kind, home = dice[0] / _RELOCATIONS, problem.terms.home_site[worker]
    if kind < 0.25:
        return other, state.site[worker], state.site[other]
    if kind < 0.5:
        return NOWHERE, state.site[worker], state.site[other]
    if kind < 0.6 and home != NOWHERE:
        return NOWHERE, state.site[worker], home
    return NOWHERE, state.site[worker], int(dice[2] * len(problem.sites.node))


@inlined
def _pick_worker(
    problem: Problem, state: State, movable: _Movable, executor: int, dice: Floats
) -> tuple[int, int, int]:
    """Perhaps another executor to trade with, and the two workers."""
    source = state.worker_of[executor]
    if dice[0] < 0.5:
        other = _pick(movable.executors, dice[2])
        return other, source, state.worker_of[other]
    liked = _liked_worker(problem.executors, state, executor, dice[2])
    if dice[0] < 0.65 and liked != NOWHERE:
        for worker in movable.workers:
            if worker == liked:
                return NOWHERE, source, liked
    return NOWHERE, source, _pick(movable.workers, dice[2])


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
