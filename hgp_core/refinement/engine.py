"""Repair and improve a placement that came from elsewhere."""

from hgp_core.options import SearchOptions
from hgp_core.problem import Indices, Problem
from hgp_core.refinement.cycle import Cycle
from hgp_core.refinement.descent import descend_again
from hgp_core.refinement.feasibility import require_feasible
from hgp_core.refinement.model import RefinementModel, build_model
from hgp_core.refinement.rounds import refine
from hgp_core.run import Run

_EFFORTS = {"fast": 30.0, "default": 200.0, "strong": 2000.0}
_HEATS = (1.0, 0.5, 0.25, 0.1)
_REPAIR_EFFORT = 20.0

# More excess than this, in mean tasks for each task, cannot be shed from leaf to leaf cheaply.
_LOCAL_EXCESS = 0.002


def repair(problem: Problem, leaves: Indices, options: SearchOptions) -> Indices:
    """Bring a placement within every rule, at little cost. A feasible one is left as it is."""
    model = build_model(problem)
    return model.leaves(_repaired(model, leaves, Run.start(options, problem)))


def improve(problem: Problem, leaves: Indices, options: SearchOptions) -> Indices:
    """A feasible placement that costs no more than the one given, if that one is feasible."""
    model, run = build_model(problem), Run.start(options, problem)
    positions = _repaired(model, leaves, run)
    cycles = [Cycle(_EFFORTS[options.preset], heat) for heat in _HEATS]
    refine(model, positions, model.leaf_groups, cycles, run)
    return model.leaves(positions)


def _repaired(model: RefinementModel, leaves: Indices, run: Run) -> Indices:
    positions = model.positions(leaves)
    if (
        model.excess(positions) > _LOCAL_EXCESS * len(leaves)
        and len(model.free_tasks)
        and not run.expired
    ):
        positions = descend_again(model, positions, _REPAIR_EFFORT, run)
    return require_feasible(model, positions, run)
