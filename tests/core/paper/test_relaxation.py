"""The dynamic program against brute force, and on the cases that break the printed recurrence."""

import functools
import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hgp_core.paper.relaxation import Coarsening, Relaxation, solve_relaxation
from hgp_core.paper.trees.task_tree import JUNCTION, TaskTree
from tests.support import small_problems as small
from tests.support.task_trees import sets_of, tree_cut


def make_tree(parents, weights, tasks):
    return TaskTree(
        np.array(parents, np.int32), np.array(weights, float), np.array(tasks, np.int32)
    )


def star(weights):
    count = len(weights)
    return make_tree([count] * count, weights, [*range(count), JUNCTION])


def relax(demands, capacities=(1,), costs=(1,)):
    demands = np.array(demands, float).reshape(len(demands), -1)
    capacities = np.array(capacities, float).reshape(len(costs), -1)
    return Relaxation(np.array(costs, float), demands, capacities)


@st.composite
def cases(draw):
    """Any rooted tree, with tasks at inner nodes too, zero demands, and one or two resources."""
    task_count, height = draw(st.integers(1, 6)), draw(st.integers(1, 3))
    tasks = draw(st.permutations([*range(task_count), *[JUNCTION] * draw(st.integers(0, 4))]))
    parents = [draw(st.integers(node + 1, len(tasks) - 1)) for node in range(len(tasks) - 1)]
    weights = [draw(st.integers(0, 9)) for _ in parents]
    resources = draw(st.integers(1, 2))
    demands = [[draw(st.integers(0, 3)) for _ in range(resources)] for _ in range(task_count)]
    growth = [[draw(st.integers(0, 3)) for _ in range(resources)] for _ in range(height)]
    capacities = 3 + np.cumsum(growth, axis=0)[::-1]
    relaxation = relax(demands, capacities, draw(small.level_costs(height)))
    return relaxation, make_tree(parents, weights, tasks)


def price(relaxation, tree, level, tasks):
    """Of one set; infinite if it does not fit."""
    if (relaxation.demands[list(tasks)].sum(axis=0) > relaxation.capacities[level]).any():
        return math.inf
    return -np.diff(relaxation.costs, append=0)[level] / 2 * tree_cut(tree, tasks)


def price_of_sets(relaxation, tree, labels):
    for upper, lower in itertools.pairwise(labels):
        assert all(len(set(upper[list(tasks)])) == 1 for tasks in sets_of(lower)), "not nested"
    return sum(
        price(relaxation, tree, level, tasks)
        for level, row in enumerate(labels)
        for tasks in sets_of(row)
    )


def brute_force(relaxation, tree):
    @functools.cache
    def as_one_set(level, tasks):
        return price(relaxation, tree, level, tasks) + partitioned(level + 1, tasks)

    @functools.cache
    def partitioned(level, tasks):
        if not tasks or level == len(relaxation.costs):
            return 0
        first, *others = sorted(tasks)
        parts = [
            frozenset([first, *company])
            for size in range(len(tasks))
            for company in itertools.combinations(others, size)
        ]
        return min(as_one_set(level, part) + partitioned(level, tasks - part) for part in parts)

    return partitioned(0, frozenset(range(len(relaxation.demands))))


@small.seeded(300)
@given(cases())
def test_the_value_is_the_optimum_over_all_nested_partitions_and_the_sets_cost_it(case):
    sets = solve_relaxation(*case)
    assert sets.value == brute_force(*case) == price_of_sets(*case, sets.labels)


@small.seeded(120)
@given(cases(), st.integers(1, 4), st.integers(2, 4))
def test_coarsened_sets_still_fit_and_cost_at_most_the_value(case, buckets, beam):
    sets = solve_relaxation(*case, Coarsening(buckets, beam))
    assert solve_relaxation(*case).value <= price_of_sets(*case, sets.labels) <= sets.value


@pytest.mark.parametrize(
    ("relaxation", "tree", "value"),
    [
        pytest.param(relax([1, 1, 1]), star([2, 2, 2]), 3, id="triangle"),
        pytest.param(
            relax([2, 1, 1, 1, 1, 2], capacities=(4, 2), costs=(5, 1)),
            make_tree([1, 2, 3, 4, 5], [4, 2, 3, 2, 5], range(6)),
            24,
            id="path",
        ),
        pytest.param(relax([1, 1]), star([1, 1]), 1, id="both ends of a cut edge pay"),
        pytest.param(relax([1] * 6), star([1] * 6), 3, id="a junction outside every set is free"),
        pytest.param(relax([0, 1]), star([1, 1]), 0, id="no demand is no reason to cut"),
        pytest.param(relax([0, 1, 1, 1]), star([3, 1, 1, 1]), 2, id="no demand is not free to cut"),
        pytest.param(
            relax([1, 1]),
            make_tree([3, 2, 3], [2, 1, 2], [0, 1, JUNCTION, JUNCTION]),
            1,
            id="a junction inside a set may have no load",
        ),
        pytest.param(
            relax([1, 1], capacities=(1, 1), costs=(3, 1)),
            star([1, 1]),
            3,
            id="equal loads at two levels, and a cut at the first",
        ),
    ],
)
def test_worked_examples_and_counter_examples(relaxation, tree, value):
    assert solve_relaxation(relaxation, tree).value == value == brute_force(relaxation, tree)


def test_the_sets_are_not_those_of_the_printed_recurrence():
    """That one joins the second task with the third, at a cost of 7."""
    tree = make_tree([5, 5, 4, 4, 5], [4, 4, 3, 3, 4], [0, 1, 2, 3, JUNCTION, JUNCTION])
    sets = solve_relaxation(relax([3, 2, 1, 2], capacities=(3,)), tree)
    assert sets.value == 6
    assert sets_of(sets.labels[0]) == {frozenset([0]), frozenset([1]), frozenset([2, 3])}
