"""The search as a whole: descend several times, keep the best, and go on improving it."""

import itertools
import time
from dataclasses import replace

import numpy as np

from hgp_core import exact
from hgp_core.multilevel.presets import Budget, budget_for
from hgp_core.options import SearchOptions
from hgp_core.problem import Indices, Problem
from hgp_core.refinement.cycle import Cycle
from hgp_core.refinement.descent import descend_again, descend_from_top
from hgp_core.refinement.feasibility import make_feasible, require_feasible
from hgp_core.refinement.margins import USUAL_MARGIN
from hgp_core.refinement.model import RefinementModel, build_model
from hgp_core.refinement.rounds import refine
from hgp_core.run import Run

# Taken in turn by the attempts. Which margin is best shows only in the finished placement.
_MARGINS = (USUAL_MARGIN, 0.06, None, 0.015)

# Up to this many tasks a leaf, clusters fit badly, so single tasks are annealed as well.
_FEW_TASKS_A_LEAF = 30
_NARROW_SUBPROBLEM = 16
_NARROW_HEAT = 0.6

# Going down level by level can miss a tight packing. Up to this many, all are annealed at once.
_FEW_TASKS = 64

_EXACT_STEPS = 3**16 * 16
_EXACT_LEAVES = 128
_EXACT_SECONDS = 1.0

_HASTY_EFFORT = 4.0
_ROUNDS_AGAINST_THE_CLOCK = 8


def place(problem: Problem, options: SearchOptions) -> Indices:
    """The leaf of each task, within every rule, at as low a cost as the preset's effort finds."""
    if _is_tiny(problem, options):
        return exact.place(problem, replace(options, deadline=None))[0]
    model, run = build_model(problem), Run.start(options, problem)
    if not len(model.free_tasks):
        return model.leaves(require_feasible(model, model.positions(model.pins), run))
    budget = budget_for(options.preset, problem.graph.task_count)
    # The trials have random numbers of their own: a deadline that is never reached changes nothing.
    budget, fallbacks = _fit_to_deadline(model, budget, run.fork())

    margins = list(itertools.islice(itertools.cycle(_MARGINS), budget.attempts))
    found = run.map(lambda margin, run: _attempt(model, margin, budget.effort, run), margins)
    if run.expired or all(map(model.excess, found)):
        found += fallbacks
    positions = require_feasible(model, model.best(found), run)
    for _ in range(budget.rounds):
        if not run.expired and model.traffic_cost(positions) > 0:
            positions = _improved(model, positions, budget.effort, run)
    return model.leaves(positions)


def place_roughly(problem: Problem, options: SearchOptions) -> Indices:
    """One short descent, for a caller that goes on searching. It may pass the limits a little."""
    model, effort = build_model(problem), budget_for("fast", problem.graph.task_count).effort
    return model.leaves(descend_from_top(model, USUAL_MARGIN, effort, Run.start(options, problem)))


def _is_tiny(problem: Problem, options: SearchOptions) -> bool:
    """Then trying every subset of the tasks is about as quick as annealing, and surer."""
    tasks, leaves = problem.graph.task_count, problem.tree.leaf_count
    hurried = options.deadline is not None and options.deadline < time.monotonic() + _EXACT_SECONDS
    small = tasks <= exact.MAX_TASKS and 3**tasks * leaves <= _EXACT_STEPS
    return small and leaves <= _EXACT_LEAVES and options.preset != "fast" and not hurried


def _attempt(model: RefinementModel, margin: float | None, effort: float, run: Run) -> Indices:
    return _finished(model, descend_from_top(model, margin, effort, run), effort, run)


def _finished(model: RefinementModel, positions: Indices, effort: float, run: Run) -> Indices:
    """Within the rules, unless that is hard or time is up."""
    make_feasible(model, positions, run)
    if len(positions) <= _FEW_TASKS and model.costs[-1] > 0:
        top_heat = 0.5 * model.costs[0] / model.costs[-1]
        _anneal_tasks(model, positions, 4 * effort, [top_heat, top_heat], run)
    _anneal_tasks(model, positions, 1.5 * effort, [0.9], run)
    return positions


def _improved(model: RefinementModel, positions: Indices, effort: float, run: Run) -> Indices:
    again = _finished(model, descend_again(model, positions, effort, run), effort, run)
    positions = model.best([positions, again])
    refine(model, positions, model.leaf_groups, [Cycle(effort / 2, 0.4)], run)
    _anneal_tasks(model, positions, 1.2 * effort, [2.5, 1.2, 0.6], run)
    return positions


def _anneal_tasks(
    model: RefinementModel, positions: Indices, effort: float, heats: list[float], run: Run
) -> None:
    """Anneal single tasks from each heat in turn, and then again in narrow subproblems.

    A subproblem's result is taken or left as a whole, so narrow ones keep more local gains.
    """
    if len(positions) > _FEW_TASKS_A_LEAF * len(np.unique(positions)):
        return
    wide = [Cycle(effort, heat, contract=False) for heat in heats]
    refine(model, positions, model.leaf_groups, wide, run)
    if len(model.leaf_groups) > _NARROW_SUBPROBLEM:
        narrow = [Cycle(effort, _NARROW_HEAT, contract=False)] * len(heats)
        refine(model, positions, model.leaf_groups, narrow, run, width=_NARROW_SUBPROBLEM)


def _fit_to_deadline(
    model: RefinementModel, budget: Budget, run: Run
) -> tuple[Budget, list[Indices]]:
    """Time attempts of growing effort, until it is clear whether one of the budget's would finish.

    Returns the budget, or one that only improves on those attempts; and their placements.
    """
    found: list[Indices] = []
    effort, deadline = _HASTY_EFFORT, run.options.deadline
    while deadline is not None:
        began = time.monotonic()
        found.append(_attempt(model, USUAL_MARGIN, effort, run))
        now = time.monotonic()
        # A low estimate, since part of an attempt's time does not grow with the effort.
        affordable = 0.8 * effort * (deadline - now) / max(now - began, 1e-9)
        if affordable >= budget.effort:
            break
        if affordable < 2 * effort:
            return Budget(effort / 2, attempts=0, rounds=_ROUNDS_AGAINST_THE_CLOCK), found
        effort = affordable
    return budget, found
