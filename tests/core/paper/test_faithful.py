"""The invariants of the analysis, the theorem's two bounds, and what the faithful mode refuses."""

import itertools
import time
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hgp_core import Hierarchy, exact, paper, score, solve
from hgp_core.capacity import level_capacities
from hgp_core.errors import UnsupportedError
from hgp_core.options import SearchOptions
from hgp_core.paper.cost import placement_cost
from hgp_core.paper.faithful import round_demands
from hgp_core.paper.packing import repack
from hgp_core.paper.relaxation import Relaxation, solve_relaxation
from hgp_core.paper.trees.merging import merge_tree
from hgp_core.paper.trees.racke import racke_distribution
from hgp_core.problem import Separation
from tests.support import small_problems as small

EPSILONS = st.sampled_from([0.5, 0.01, 0.2, 1, 3])


def some_tree(problem):
    return merge_tree(problem.graph, problem.demands[:, 0] + 1, np.random.default_rng(0))


def unrounded(problem):
    return Relaxation(problem.tree.costs, problem.demands, level_capacities(problem.tree))


def fills(problem, groups):
    """`[level]`: the greatest load over the capacity, given each task's group at each level."""
    loads = [np.bincount(row, problem.demands[:, 0]).max() for row in groups]
    return loads / level_capacities(problem.tree)[:, 0]


@small.seeded(40)
@given(small.edge_lists(5), st.lists(st.integers(0, 3), min_size=5, max_size=5), st.integers(0, 5))
def test_i1_a_cost_within_a_leaf_adds_the_same_to_every_placement(edges, leaves, leaf_cost):
    problem = small.regular_problem(edges, [1] * 5, (2, 2), (5, 1), 5)
    shifted = Hierarchy.regular(
        "node=2,core=2", costs=[5 + leaf_cost, 1 + leaf_cost], capacity=5, leaf_cost=leaf_cost
    )
    total_weight = sum(weight for _, _, weight in edges)
    expected = small.cost(problem, leaves) + leaf_cost * total_weight
    assert score(as_networkx(5, edges), shifted, leaves).cost == expected


def as_networkx(count, edges):
    graph = nx.empty_graph(count)
    graph.add_weighted_edges_from(edges)
    return graph


def test_i1_on_the_worked_path():
    path = as_networkx(6, zip(range(5), range(1, 6), [4, 2, 3, 2, 5], strict=True))
    cluster = Hierarchy.regular("node=2,core=2", costs=[6, 2], capacity=2, leaf_cost=1)
    assert solve(path, cluster, demands=[2, 1, 1, 1, 1, 2], engine="exact").cost == 24 + 16


@small.seeded(60)
@given(small.ruled_problems(), st.integers(0, 99))
def test_i2_the_cost_is_the_sum_of_the_levels_cuts_even_when_overloaded(problem, seed):
    random = np.random.default_rng(seed)
    leaves = random.integers(problem.tree.leaf_count, size=problem.graph.task_count)
    assert placement_cost(problem, leaves) == small.cost(problem, leaves)


@small.seeded(80)
@given(small.regular_problems(12))
def test_i4_repacking_costs_at_most_the_sets_and_they_at_most_the_value(problem):
    sets = solve_relaxation(unrounded(problem), some_tree(problem))
    steps = -np.diff(problem.tree.costs, append=0)
    of_sets = sum(
        weight * steps @ (sets.labels[:, one] != sets.labels[:, other])
        for one, other, weight in small.edges_of(problem.graph)
    )
    assert small.cost(problem, repack(problem, sets.labels)) <= of_sets <= sets.value


