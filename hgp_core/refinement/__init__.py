"""Local search on a whole placement, for any engine."""

from hgp_core.problem import Indices, Problem
from hgp_core.refinement.cycle import Cycle
from hgp_core.refinement.feasibility import require_feasible
from hgp_core.refinement.model import build_model
from hgp_core.refinement.rounds import refine
from hgp_core.refinement.run import Run
from hgp_core.search import Search

__all__ = ["improve", "repair"]

_EFFORTS = {"fast": 30, "default": 200, "strong": 2000}


def repair(problem: Problem, leaves: Indices, search: Search) -> Indices:
    """Bring a placement within every rule, at little cost. A feasible one is left as it is."""
    model = build_model(problem)
    return model.leaves(require_feasible(model, model.positions(leaves), Run.start(search)))


def improve(problem: Problem, leaves: Indices, search: Search) -> Indices:
    """A feasible placement that costs no more than the one given, if that one is feasible."""
    model, run = build_model(problem), Run.start(search)
    positions = require_feasible(model, model.positions(leaves), run)
    effort = _EFFORTS[search.preset]
    cycles = [Cycle(effort, heat) for heat in (1.0, 0.5, 0.25, 0.1)]
    refine(model, positions, model.leaf_groups, cycles, run)
    return model.leaves(positions)
