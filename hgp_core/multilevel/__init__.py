"""The default engine: multilevel annealing, level by level down the tree."""

import numpy as np

from hgp_core.errors import NoPlacementFoundError
from hgp_core.multilevel.descent import descend, with_margins
from hgp_core.problem import Indices, Problem
from hgp_core.refinement.feasibility import make_feasible, packed
from hgp_core.refinement.model import build_model
from hgp_core.refinement.records import NONE
from hgp_core.refinement.run import Run
from hgp_core.search import Search

__all__ = ["place"]

_EFFORTS = {"fast": 60, "default": 600, "strong": 6000}


def place(problem: Problem, search: Search) -> Indices:
    """The leaf of each task, within every rule, at as low a cost as the preset's effort finds."""
    model, run = build_model(problem), Run.start(search)
    positions = packed(model)
    tasks = model.free_tasks
    if len(tasks):
        positions[tasks] = NONE
        top = np.flatnonzero(model.parents == NONE).astype(np.int32)
        descend(
            with_margins(model, 0.05),
            positions,
            tasks,
            top,
            _EFFORTS[search.preset] * 1.0,
            run,
        )
    if not make_feasible(model, positions, run):
        raise NoPlacementFoundError("No placement within every limit and rule was found.")
    return model.leaves(positions)
