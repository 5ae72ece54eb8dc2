from itertools import pairwise

import numpy as np
import pytest

from hgp_core import Change, EdgeList, Hierarchy, NoPlacementFoundError, solve, trade_off
from tests.support.planted import planted

PAIRS = EdgeList([0, 2], [1, 3], [7, 5])
NODES = Hierarchy.regular("node=4", [1], 2)


def touched_nodes(case, leaves):
    moves = [
        (case.paths[a][:2], case.paths[b][:2]) for a, b in zip(case.leaves, leaves, strict=True)
    ]
    return len({node for move in moves if move[0] != move[1] for node in move})


@pytest.mark.parametrize("engine", ["multilevel", "paper", "exact"])
@pytest.mark.parametrize("seed", range(3))
def test_a_cap_on_moved_tasks_holds_with_every_rule(engine, seed):
    case = planted(seed, 12, slack=0.6)
    solution = solve(
        case.graph,
        case.hierarchy,
        start=case.leaves,
        change=Change(cap=3),
        engine=engine,
        **case.rules,
    )
    case.assert_kept(solution.leaves)
    assert solution.change == np.count_nonzero(solution.leaves != case.leaves) <= 3
    assert solution.cost <= case.cost(case.leaves)


def test_a_cap_on_touched_groups_holds_with_every_rule():
    case, change = planted(1, 60, width=3), Change(cap=2, level="node")
    solution = solve(case.graph, case.hierarchy, start=case.leaves, change=change, **case.rules)
    case.assert_kept(solution.leaves)
    assert solution.change == touched_nodes(case, solution.leaves) <= 2
    assert solution.cost < case.cost(case.leaves)


@pytest.mark.parametrize(("price", "moves", "cost"), [(0, 2, 0), (6, 1, 5), (7, 0, 12)])
def test_only_what_pays_its_price_is_changed(price, moves, cost):
    solution = solve(PAIRS, NODES, start=[0, 1, 2, 3], change=Change(price=price))
    assert (solution.change, solution.cost) == (moves, cost)


def test_a_start_that_cannot_be_bettered_stays_as_it_is():
    case = planted(4, 10)
    best = solve(case.graph, case.hierarchy, engine="exact", **case.rules)
    again = solve(case.graph, case.hierarchy, start=best.placement, seed=5, **case.rules)
    assert (again.change, again.placement) == (0, best.placement)


def test_new_tasks_are_placed_without_moving_the_others():
    solution = solve(PAIRS, NODES, start={0: 3, 2: 1}, change=Change(cap=0))
    assert solution.leaves.tolist() == [3, 3, 1, 1]


def test_an_overloaded_start_is_mended_if_the_cap_allows():
    assert solve(PAIRS, NODES, start=[0, 0, 0, 1], change=Change(cap=1)).feasible
    with pytest.raises(NoPlacementFoundError, match="cap"):
        solve(PAIRS, NODES, start=[0, 0, 0, 0], change=Change(cap=1))


def test_each_step_of_a_trade_off_changes_more_and_costs_less():
    case = planted(1, 60, width=3)
    steps = trade_off(
        case.graph, case.hierarchy, case.leaves, change=Change(level="node"), **case.rules
    )
    assert len(steps) > 2
    assert steps[0].change == 0
    for before, after in pairwise(steps):
        case.assert_kept(after.leaves)
        assert before.change < after.change == touched_nodes(case, after.leaves)
        assert before.cost > after.cost == case.cost(after.leaves)
