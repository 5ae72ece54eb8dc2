import math

import pytest

from hgp_core import EdgeList, Group, Hierarchy, InputError, score

LEVELS = {"node": 10, "core": 1}


def core(name, **fields):
    return Group(name, **{"capacity": 10, **fields})


def tasks(count):
    return EdgeList([], [], tasks=count)


def test_a_regular_tree_equals_its_explicit_form():
    nodes = [Group(f"node{at}", [core("core0"), core("core1"), core("core2")]) for at in (0, 1)]
    explicit, regular = (
        Hierarchy(LEVELS, nodes),
        Hierarchy.regular(" node = 2, core=3", [10, 1], 10),
    )
    graph = EdgeList([0, 1], [1, 2], [2, 3])
    assert explicit.leaves == regular.leaves
    assert score(graph, explicit, [0, 2, 3]).cost == score(graph, regular, [0, 2, 3]).cost == 32


def test_a_leaf_may_stand_above_the_last_level():
    hierarchy = Hierarchy(LEVELS, [core("plain", load=4), Group("big", [core("0"), core("1")])])
    scored = score(EdgeList([0], [1]), hierarchy, ["plain", "big/1"])
    assert scored.cost == 10
    assert scored.loads == {"plain": 5, "big/0": 0, "big/1": 1}


def test_present_load_counts_in_every_group_above():
    node = Group("n", [core("a", load=3), core("b", load=4)], capacity=12, load=2)
    scored = score(tasks(1), Hierarchy(LEVELS, [node]), ["a"], demands=4)
    assert scored.violations == ("node 'n' holds 13 of demand, over its limit of 12",)


def test_a_leaf_that_is_overloaded_already_only_takes_nothing_more():
    hierarchy = Hierarchy({"core": 1}, [core("hot", load=11), core("cold")])
    assert score(tasks(1), hierarchy, ["cold"]).feasible
    assert not score(tasks(1), hierarchy, ["hot"]).feasible


def test_a_task_that_exactly_fills_what_is_left_fits():
    hierarchy = Hierarchy({"core": 1}, [core("a", capacity=1000, load=999.998)])
    assert score(tasks(1), hierarchy, [0], demands=0.002).feasible
    assert not score(tasks(1), hierarchy, [0], demands=0.0020001).feasible


def test_each_leaf_of_a_regular_tree_may_have_its_own_capacity():
    hierarchy = Hierarchy.regular({"core": 2}, [1], [1, 5])
    assert [score(tasks(1), hierarchy, [leaf], demands=3).feasible for leaf in (0, 1)] == [
        False,
        True,
    ]


@pytest.mark.parametrize(
    ("tree", "costs", "capacity", "cause"),
    [
        ("", [1], 1, "is no level"),
        ("node=2,core", [2, 1], 1, "'core' is no level"),
        ("node=-2", [1], 1, "is no level"),
        ("node=0", [1], 1, "1 or more, not 0"),
        ("node=2,node=2", [2, 1], 1, "twice"),
        ("node=2,core=2", [1], 1, "one cost for each"),
        ("node=2,core=2", [1, 5], 1, "must not grow downward"),
        ("node=2", [math.nan], 1, "the cost of a node"),
        ("node=2", [1], -1, "the capacity"),
        ("node=2", [1], [1, 2, 3], "3 capacities for 2 leaves"),
        ("rack=100000,node=100000", [2, 1], 1, "10,000,000,000 leaves are more than the limit"),
    ],
)
def test_a_bad_regular_tree_is_refused(tree, costs, capacity, cause):
    with pytest.raises(InputError, match=cause):
        Hierarchy.regular(tree, costs, capacity)


@pytest.mark.parametrize(
    ("groups", "cause"),
    [
        ([], "at least one group"),
        ([Group("n")], "'n': .* needs a capacity"),
        ([Group("n", [core("a"), core("a")])], "two groups are named 'n/a'"),
        ([Group("n", [Group("a", [core("x")])])], "no more levels"),
        ([Group("n", [core("a", load=-1)])], "'n/a': its load"),
        ([Group("n", ["a"])], "made of Group objects"),
        ([Group("n", [core("a")] * 2**21)], "more than the limit"),
    ],
)
def test_a_bad_explicit_tree_is_refused(groups, cause):
    with pytest.raises(InputError, match=cause):
        Hierarchy(LEVELS, groups)
