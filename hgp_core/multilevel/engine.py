"""The search as a whole: descend several times, keep the best, and go on improving it."""

import time

import numpy as np

from hgp_core.multilevel.descent import descend
from hgp_core.multilevel.margins import with_margins
from hgp_core.multilevel.presets import Plan, plan_for
from hgp_core.multilevel.rebuilding import rebuild
from hgp_core.problem import Indices, Problem
from hgp_core.refinement.cycle import Cycle
from hgp_core.refinement.feasibility import make_feasible, require_feasible
from hgp_core.refinement.model import Model, build_model
from hgp_core.refinement.packing import packed_in_order
from hgp_core.refinement.rounds import refine
from hgp_core.refinement.run import Run
from hgp_core.search import Search

_HASTY_EFFORT = 4.0


def place(problem: Problem, search: Search) -> Indices:
    """The leaf of each task, within every rule, at as low a cost as the preset's effort finds."""
    model, run = build_model(problem), Run.start(search)
    plan = plan_for(search.preset, problem.graph.task_count)
    if not len(model.free_tasks):
        return model.leaves(require_feasible(model, model.positions(model.pins), run))
    # Forked with or without a deadline, so that one which is never reached changes nothing.
    trial_run = run.fork()
    found: list[Indices] = []
    if search.deadline is not None:
        found, affordable = _feel_the_pace(model, plan, search.deadline, trial_run)
        if not affordable:
            positions = require_feasible(model, min(found, key=model.score), run)
            _improve(model, positions, plan.effort / 8, 1 + plan.rounds + plan.attempts, run)
            return model.leaves(positions)
    margins = [
        [0.03, 0.06, 0.015, 0.1][index % len([0.03, 0.06, 0.015, 0.1])]
        for index in range(plan.attempts)
    ]
    attempts = run.map(lambda margin, run: _attempt(model, margin, plan.effort, run), margins)
    positions = min(attempts, key=model.score)
    if run.expired or model.score(positions).excess:
        positions = min([positions, *found], key=model.score)
    positions = require_feasible(model, positions, run)
    _improve(model, positions, plan.effort, plan.rounds, run)
    return model.leaves(min([positions, *found], key=model.score) if run.expired else positions)


def _attempt(model: Model, margin: float, effort: float, run: Run) -> Indices:
    """Every task on a leaf, and within the rules unless that is hard or time is up."""
    positions = model.positions(np.zeros(len(model.sizes), np.int32))
    tight = with_margins(model, margin)
    if not descend(tight, positions, model.free_tasks, model.top_groups, effort, run):
        return packed_in_order(model, positions)
    make_feasible(model, positions, run)
    refine(
        model,
        positions,
        model.leaf_groups,
        [Cycle(effort * c[0], *c[1:]) for c in [(2.5, 0.9, 0, False)]],
        run,
    )
    return positions


def _improve(model: Model, positions: Indices, effort: float, rounds: int, run: Run) -> None:
    for _ in range(rounds):
        if run.expired or model.score(positions).cost == 0:
            return
        rebuild(model, positions, effort * 0.5, run)
        refine(
            model,
            positions,
            model.leaf_groups,
            [
                Cycle(effort * c[0], *c[1:])
                for c in [(0.5, 0.4), (2.5, 0.6, 0, False), (2.5, 2.0, 0, False)]
            ],
            run,
        )


def _feel_the_pace(
    model: Model, plan: Plan, deadline: float, run: Run
) -> tuple[list[Indices], bool]:
    """Make attempts of growing effort, until it is clear whether the plan's own fit in the time.

    Each is also an answer to fall back on.
    """
    found, effort = [], _HASTY_EFFORT
    while True:
        began = time.monotonic()
        found.append(_attempt(model, [0.03, 0.06, 0.015, 0.1][0], effort, run))
        now = time.monotonic()
        # A low estimate, since much of a hasty attempt's time does not grow with the effort.
        affordable = effort * 0.8 * (deadline - now) / max(now - began, 1e-9)
        if affordable >= plan.effort:
            return found, True
        if affordable < 2 * effort:
            return found, False
        effort = affordable
