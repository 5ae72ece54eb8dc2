"""The cost by which the trees' placements are compared: the one in the graph."""

import numpy as np

from hgp_core.problem import Indices, Problem


def placement_cost(problem: Problem, leaves: Indices) -> float:
    """The sum, over the levels, of the weight that is cut there times the step in cost."""
    graph, groups = problem.graph, problem.tree.ancestors[:, leaves]
    is_cut = np.repeat(groups, np.diff(graph.offsets), axis=1) != groups[:, graph.neighbours]
    return float(problem.tree.steps @ (is_cut @ graph.weights)) / 2
