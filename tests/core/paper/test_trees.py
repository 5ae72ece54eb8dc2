"""Every builder gives a decomposition tree, and Räcke's trees keep their promise."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hgp_core.paper.relaxation import Relaxation, fitting_subtrees
from hgp_core.paper.trees import merging
from hgp_core.paper.trees.merging import merge_tree
from hgp_core.paper.trees.racke import racke_distribution
from tests.support import small_problems as small
from tests.support.task_trees import tree_cut

ANY_GRAPH = small.graphs(7) | small.graphs(7, small.EXTREME_WEIGHTS)


def frt_tree(graph, sizes, random):
    return next(racke_distribution(graph, random)).tree


def boundary(graph, tasks):
    edges = small.edges_of(graph)
    return sum(weight for one, other, weight in edges if (one in tasks) != (other in tasks))


def clusters(tree):
    """`[node]`: the tasks below it."""
    below = [{task} if task >= 0 else set() for task in tree.tasks.tolist()]
    for child, parent in enumerate(tree.parents):
        assert child < parent
        below[parent] |= below[child]
    return below


def all_subsets(count):
    sizes = range(count + 1)
    return [set(tasks) for size in sizes for tasks in itertools.combinations(range(count), size)]


@pytest.mark.parametrize("build", [merge_tree, frt_tree])
@small.seeded(40)
@given(ANY_GRAPH, st.integers(0, 99))
def test_i3_no_set_is_cheaper_to_cut_off_in_the_tree(build, graph, seed):
    random = np.random.default_rng(seed)
    tree = build(graph, random.choice([1e-3, 1, 5], graph.task_count), random)
    *below, everything = clusters(tree)
    assert everything == set(range(graph.task_count))
    assert tree.weights == pytest.approx([boundary(graph, tasks) for tasks in below], rel=1e-14)
    for tasks in all_subsets(graph.task_count):
        assert tree_cut(tree, tasks) >= boundary(graph, tasks) * (1 - 1e-14)


def test_a_merge_tree_finds_cliques_on_a_ring():
    cliques = [set(range(start, start + 6)) for start in range(0, 24, 6)]
    edges = [(*pair, 5) for tasks in cliques for pair in itertools.combinations(tasks, 2)]
    edges += [(start, (start + 7) % 24, 1) for start in range(0, 24, 6)]
    below = clusters(merge_tree(small.make_graph(24, edges), np.ones(24), np.random.default_rng(0)))
    assert all(tasks in below for tasks in cliques)


def test_a_hub_takes_its_heaviest_neighbours_and_then_stops_growing(monkeypatch):
    monkeypatch.setattr(merging, "MOST_VISITS", 0)
    star = small.make_graph(200, [(0, task, 2.0**-task) for task in range(1, 200)])
    *below, everything = clusters(merge_tree(star, np.ones(200), np.random.default_rng(0)))
    assert max(below, key=len) == set(range(merging.LEAST_HEIGHT + 1))
    assert everything == set(range(200))


def test_without_time_for_tables_the_sets_are_the_largest_subtrees_that_fit():
    weights = [100, 10, 100, 1, 100, 10, 100]
    path = small.make_graph(8, [(task, task + 1, weights[task]) for task in range(7)])
    tree = merge_tree(path, np.ones(8), np.random.default_rng(0))
    capacities = np.array([[8], [5], [2], [1]])
    labels = fitting_subtrees(Relaxation(np.ones(4), np.ones((8, 1)), capacities), tree)
    for row, width in zip(labels, (8, 4, 2, 1), strict=True):
        planted_in = np.arange(8) // width
        assert np.array_equal(row[:, None] == row, planted_in[:, None] == planted_in)


@small.seeded(25)
@given(ANY_GRAPH)
def test_the_mean_tree_cut_is_within_the_mean_congestion_of_the_graph_cut(graph):
    routed = list(racke_distribution(graph, np.random.default_rng(0)))
    assert sum(each.share for each in routed) == pytest.approx(1)
    congestion = sum(each.share * each.congestion for each in routed).max(initial=0)
    for tasks in all_subsets(graph.task_count):
        mean_cut = sum(each.share * tree_cut(each.tree, tasks) for each in routed)
        assert mean_cut <= congestion * boundary(graph, tasks) * (1 + 1e-9)


def test_the_distribution_spreads_what_any_one_tree_congests():
    grid = [(task, task + 1, 1) for task in range(64) if task % 8 < 7]
    grid += [(task, task + 8, 1) for task in range(56)]
    routed = list(racke_distribution(small.make_graph(64, grid), np.random.default_rng(0)))
    congestion = sum(each.share * each.congestion for each in routed).max()
    assert congestion < 2 * np.log2(64) < min(each.congestion.max() for each in routed)
