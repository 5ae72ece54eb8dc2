import json
import math
import pickle
import subprocess
import sys
from dataclasses import FrozenInstanceError
from importlib.metadata import version
from typing import Literal, get_origin

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

import hgp_core
from hgp_core import Change, EdgeList, Hierarchy, InputError, score, solve

MACHINES = Hierarchy.regular("node=2,core=2", [10, 1], 5, limits={"node": {"memory": 8}})
SPREAD = [0, 1, 2]
MATRIX = np.array([[9, 3, 0], [3, 0, 4], [0, 4, 0]])


def weighted(kind, edges):
    graph = kind()
    graph.add_weighted_edges_from(edges)
    return graph


@pytest.mark.parametrize(
    "graph",
    [
        weighted(nx.Graph, [("a", (1, 2), 3), ((1, 2), 2.5, 4), ("a", "a", 9)]),
        weighted(nx.DiGraph, [(7, 1, 1), (1, 7, 2), (1, 0, 4)]),
        weighted(nx.MultiGraph, [(0, 1, 1), (0, 1, 2), (1, 2, 4)]),
        weighted(nx.MultiDiGraph, [(0, 1, 1), (1, 0, 1), (1, 0, 1), (2, 1, 4.0)]),
        sparse.csr_array(MATRIX),
        sparse.lil_matrix(np.triu(MATRIX)),
        sparse.coo_array(([1, 1, 1, 4], ([0, 0, 1, 2], [1, 1, 0, 1])), shape=(3, 3)),
        EdgeList([0, 1, 2], [1, 0, 1], [1, 2, 4]),
        EdgeList(np.uint8([0, 1]), np.uint64([1, 2]), np.float32([3, 4])),
        EdgeList(*np.array([[2, 1, 4], [1, 0, 3]], float).T),
        EdgeList(["x", "y"], ["y", "z"], [3, 4]),
        EdgeList([30, 20], [20, 10], [4, 3], tasks=[10, 20, 30]),
    ],
)
def test_every_kind_of_graph_costs_the_same(graph):
    assert score(graph, MACHINES, SPREAD).cost_by_level == {"node": 40, "core": 3}


def test_64_bit_weights_give_an_exact_cost():
    weights = np.array([2**62 + 1, 2**62 + 3])
    scored = score(EdgeList([0, 1], [2, 2], weights), MACHINES, SPREAD)
    assert scored.cost == 10 * (2**63 + 4)


def test_parallel_weights_past_64_bits_do_not_wrap_around():
    graph = EdgeList([0, 0, 0], [1, 1, 1], [2**62] * 3)
    assert score(graph, MACHINES, [0, 1]).cost == 3 * 2**62


@pytest.mark.parametrize(
    "demands", [None, "demand", {"c": 3, "a": 1, "b": 2}, [1, 2, 3], np.array([1.0, 2, 3])]
)
def test_demands_come_in_any_shape(demands):
    graph = nx.Graph()
    graph.add_nodes_from((name, {"demand": at, "memory": 2}) for at, name in enumerate("abc", 1))
    scored = score(graph, MACHINES, {"a": 0, "b": "node0/core1", "c": 2}, demands=demands)
    assert list(scored.loads.values()) == [1, 2, 3, 0]
    assert scored.loads_at("node", "memory") == {"node0": 4, "node1": 2}


def test_another_attribute_or_none_may_be_the_weight():
    graph = nx.Graph([(0, 1, {"weight": 5, "bytes": 7})])
    costs = [score(graph, MACHINES, [0, 1], weight=name).cost for name in ("weight", "bytes", None)]
    assert costs == [5, 7, 1]


