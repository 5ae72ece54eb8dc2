import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from hgp_core.api.change import count_change
from hgp_core.multilevel import place
from hgp_core.options import ChangeRules, SearchOptions
from hgp_core.remapping import remap, trade_off
from hgp_core.remapping.relabelling import relabel
from tests.support.search_problems import communities
from tests.support.small_problems import cost, keeps_the_rules, optimum, ruled_problems, seeded

FAST = SearchOptions(preset="fast")


def remapped(problem, fresh, *change_rules, **named):
    leaves = remap(problem, replace(FAST, change_rules=ChangeRules(*change_rules, **named)), fresh)
    assert keeps_the_rules(problem, leaves)
    return leaves


def with_swaps(leaves, *pairs):
    """Exchange one task between each pair of leaves."""
    start = leaves.copy()
    for pair in pairs:
        start[[np.flatnonzero(leaves == leaf)[-1] for leaf in pair]] = pair[::-1]
    return start


def mirrored(problem, leaves):
    return problem.tree.leaf_count - 1 - leaves


@seeded(60)
@given(ruled_problems(), st.data())
def test_the_answer_keeps_the_cap_and_is_never_worse_than_the_start(problem, data):
    assume(optimum(problem) < math.inf)
    start = place(
        replace(problem, graph=replace(problem.graph, weights=0 * problem.graph.weights + 1)), FAST
    )
    level = data.draw(st.none() | st.integers(0, problem.tree.height - 1))
    change_rules = ChangeRules(
        start,
        level,
        data.draw(st.sampled_from([0, 3, 1e30])),
        data.draw(st.none() | st.integers(0, 3)),
    )
    leaves = remapped(problem, place(problem, SearchOptions()), **vars(change_rules))
    change = count_change(problem.tree, change_rules, leaves)
    assert change_rules.cap is None or change <= change_rules.cap
    assert cost(problem, leaves) + change_rules.price * change <= cost(problem, start)


@seeded(80)
@given(ruled_problems(), st.integers(0, 1000))
def test_relabelling_changes_no_cost_and_breaks_no_rule(problem, seed):
    assume(optimum(problem) < math.inf)
    leaves = place(problem, SearchOptions())
    start = np.random.default_rng(seed).integers(-1, problem.tree.leaf_count, len(leaves))
    relabelled = relabel(problem, leaves, ChangeRules(start))
    assert keeps_the_rules(problem, relabelled)
    assert cost(problem, relabelled) == cost(problem, leaves)


@pytest.mark.parametrize("degrees", [(2, 3, 2), (60, 2)])
def test_relabelling_undoes_any_symmetry(degrees):
    problem, best = communities(degrees, 3, (9, 3, 1)[: len(degrees)])
    assert (relabel(problem, mirrored(problem, best), ChangeRules(best)) == best).all()


@pytest.mark.parametrize("level", [None, 0, 1])
def test_nothing_moves_when_nothing_pays(level):
    problem, best = communities((3, 2), 6, (10, 1), spare=1)
    assert (remapped(problem, mirrored(problem, best), best, level) == best).all()


def test_a_price_lets_through_only_the_swap_that_pays_it():
    problem, best = communities((3, 2), 6, (10, 1))
    start = with_swaps(best, (0, 2), (4, 5))
    assert (remapped(problem, best, start, price=500) == with_swaps(best, (4, 5))).all()


@pytest.mark.parametrize("level", [None, 1])
def test_a_cap_is_spent_where_it_gains_most(level):
    problem, best = communities((4, 2), 6, (10, 1))
    start = with_swaps(best, (0, 1), (2, 6), (4, 5))
    assert (remapped(problem, best, start, level, cap=2) == with_swaps(best, (0, 1), (4, 5))).all()


def test_strays_come_back_from_the_far_end_of_a_large_tree():
    problem, best = communities((5, 8, 2), 4, (100, 10, 1))
    start = with_swaps(best, (0, 79), (20, 50))
    assert (remapped(problem, mirrored(problem, best), start, cap=4) == best).all()


def test_moves_inside_a_group_touch_nothing():
    problem, best = communities((3, 2), 6, (10, 1))
    start = with_swaps(best, (0, 2), (4, 5))
    assert (remapped(problem, best, start, 0, cap=0) == with_swaps(best, (0, 2))).all()


@pytest.mark.parametrize("level", [None, 1])
def test_new_tasks_join_their_neighbours_and_an_overload_is_shed(level):
    problem, best = communities((4, 2), 6, (10, 1))
    start = best.copy()
    start[np.flatnonzero(best == 1)[:2]] = -1
    start[np.flatnonzero(best == 6)[0]] = 3
    assert (remapped(problem, mirrored(problem, best), start, level, price=1) == best).all()


@pytest.mark.parametrize("level", [None, 2])
def test_the_trade_off_undoes_the_dearest_swap_first(level):
    problem, best = communities((2, 2, 2), 6, (100, 10, 1))
    swaps = [(0, 7), (1, 2), (4, 5)]
    change_rules = ChangeRules(with_swaps(best, *swaps), level)
    steps = dict(trade_off(problem, replace(FAST, change_rules=change_rules), best))
    for undone in range(4):
        assert cost(problem, steps[2 * undone]) == cost(problem, with_swaps(best, *swaps[undone:]))
    assert all(count_change(problem.tree, change_rules, leaves) == k for k, leaves in steps.items())
