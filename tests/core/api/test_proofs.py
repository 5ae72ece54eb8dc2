import networkx as nx
import pytest

from hgp_core import Hierarchy, InfeasibleError, NoPlacementFoundError, solve
from hgp_core.api.instance import build_instance
from hgp_core.api.proofs import refuse_the_impossible
from tests.support.planted import planted

MACHINES = Hierarchy.regular("node=2,core=2", [10, 1], 100, limits={"node": {"memory": 64}})


@pytest.mark.parametrize(
    ("tasks", "rules", "reason"),
    [
        ("ab", {"demands": [1, 130]}, "task 'b' is too large: its demand is 130, .* than 100$"),
        ("ab", {"resources": {"memory": [65, 1]}}, "task 'a' is too large: its 'memory' is 65"),
        ("abcde", {"demands": 90}, "short by 50: .* adds up to 450, and there is room for 400$"),
        ("abcde", {"demands": 80.001}, "short by 0.005: "),
        ("abc", {"resources": {"memory": 50}}, "short by 22: the tasks' 'memory'"),
        ("abcde", {"demands": 51}, "5 tasks have a demand of 51 or more, .* only 4"),
        ("abcdefg", {"demands": [80, 80, 80, 25, 25, 25, 26]}, "3 largest tasks .* up to 101"),
        ("abc", {"apart": [("node", list(pair)) for pair in ("ab", "bc", "ac")]}, "every way"),
        ("abc", {"resources": {"memory": 33}}, "3 tasks .* level node have room for only 2"),
        (
            "ab",
            {"demands": 60, "pinned": [0, 0]},
            "pinned tasks alone, core 'node0/core0' holds 120",
        ),
        ("ab", {"pinned": [0, 1], "apart": [("node", ["a", "b"])]}, "as they are pinned"),
        ("abc", {"apart": [("node", ["a", "b", "c"])]}, "node has only 2 groups"),
        ("abc", {"occupy": "core"}, "only 3 tasks for 4 empty groups"),
        ("ab", {"occupy": "node", "pinned": [0, 1]}, "only 0 unpinned tasks for 1 empty group"),
    ],
)
def test_an_impossible_problem_says_why(tasks, rules, reason):
    with pytest.raises(InfeasibleError, match=reason):
        solve(nx.path_graph(tasks), MACHINES, **rules)


def test_none_found_is_not_called_impossible():
    odd_ring = [("node", [task, (task + 1) % 21]) for task in range(21)]
    with pytest.raises(NoPlacementFoundError, match="none is proven impossible"):
        solve(nx.path_graph(21), MACHINES, apart=odd_ring, preset="fast")


def test_a_group_without_room_cannot_be_occupied():
    hierarchy = Hierarchy.regular("core=2", [1], [10, 1])
    with pytest.raises(InfeasibleError, match="core 'core1' must be occupied"):
        solve(nx.path_graph(2), hierarchy, demands=2, occupy="core")


def test_no_proof_holds_against_a_problem_that_can_just_be_solved():
    for seed in range(100):
        case = planted(seed, 8 + seed % 20, slack=0)
        refuse_the_impossible(
            build_instance(case.graph, case.hierarchy, weight="weight", **case.rules)
        )