def test_score_names_every_broken_rule():
    scored = score(
        EdgeList(["a"], ["b"]),
        MACHINES,
        [0, 0],
        demands=3,
        resources={"memory": 6},
        pinned={"a": 1},
        apart=[("core", ["a", "b"])],
        occupy="node",
    )
    assert (scored.feasible, scored.overload, scored.max_load) == (False, 1.5, 6)
    assert scored.violations == (
        "node 'node0' holds 12 of 'memory', over its limit of 8",
        "core 'node0/core0' holds 6 of demand, over its limit of 5",
        "task 'a' is not on core 'node0/core1', where it is pinned",
        "task 'a' and task 'b' share core 'node0/core0', but must be kept apart",
        "node 'node1' is empty, but must be occupied",
    )


def test_a_cost_within_leaves_is_in_the_cost_and_in_the_bound():
    hierarchy = Hierarchy.regular("node=2,core=2", [10, 3], 2, leaf_cost=2)
    solution = solve(nx.path_graph(8), hierarchy)
    assert solution.cost == solution.lower_bound == 10 + 2 * 3 + 4 * 2


def test_a_matrix_may_be_boolean_or_read_without_its_weights():
    path = score(nx.path_graph(3), MACHINES, SPREAD).cost
    assert score(sparse.csr_array(MATRIX > 0), MACHINES, SPREAD).cost == path == 11
    assert score(sparse.coo_array(-MATRIX), MACHINES, SPREAD, weight=None).cost == path


def test_lists_and_files_may_be_read_without_their_weights(tmp_path):
    (tmp_path / "a.csv").write_text("a,b,5\nb,c,7\n")
    for graph in EdgeList([0, 1], [1, 2], [5, 7]), hgp_core.read_graph(tmp_path / "a.csv"):
        assert score(graph, MACHINES, SPREAD).cost == 75
        assert score(graph, MACHINES, SPREAD, weight=None).cost == 11


@pytest.mark.parametrize("targets", [np.array([2, np.nan]), [2, None]])
def test_a_gap_among_the_ends_is_no_task(targets):
    with pytest.raises(InputError, match=r"has (nan|None) in the place of a task"):
        score(EdgeList([1, 2], targets), MACHINES, SPREAD)


@pytest.mark.filterwarnings("error")
def test_numpys_short_floats_are_checked_like_any_other():
    assert Hierarchy.regular("node=2", [np.float32(1)], np.float16(2)).leaves
    with pytest.raises(InputError, match="inf"):
        Hierarchy.regular("node=2", [np.float32("inf")], 2)


@pytest.mark.parametrize(
    ("graph", "remark"),
    [
        (nx.Graph([(0, 1, {"Weight": 5}), (1, 2)]), "pass weight='Weight'"),
        (nx.Graph([(0, 1), (1, 2, {"id": 1, "Weight": "5"})]), "pass weight='Weight'"),
        (nx.Graph([(0, 1), (1, 2, {"bytes": 5})]), "pass weight='bytes'"),
        (EdgeList([1], [2]), "pass tasks=range(1, 3)"),
        (EdgeList([1], [2], tasks=3), ""),
        (nx.Graph([(0, 1, {"kind": "data"}), (1, 2)]), ""),
    ],
)
def test_a_likely_slip_is_remarked_on(caplog, graph, remark):
    score(graph, MACHINES, SPREAD)
    assert remark in caplog.text if remark else not caplog.text


def test_the_mappings_of_a_result_are_json_and_stay_as_they_are():
    result = score(nx.path_graph("abc"), MACHINES, SPREAD)
    assert json.loads(json.dumps(result.placement))["c"] == "node1/core0"
    assert json.dumps(result.cost_by_level) == '{"node": 10, "core": 1}'
    with pytest.raises(TypeError, match="cannot be changed"):
        result.placement.update(a="node1/core1")


@pytest.mark.parametrize(
    "graph",
    [nx.path_graph(np.arange(5, 8)), EdgeList([5, 6], [6, 7], tasks=[*np.arange(5, 8)])],
)
def test_a_placement_is_json_even_if_numpy_numbered_the_tasks(graph):
    placement = score(graph, MACHINES, SPREAD).placement
    assert json.loads(json.dumps(placement))["7"] == placement[np.int64(7)] == "node1/core0"


def test_the_version_is_the_packages():
    assert hgp_core.__version__ == version("storm-hgp")


