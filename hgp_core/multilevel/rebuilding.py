"""Place the tasks of a few subtrees afresh, and keep the result where it is better."""

import numpy as np

from hgp_core.problem import Indices
from hgp_core.refinement.descent import descend
from hgp_core.refinement.margins import with_margins
from hgp_core.refinement.model import Model
from hgp_core.refinement.rounds import adopt_if_no_worse, shuffled
from hgp_core.refinement.windowing import tasks_in
from hgp_core.run import Run

_MARGINS = (0.02, 0.05, 0.1)


def rebuild(model: Model, positions: Indices, effort: float, run: Run) -> None:
    """Once over the tree for each level above the leaves: by siblings, then by random pairs."""
    for level in range(len(model.costs) - 1):
        groups = np.unique(model.ancestors[level, model.leaves(positions)])
        if len(groups) < 3 or run.expired:
            continue
        for order in shuffled(model, groups, run.random), run.random.permutation(groups):
            parts = [np.sort(part) for part in np.array_split(order, len(order) // 2)]
            tight = with_margins(model, run.random.choice(_MARGINS))
            _rebuild_parts(model, tight, positions, parts, effort, run)


def _rebuild_parts(
    model: Model, tight: Model, positions: Indices, parts: list[Indices], effort: float, run: Run
) -> None:
    def replace_part(groups: Indices, run: Run) -> tuple[Indices, Indices] | None:
        if run.expired or not len(tasks := tasks_in(model, positions, model.leaves_under(groups))):
            return None
        trial = positions.copy()
        return (tasks, trial[tasks]) if descend(tight, trial, tasks, groups, effort, run) else None

    for groups, found in zip(parts, run.map(replace_part, parts), strict=True):
        if found is not None:
            adopt_if_no_worse(model, positions, model.leaves_under(groups), *found)
