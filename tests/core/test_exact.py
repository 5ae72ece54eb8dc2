"""The exact engine finds the optimum, proves that there is none, or refuses at once."""

import itertools
import math
import time
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given

from hgp_core import exact
from hgp_core.errors import InfeasibleError, UnsupportedError
from hgp_core.options import SearchOptions
from tests.support import small_problems as small


def assert_matches_brute_force(problem):
    best = small.optimum(problem)
    if best == math.inf:
        with pytest.raises(InfeasibleError):
            exact.place(problem, SearchOptions())
        return
    leaves, proven = exact.place(problem, SearchOptions())
    assert proven
    assert small.keeps_the_rules(problem, leaves)
    assert small.cost(problem, leaves) == pytest.approx(best, rel=1e-14)


@small.seeded(250)
@given(small.ruled_problems() | small.ruled_problems(weights=small.EXTREME_WEIGHTS))
def test_it_matches_brute_force_under_every_rule(problem):
    assert_matches_brute_force(problem)


@small.seeded(60)
@given(small.regular_problems(5))
def test_it_matches_brute_force_where_groups_share_tables(problem):
    assert_matches_brute_force(problem)


def test_many_equal_leaves_cost_no_more_than_a_few():
    edges = [(task, task + 1, 1) for task in range(9)]
    problem = small.regular_problem(edges, [1] * 10, (30, 30), (10, 1), 1)
    assert small.cost(problem, exact.place(problem, SearchOptions())[0]) == 9


def test_more_groups_than_tasks_cannot_all_be_occupied():
    problem = replace(small.regular_problem([], [1, 1], (5,), (1,), 1), occupied_level=0)
    with pytest.raises(InfeasibleError):
        exact.place(problem, SearchOptions())


@pytest.mark.parametrize(
    ("tasks", "degrees", "reason"),
    [(23, (2, 2), "at most 22 tasks, not 23"), (22, (3, 3), "steps"), (22, (40,), "entries")],
)
def test_what_is_too_large_is_refused_with_the_reason(tasks, degrees, reason):
    problem = small.regular_problem([], [1] * tasks, degrees, [1] * len(degrees), 10)
    with pytest.raises(UnsupportedError, match=reason):
        exact.place(problem, SearchOptions())


def test_a_deadline_gives_a_placement_without_the_proof():
    edges = [(one, other, 1) for one, other in itertools.combinations(range(12), 2)]
    problem = small.regular_problem(edges, np.ones(12), (2, 3), (10, 1), 2)
    leaves, proven = exact.place(problem, SearchOptions(deadline=time.monotonic()))
    assert not proven
    assert small.keeps_the_rules(problem, leaves)
