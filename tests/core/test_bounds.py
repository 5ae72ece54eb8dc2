"""No bound is above the optimum, and each is tight where its reasoning is."""

import itertools
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from hgp_core import exact
from hgp_core.bounds import lower_bound
from hgp_core.bounds.forest import forest_cuts
from hgp_core.bounds.spectral import spectral_cuts
from hgp_core.errors import InfeasibleError
from hgp_core.options import SearchOptions
from tests.support import small_problems as small


@small.seeded(120)
@given(small.ruled_problems() | small.ruled_problems(weights=small.EXTREME_WEIGHTS))
def test_no_bound_passes_the_optimum_under_any_rules(problem):
    assert 0 <= lower_bound(problem, "cheap") <= lower_bound(problem, "full")
    assert lower_bound(problem, "full") <= small.optimum(problem)


@small.seeded(120)
@given(small.regular_problems(11), st.sampled_from([1, 1e-3, 1e12]), st.sampled_from([1, 0.1, 1e9]))
def test_no_bound_passes_the_optimum_of_a_tight_problem(problem, weight_unit, demand_unit):
    problem = replace(
        problem,
        graph=replace(problem.graph, weights=problem.graph.weights * weight_unit),
        tree=replace(problem.tree, room=problem.tree.room * demand_unit),
        demands=problem.demands * demand_unit,
    )
    try:
        leaves, _ = exact.place(problem, SearchOptions())
    except InfeasibleError:
        assume(False)
    assert lower_bound(problem, "full") <= small.cost(problem, leaves)


def clique(count):
    return [(one, other, 1) for one, other in itertools.combinations(range(count), 2)]


def test_the_cheap_bound_is_tight_on_a_clique_and_on_a_path():
    assert lower_bound(small.regular_problem(clique(8), [1] * 8, (2, 2), (9, 1), 2), "cheap") == 152
    path = [(task, task + 1, 2) for task in range(7)]
    assert lower_bound(small.regular_problem(path, [1] * 8, (2, 2), (9, 1), 2), "cheap") == 22


def test_the_spectral_bound_is_tight_on_a_hypercube():
    edges = [(task, task ^ bit, 1) for task in range(16) for bit in (1, 2, 4, 8)]
    cuts = spectral_cuts(small.make_graph(16, edges), np.ones(16), np.array([np.inf, 8.0]))
    assert cuts == pytest.approx([0, 8], abs=0.01)


def test_the_spectral_bound_of_what_fits_in_one_group_is_exactly_zero():
    """A rounding error would be raised to a whole unit of cost."""
    pair = small.make_graph(2, clique(2))
    for demand in range(1, 60):
        assert spectral_cuts(pair, np.full(2, float(demand)), np.array([np.inf])) == 0


def test_the_forest_bound_is_tight_on_a_tree():
    path = small.make_graph(6, zip(range(5), range(1, 6), [1, 5, 9, 5, 1], strict=True))
    assert forest_cuts(path, np.ones(6), np.array([3.0, 2.0]), None).tolist() == [1 + 5, 5 + 5]


def test_a_passed_deadline_leaves_the_cheap_bound():
    grid = [(task, task + 1, 1) for task in range(36) if task % 6 < 5]
    grid += [(task, task + 6, 1) for task in range(30)]
    problem = small.regular_problem(grid, [1] * 36, (2, 2), (9, 1), 9)
    hurried = lower_bound(problem, "full", time.monotonic())
    assert hurried == lower_bound(problem, "cheap") < lower_bound(problem, "full")


def test_the_cheap_bound_imports_neither_scipy_nor_networkx():
    script = "import sys, hgp_core.bounds; print({'scipy.sparse', 'networkx'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
