import math
import time
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given

from hgp_core.errors import InfeasibleError, NoPlacementFoundError
from hgp_core.multilevel import place
from hgp_core.options import SearchOptions
from hgp_core.problem import Separation
from tests.support.search_problems import cliques, communities, grid
from tests.support.small_problems import (
    EXTREME_WEIGHTS,
    cost,
    keeps_the_rules,
    optimum,
    regular_problem,
    ruled_problems,
    seeded,
)

FAST = SearchOptions(preset="fast")


def placed_cost(problem, options):
    leaves = place(problem, options)
    assert keeps_the_rules(problem, leaves)
    return cost(problem, leaves)


@seeded(120)
@given(ruled_problems(weights=EXTREME_WEIGHTS))
def test_annealing_keeps_every_rule_and_gives_up_only_if_there_is_no_placement(problem):
    if optimum(problem) == math.inf:
        with pytest.raises(NoPlacementFoundError):
            place(problem, FAST)
    else:
        assert keeps_the_rules(problem, place(problem, FAST))


@seeded(40)
@given(ruled_problems())
def test_tiny_problems_get_their_optimum(problem):
    if (least := optimum(problem)) == math.inf:
        with pytest.raises(InfeasibleError):
            place(problem, SearchOptions())
    else:
        assert placed_cost(problem, SearchOptions()) == pytest.approx(least)


@pytest.mark.parametrize("preset", ["fast", "default", "strong"])
def test_planted_communities_are_found(preset):
    problem, best = communities((2, 3, 2), 6, (100, 10, 1))
    assert placed_cost(problem, SearchOptions(preset=preset)) == cost(problem, best)


def test_a_grid_is_cut_along_straight_lines():
    one_line = 16
    assert placed_cost(grid(16, (2, 2), (10, 1), 64), SearchOptions()) == 10 * one_line + one_line


def test_a_half_empty_tree_is_packed_and_not_balanced():
    problem = grid(8, (4, 2), (100, 1), 32)
    assert placed_cost(problem, SearchOptions()) == 8


def test_separate_topologies_stay_whole():
    assert placed_cost(cliques(24, 5, (3, 4), (10, 1), 10), FAST) == 0


def test_tasks_that_cannot_share_a_leaf_are_not_crowded_into_a_node():
    chain = [(task, task + 1, 1) for task in range(19)]
    problem = regular_problem(chain, [600] * 20, (4, 5), (10, 1), 1000)
    assert placed_cost(problem, SearchOptions()) == 3 * 10 + 16


def test_rules_hold_across_a_level_too_wide_for_one_subproblem():
    problem = cliques(100, 3, (100, 2), (10, 1), 3)
    pins = problem.pins.copy()
    pins[[0, 1]] = 199, 7
    apart = (Separation(0, np.arange(0, 300, 5, dtype=np.int32)),)
    ruled = replace(problem, pins=pins, separations=apart, occupied_level=0)
    # A clique that loses one task to another node pays 20. About a tenth of them must.
    assert placed_cost(ruled, FAST) <= 20 * 20


def test_a_few_tasks_stay_together_in_a_vast_tree():
    problem = grid(5, (2, 2), (10, 1), 5)
    leaves = np.arange(40**3)
    ancestors = np.array([leaves // 1600, 40 + leaves // 40, 1640 + leaves], np.int32)
    room = np.full((ancestors.max() + 1, 1), np.inf)
    room[ancestors[-1]] = 5
    tree = replace(problem.tree, costs=np.array([9.0, 3, 1]), ancestors=ancestors, room=room)
    assert len(set(place(replace(problem, tree=tree), FAST) // 40)) == 1


def test_neither_threads_nor_a_distant_deadline_change_a_seeds_answer():
    problem = grid(20, (4, 4, 4), (20, 5, 1), 7)
    alone = place(problem, FAST)
    assert (place(problem, replace(FAST, threads=3)) == alone).all()
    assert (place(problem, replace(FAST, deadline=time.monotonic() + 1e6)) == alone).all()
    assert (place(problem, replace(FAST, seed=1)) != alone).any()


def test_a_deadline_that_has_passed_still_gives_a_placement_within_the_rules():
    problem = replace(grid(12, (3, 4), (10, 1), 20), occupied_level=1)
    assert keeps_the_rules(problem, place(problem, SearchOptions(preset="strong", deadline=0.0)))
