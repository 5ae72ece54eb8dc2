"""What every engine promises, judged by a checker that shares nothing with the library."""

import pickle

import networkx as nx
import numpy as np
import pytest

from hgp_core import EdgeList, Hierarchy, NoPlacementFoundError, multilevel, solve
from tests.support.planted import planted

HEURISTICS = ["multilevel", "paper"]
every_engine = pytest.mark.parametrize("engine", [*HEURISTICS, "exact"])


def machines(capacity, tree="node=2,core=2"):
    return Hierarchy.regular(tree, [10, 1], capacity)


@every_engine
@pytest.mark.parametrize("seed", range(6))
def test_every_rule_holds_at_once_and_the_bound_is_valid(engine, seed):
    case = planted(seed, 10)
    solution = solve(case.graph, case.hierarchy, engine=engine, **case.rules)
    optimum = solve(case.graph, case.hierarchy, engine="exact", **case.rules).cost
    case.assert_kept(solution.leaves)
    assert solution.cost == case.cost(solution.leaves)
    assert solution.lower_bound <= optimum <= min(solution.cost, case.cost(case.leaves))


@pytest.mark.parametrize("engine", HEURISTICS)
@pytest.mark.parametrize("preset", ["fast", "default"])
def test_every_rule_holds_on_a_larger_uneven_tree(engine, preset):
    case = planted(1, 150, width=4)
    solution = solve(case.graph, case.hierarchy, engine=engine, preset=preset, **case.rules)
    case.assert_kept(solution.leaves)
    assert solution.cost == case.cost(solution.leaves) < case.cost(case.leaves)


@every_engine
def test_a_packing_that_first_fit_misses_is_found(engine):
    demands = [44, 24, 24, 22, 21, 17, 8, 8, 6, 6]
    cores = Hierarchy.regular("core=3", [1], 60)
    solution = solve(nx.path_graph(10), cores, demands=demands, engine=engine)
    assert list(solution.loads.values()) == [60, 60, 60]


@pytest.mark.parametrize("engine", HEURISTICS)
def test_leaves_that_must_all_be_filled_to_the_brim_are(engine):
    random = np.random.default_rng(0)
    cuts = np.sort(random.integers(1, 1000, (16, 3)))
    demands = random.permutation(np.diff(cuts, prepend=0, append=1000).ravel())
    graph = nx.gnm_random_graph(64, 200, seed=0)
    solution = solve(graph, machines(1000, "node=4,core=4"), demands=demands, engine=engine)
    assert set(solution.loads.values()) == {1000}


@every_engine
@pytest.mark.parametrize(
    ("graph", "demands", "capacity", "cost"),
    [
        pytest.param(nx.empty_graph(0), 1, 1, 0, id="no task"),
        pytest.param(nx.empty_graph(1), 1, 1, 0, id="one task"),
        pytest.param(nx.empty_graph(4), 1, 1, 0, id="no edge"),
        pytest.param(nx.path_graph(2), 1, 1, 1, id="more leaves than tasks"),
        pytest.param(nx.complete_graph(6), 0, 1, 0, id="no demand"),
        pytest.param(nx.complete_graph(6), 0, 0, 0, id="no demand and no capacity"),
        pytest.param(nx.path_graph(12), 0.1, 0.3, 12, id="sums that round upward"),
        pytest.param(nx.path_graph(2), [10**12, 1], 10**12, 1, id="one unit past 1e12"),
        pytest.param(nx.path_graph(16), 10**12, 4 * 10**12, 12, id="huge and tight"),
        pytest.param(EdgeList([0, 1], [1, 2], [0, 0]), 1, 1, 0, id="no weight"),
    ],
)
def test_corner_cases_are_solved(engine, graph, demands, capacity, cost):
    assert solve(graph, machines(capacity), demands=demands, engine=engine).cost == cost


@every_engine
def test_tiny_weights_count_beside_huge_ones(engine):
    graph = EdgeList([0, 2, 4, 1], [1, 3, 5, 2], [1e12, 1e-3, 1e6, 1e-3])
    solution = solve(graph, machines(2), engine=engine)
    assert solution.cost == pytest.approx(1e-3)


@pytest.mark.parametrize("engine", HEURISTICS)
def test_a_seed_gives_one_answer_on_any_number_of_threads(engine):
    graph, cores = nx.gnm_random_graph(120, 400, seed=1), machines(9, "node=4,core=4")
    one, two = (solve(graph, cores, engine=engine, seed=2**70, threads=count) for count in (1, 2))
    assert one.placement == two.placement


@every_engine
def test_a_limit_that_has_passed_at_once_still_gives_a_placement(engine):
    case = planted(2, 10, slack=1)
    solution = solve(case.graph, case.hierarchy, engine=engine, time_limit=1e-9, **case.rules)
    case.assert_kept(solution.leaves)


def test_a_whole_cost_has_a_whole_bound():
    solution = solve(nx.karate_club_graph(), machines(9), preset="fast")
    assert isinstance(solution.lower_bound, int)
    assert 0 < solution.lower_bound < solution.cost


def test_a_pickled_solution_is_still_immutable():
    solution = solve(nx.path_graph(4), machines(2), preset="fast")
    restored = pickle.loads(pickle.dumps(solution))
    assert restored.placement == solution.placement
    with pytest.raises(ValueError, match="read-only"):
        restored.leaves[0] = 3


def test_the_faithful_mode_tells_its_overload():
    solution = solve(nx.path_graph(8), machines(2), engine="paper", epsilon=0.5)
    assert solution.overload == max(solution.max_load / 2, 1) <= 1.5 * 3
    assert solution.feasible == (solution.overload == 1)


@pytest.mark.parametrize(
    ("answer", "rules", "cause"),
    [
        ([0, 0, 0], {}, "over its limit"),
        ([0, 1, 2], {"pinned": {0: 3}}, "where it is pinned"),
        ([0, 1, 2], {"apart": [("node", [0, 1])]}, "must be kept apart"),
        ([0, 0, 1], {"occupy": "node"}, "must be occupied"),
        ([0, 1, -1], {}, "without a leaf"),
    ],
)
def test_an_answer_that_breaks_a_rule_never_reaches_the_caller(monkeypatch, answer, rules, cause):
    monkeypatch.setattr(multilevel, "place", lambda *_: np.array(answer, np.int32))
    with pytest.raises(NoPlacementFoundError, match=cause):
        solve(nx.path_graph(3), machines(2), **rules)