@small.seeded(120)
@given(small.regular_problems(14), EPSILONS)
def test_rounding_and_repacking_keep_their_load_bounds(problem, epsilon):
    tree = some_tree(problem)
    sets = solve_relaxation(round_demands(problem, epsilon), tree)
    assert sets.value <= solve_relaxation(unrounded(problem), tree).value
    assert (fills(problem, sets.labels) <= 1 + epsilon).all()
    group_counts = [1, *(len(set(groups)) for groups in problem.tree.ancestors)]
    inverse_degrees = np.divide(group_counts[:-1], group_counts[1:])
    fullness = problem.demands.sum() / problem.tree.room[-1, 0] / problem.tree.leaf_count
    bounds = fullness + (1 + epsilon) * np.cumsum(1 - inverse_degrees)
    leaves = repack(problem, sets.labels)
    assert (fills(problem, problem.tree.ancestors[:, leaves]) <= bounds + 1e-12).all()


@small.seeded(50)
@given(small.regular_problems(5), EPSILONS)
def test_the_theorem_holds_against_the_optimum(problem, epsilon):
    leaves = paper.place_faithfully(problem, SearchOptions(seed=3), epsilon)
    allowed = (1 + epsilon) * (1 + problem.tree.height)
    assert (fills(problem, problem.tree.ancestors[:, leaves]) <= allowed).all()
    routed = racke_distribution(problem.graph, np.random.default_rng(3))
    congestion = sum(each.share * each.congestion for each in routed).max(initial=1)
    assert small.cost(problem, leaves) <= congestion * small.optimum(problem)


THREE_PAIRS = small.regular_problem([(0, 1, 1), (2, 3, 2), (4, 5, 3)], [1] * 6, (2,), (1,), 3)


def test_three_pairs_on_two_leaves_cost_nothing_overloaded_and_one_within_capacity():
    leaves = paper.place_faithfully(THREE_PAIRS, SearchOptions(), 0.1)
    assert (small.cost(THREE_PAIRS, leaves), np.bincount(leaves).max()) == (0, 4)
    assert small.cost(THREE_PAIRS, paper.place(THREE_PAIRS, SearchOptions())) == 1
    assert small.cost(THREE_PAIRS, exact.place(THREE_PAIRS, SearchOptions())[0]) == 1


@pytest.mark.parametrize("epsilon", [1e-320, 1e300])
def test_any_epsilon_works_even_past_a_deadline(epsilon):
    leaves = paper.place_faithfully(THREE_PAIRS, SearchOptions(deadline=time.monotonic()), epsilon)
    assert small.cost(THREE_PAIRS, leaves) == 0


def with_tree(paths, leaf_room, node_room=np.inf):
    tree = small.make_tree(paths, (2, 1), leaf_room)
    tree.room[0] = node_room
    return {"tree": tree}


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"pins": np.arange(-1, 5, dtype=np.int32).clip(max=0)}, "pin tasks"),
        ({"separations": (Separation(0, np.arange(2, dtype=np.int32)),)}, "apart"),
        ({"occupied_level": 0}, "occupied"),
        (
            {
                "demands": np.ones((6, 2)),
                "tree": replace(THREE_PAIRS.tree, room=np.full((2, 2), 3)),
            },
            "one resource",
        ),
        (with_tree([(0, 0), (0, 1), (1, 0)], 3), "regular hierarchy"),
        (with_tree([(0, 0), (1, 0)], [3, 4]), "same room"),
        (with_tree([(0, 0), (0, 1), (1, 0), (1, 1)], 3, node_room=5), "less than its leaves"),
    ],
)
def test_rules_beyond_the_theorem_are_refused_by_name(change, reason):
    with pytest.raises(UnsupportedError, match=reason):
        paper.place_faithfully(replace(THREE_PAIRS, **change), SearchOptions(), 0.5)


@pytest.mark.parametrize(("count", "reason"), [(60, "table is too large"), (120, "7,140 edges")])
def test_what_is_too_large_is_refused_with_the_reason(count, reason):
    random = np.random.default_rng(0)
    edges = [(*pair, random.integers(1, 99)) for pair in itertools.combinations(range(count), 2)]
    problem = small.regular_problem(edges, random.random(count), (2, 2, 4), (9, 3, 1), count / 24)
    with pytest.raises(UnsupportedError, match=reason):
        paper.place_faithfully(problem, SearchOptions(), 0.1)