def test_a_solution_is_immutable_and_can_be_pickled():
    solution = solve(nx.path_graph("abc"), MACHINES)
    with pytest.raises(FrozenInstanceError):
        solution.cost = 1
    for table in (solution.placement, solution.loads, solution.cost_by_level):
        with pytest.raises(TypeError):
            table["a"] = 1
    with pytest.raises(ValueError, match="WRITEABLE"):
        solution.leaves.flags.writeable = True
    assert pickle.loads(pickle.dumps(solution)).placement == solution.placement


@pytest.mark.parametrize(
    ("graph", "cause"),
    [
        ([(0, 1)], "not a list"),
        (sparse.csr_array((2, 3)), "must be square"),
        (sparse.coo_array((10**10, 10**10)), "more than the limit"),
        (sparse.csr_array(MATRIX * 1j), "must be a number"),
        (EdgeList([0], [1, 2]), "of one length"),
        (EdgeList([0], [-1]), "ends at -1"),
        (EdgeList([0], [3], tasks=3), "ends at 3"),
        (EdgeList([0], [10**12]), "more than the limit"),
        (EdgeList(["a"], ["b"], tasks=["a"]), "no task 'b'"),
        (EdgeList(["a"], ["b"], tasks=["a", "b", "a"]), "two tasks are named 'a'"),
        (EdgeList([0, 1], [1, 2], [1, math.nan]), "from task 1 to task 2 .* not nan"),
        (weighted(nx.Graph, [("a", "b", -1)]), "from task 'a' to task 'b' .* not -1"),
        (weighted(nx.Graph, [("a", "b", 1), ("b", "c", "5")]), "task 'c' .* not '5'"),
    ],
)
def test_a_bad_graph_is_refused_with_the_cause(graph, cause):
    with pytest.raises(InputError, match=cause):
        solve(graph, MACHINES)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"demands": [1]}, "1 value for 2 tasks"),
        ({"demands": {"a": 1}}, "task 'b' has no demand"),
        ({"demands": {"a": 1, "b": 1, "c": 1}}, "no task 'c'"),
        ({"demands": [1, math.inf]}, "demand of task 'b'"),
        ({"demands": "cpu"}, "task 'a' has no attribute 'cpu'"),
        ({"weight": "bytes"}, "no edge has the attribute 'bytes'"),
        ({"resources": {"memroy": 1}}, "no limit on 'memroy'; it limits 'memory'"),
        ({"pinned": {"a": 4}}, "task 'a': there is no leaf 4"),
        ({"pinned": {"a": "core0"}}, "there is no leaf 'core0'"),
        ({"apart": [["a", "b"]]}, "takes pairs"),
        ({"apart": [("node", ["a", "a"])]}, "apart from itself"),
        ({"occupy": "rack"}, "one of node, core, not 'rack'"),
        ({"engine": "metis"}, "one of multilevel, paper, exact"),
        ({"epsilon": 0.5}, "belongs to the paper engine"),
        ({"seed": -1}, "the seed"),
        ({"threads": 0}, "threads"),
        ({"time_limit": 0}, "more than 0"),
        ({"change": Change(cap=1)}, "needs a start"),
        ({"start": [0]}, "1 value for 2 tasks"),
    ],
)
def test_a_bad_argument_is_refused_with_the_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        solve(nx.path_graph("ab"), MACHINES, **arguments)


def test_a_placement_to_score_must_be_complete():
    with pytest.raises(InputError, match="gives task 'b' no leaf"):
        score(nx.path_graph("ab"), MACHINES, {"a": 0})


def test_every_public_name_exists_and_is_documented():
    for name in hgp_core.__all__:
        public = getattr(hgp_core, name)
        assert public.__doc__ or get_origin(public) is Literal  # which cannot have a docstring


def test_importing_the_package_loads_nothing_heavy():
    script = "import sys, hgp_core; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert {"numpy", "numba", "hgp_storm"}.isdisjoint(loaded)
