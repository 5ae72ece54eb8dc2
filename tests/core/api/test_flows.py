"""Flows and terms of occupancy, against a slow judge and a search of every placement."""

import math
import random
from collections import Counter
from itertools import product

import numpy as np
import pytest

from hgp_core import (
    EdgeList,
    Flow,
    Group,
    Hierarchy,
    InfeasibleError,
    InputError,
    NoPlacementFoundError,
    Occupancy,
    Overhead,
    Replicas,
    Restarts,
    SoftCapacity,
    UnsupportedError,
    multilevel,
    score,
    solve,
)
from hgp_core.api.engines import Method
from hgp_core.routed.annealing import LEAST_COST
from hgp_core.routed.cooling import Annealer

COSTS = 10, 3, 1
ZONES = ["a", "a", "b", "a", "b"]
PATHS = [(0, 0, 0), (0, 0, 1), (0, 1, 2), (1, 2, 3), (1, 3, 4)]
"""The rack, node and leaf of each leaf. The zones cut across the racks."""

SOURCES, MIDDLE, SINKS = [0, 1], [2, 3], [4, 5]


def machines(capacity=100, slots=2):
    def node(number, leaves):
        children = [Group(str(leaf), capacity=capacity) for leaf in leaves]
        return Group(f"n{number}", children, limits={"slots": slots})

    racks = [
        Group("r0", [node(0, [0, 1]), node(1, [2])]),
        Group("r1", [node(2, [3]), node(3, [4])]),
    ]
    return Hierarchy(dict(zip(["rack", "node", "leaf"], COSTS, strict=True)), racks)


def distance(first, second):
    levels = zip(COSTS, PATHS[first], PATHS[second], strict=True)
    return next((cost for cost, one, other in levels if one != other), 0)


def changed(start, leaves):
    return {leaf for pair in zip(start, leaves, strict=True) if len({*pair}) > 1 for leaf in pair}


class Service:
    """Two sources call the nearest of two replicas, which write to two sinks by key."""

    def __init__(self, seed):
        rng = random.Random(seed)
        self.sent = {task: rng.randint(1, 9) for task in SOURCES}
        self.shares = {task: rng.randint(1, 2) for task in MIDDLE}
        self.keys = {task: rng.randint(1, 9) for task in SINKS}
        self.within = rng.choice([["leaf"], ["leaf", "node", "zone"], ["node", "rack"], []])
        self.capacity = rng.choice([math.inf, 55])
        self.firm = self.within[:1] == ["leaf"] and rng.random() < 0.5
        self.edge = rng.choice(SOURCES), rng.choice(SINKS), rng.randint(1, 60)
        self.demands = [rng.randint(1, 4) for _ in range(6)]
        self.least_load, self.slots = rng.choice([0, 5]), rng.choice([1, 2])
        self.leaves = rng.choice([2, 3])
        replicas = Replicas(self.shares, demand=8)
        routing = {"within": self.within, "capacity": self.capacity, "firm": self.firm}
        self.arguments = {
            "graph": EdgeList(*([end] for end in self.edge), tasks=6),
            "hierarchy": machines(14, self.slots),
            "demands": self.demands,
            "zones": {"zone": ZONES},
            "flows": [
                Flow(self.sent, replicas, 100, **routing),
                Flow(replicas, self.keys, 40, weight=2),
            ],
            "occupancy": Occupancy(
                least_leaves=self.leaves,
                most_leaves=3,
                least_load=self.least_load,
                overheads=[Overhead("slots", 1)],
            ),
        }

    def judge(self, leaves, start=None):
        """The cost, and whether the rules are kept. They spare a leaf that is as at the start."""
        rates = self._calls(leaves)
        got = {r: sum(rates[s, r] for s in SOURCES) for r in MIDDLE}
        for replica, sink in product(MIDDLE, SINKS):
            rates[replica, sink] = 0.8 * got[replica] * self.keys[sink] / sum(self.keys.values())
        rates[self.edge[:2]] = self.edge[2]
        cost = sum(rate * distance(leaves[a], leaves[b]) for (a, b), rate in rates.items())
        loads, busy = Counter(), Counter()
        for task, leaf in enumerate(leaves):
            loads[leaf] += self.demands[task] + 0.08 * got.get(task, 0)
            busy[leaf] += (self.demands[task] + 0.08 * got.get(task, 0)) * bool(got.get(task, 1))
        new = changed(start, leaves) if start else set(leaves)
        return cost, (
            self.leaves <= len(loads) <= 3
            and all(
                self.least_load - 1e-9 <= busy[k] <= loads[k] <= 14 + 1e-9 for k in new & {*loads}
            )
            and max(Counter(PATHS[leaf][1] for leaf in loads).values()) <= self.slots
        )

    def _calls(self, leaves):
        def group(level, task):
            rack, node, leaf = PATHS[leaves[task]]
            return {"rack": rack, "node": node, "leaf": leaf, "zone": ZONES[leaf]}[level]

        rates = Counter()
        for source in SOURCES:
            near = ([r for r in MIDDLE if group(k, r) == group(k, source)] for k in self.within)
            chosen = next(filter(None, near), MIDDLE)
            for replica in chosen:
                share = self.shares[replica] / sum(self.shares[r] for r in chosen)
                rates[source, replica] = 100 * share * self.sent[source] / sum(self.sent.values())
        for full, other in (MIDDLE, MIDDLE[::-1]):
            firm = [s for s in SOURCES if self.firm and leaves[s] == leaves[full]]
            offered = sum(rates[source, full] for source in SOURCES if source not in firm)
            most = max(self.capacity * self.shares[full] - sum(rates[s, full] for s in firm), 0)
            if offered > most:
                for source in set(SOURCES) - set(firm):
                    rates[source, other] += rates[source, full] * (1 - most / offered)
                    rates[source, full] *= most / offered
        return rates

    def feasible(self, start=None):
        every = ((self.judge(leaves, start), leaves) for leaves in product(range(5), repeat=6))
        return {leaves: cost for (cost, kept), leaves in every if kept}


@pytest.mark.parametrize("seed", range(12))
def test_any_placement_is_scored_as_the_slow_judge_does(seed):
    service, rng = Service(seed), random.Random(seed)
    for _ in range(20):
        leaves = rng.choices(rng.sample(range(5), 3), k=6)
        scored = score(placement=leaves, **service.arguments)
        assert (scored.cost, scored.feasible) == pytest.approx(service.judge(leaves))


@pytest.mark.parametrize("seed", range(6))
def test_the_search_finds_the_optimum_afresh_and_within_a_cap_on_restarts(seed):
    service = Service(seed)
    costs = service.feasible()
    assert solve(**service.arguments).cost == pytest.approx(min(costs.values()))

    start = max(costs, key=costs.get)
    costs = service.feasible(start)

    def restarts(leaves):
        return len(changed(start, leaves) & set(start))

    for cap in range(3):
        capped = solve(**service.arguments, start=list(start), change=Restarts(cap=cap))
        best = min(cost for leaves, cost in costs.items() if restarts(leaves) <= cap)
        assert capped.change == restarts(capped.leaves.tolist()) <= cap
        assert capped.cost == pytest.approx(best)


@pytest.mark.parametrize("engine", ["paper", "exact"])
@pytest.mark.parametrize("seed", range(3))
def test_the_other_engines_keep_the_rules(engine, seed):
    service = Service(seed)
    solution = solve(**service.arguments, engine=engine)
    assert service.judge(solution.leaves) == (pytest.approx(solution.cost), True)


@pytest.mark.parametrize(("engine", "cost"), [("paper", 12), ("exact", 12), ("multilevel", 0)])
def test_only_the_default_engines_partition_is_polished(engine, cost, monkeypatch):
    """Each engine is made to cut both pairs, which is still better than the start."""
    cut = np.array([0, 1, 1, 0], np.int32)
    monkeypatch.setattr(Method, "_run", lambda *_: (cut, False))
    monkeypatch.setattr(multilevel, "place_roughly", lambda *_: cut)
    use = Occupancy(least_leaves=2, most_leaves=2)
    tree = Hierarchy.regular("node=2,leaf=4", costs=[10, 1], capacity=2)
    assert solve(PAIRS, tree, occupancy=use, start=[2, 4, 2, 4], engine=engine).cost == cost


@pytest.mark.parametrize(("least", "cost"), [(0, 20), (12, 1)])
def test_a_leaf_may_have_the_demand_that_its_tasks_allow_together(least, cost):
    # The heavy pair talks most, but each of them needs the allowance of a light task.
    graph = EdgeList([0, 2, 1], [1, 3, 2], [10, 10, 1])
    tree = Hierarchy.regular("leaf=2", costs=[1], capacity=20)
    use = Occupancy(least_leaves=2, allowances=[4, 4, 4, 4], least_allowance=least)
    arguments = {"demands": [6, 6, 1, 1], "occupancy": use}
    assert solve(graph, tree, **arguments).cost == cost
    violations = score(graph, tree, [0, 0, 1, 1], **arguments).violations
    assert ["over its allowance of 8" in each for each in violations] == [True] * (not least)


def test_an_overfull_start_does_not_keep_the_engines_partition_from_being_tried(monkeypatch):
    thirds = np.repeat(np.arange(3, dtype=np.int32), 8)
    monkeypatch.setattr(multilevel, "place_roughly", lambda *_: thirds)
    chain = EdgeList(range(23), range(1, 24))
    tree = Hierarchy.regular("node=1,leaf=4", costs=[10, 1], capacity=8)
    use = Occupancy(least_leaves=3)
    # With next to no annealing, only the partition can give this.
    assert solve(chain, tree, occupancy=use, start=[0] * 24, effort=1e-6).cost == 2


@pytest.mark.parametrize("seed", range(12))
def test_the_cost_that_the_search_keeps_step_by_step_is_the_evaluators(seed, monkeypatch):
    service, results, run = Service(seed), [], Annealer.run

    def recorded(annealer, *arguments, **options):
        result = run(annealer, *arguments, **options)
        results.append(result.energy - LEAST_COST * annealer.scales.cost)
        return result

    monkeypatch.setattr(Annealer, "run", recorded)
    # So short a search ends on a placement that is of no special kind.
    assert solve(**service.arguments, effort=2e-4).cost == pytest.approx(min(results), abs=1e-6)


@pytest.mark.parametrize("level", ["leaf", "node"])
@pytest.mark.parametrize("seed", range(3))
def test_an_overhead_is_paid_once_in_each_group_that_holds_its_tasks(level, seed):
    rng = random.Random(seed)
    graph = EdgeList([0, 1, 2, 3], [1, 2, 3, 4], [rng.randint(1, 9) for _ in range(4)])
    users = rng.sample(range(5), 3)
    use = Occupancy(least_leaves=3, overheads=[Overhead("slots", 2, users, level)])
    arguments = {"hierarchy": machines(slots=5), "resources": {"slots": 1}, "occupancy": use}

    def fits(leaves):
        groups = {PATHS[leaves[task]][1 : 3 if level == "leaf" else 2] for task in users}
        held = Counter([PATHS[leaf][1] for leaf in leaves] + 2 * [group[0] for group in groups])
        return len(set(leaves)) >= 3 and max(held.values()) <= 5

    every = [leaves for leaves in product(range(5), repeat=5) if fits(leaves)]
    cheapest = min(
        sum(w * distance(leaves[k], leaves[k + 1]) for k, w in enumerate(graph.weights))
        for leaves in every
    )
    assert solve(graph, **arguments).cost == cheapest
    for leaves in (rng.choices(range(3), k=5) for _ in range(30)):
        assert score(graph, placement=leaves, **arguments).feasible == fits(leaves)


PAIRS = EdgeList([0, 2], [1, 3], [7, 5])


def test_the_starts_leaves_are_drawn_together_whole_without_a_single_step(monkeypatch):
    monkeypatch.setattr("hgp_core.routed.starts.Starts.partitioned", lambda *_, **__: None)
    racks = Hierarchy.regular("rack=4,node=4", [10, 1], capacity=2)
    pairs, mixing = EdgeList([0, 1, 2, 3], [4, 5, 6, 7]), Flow(range(4), range(4, 8), 16)
    start, four = [2, 4, 8, 12] * 2, Occupancy(most_leaves=4)
    found = solve(pairs, racks, flows=[mixing], occupancy=four, start=start, effort=0)
    assert found.cost_by_level == {"rack": 0, "node": 12} and found.change == 3


def test_a_leaf_that_stays_is_excused_and_a_frozen_one_stays():
    start, two = [0, 0, 1, 1], Occupancy(overheads=[Overhead("slots", 1)])
    assert not score(PAIRS, machines(1, 1), start, occupancy=two).feasible
    assert solve(PAIRS, machines(1, 1), occupancy=two, start=start).leaves.tolist() == start
    moved = solve(PAIRS, machines(), start=[0, 1, 2, 3], change=Restarts(frozen=[0]))
    assert (moved.cost, moved.leaves.tolist().count(0), moved.leaves[0]) == (7, 1, 0)


def test_a_leaf_that_stops_may_be_barred_from_reuse():
    barred = Restarts(reuse_surcharge=math.inf)
    moved = solve(PAIRS, machines(2), start=[0, 1, 2, 3], change=barred)
    assert (moved.leaves.tolist(), moved.change) == ([0, 1, 4, 4], 2)


def test_groups_in_use_and_exclusions_are_kept():
    use = Occupancy(least_groups={"rack": 2}, exclusive=[([2], [3])])
    solution = solve(PAIRS, machines(), occupancy=use)
    assert solution.cost == 5
    assert {PATHS[leaf][0] for leaf in solution.leaves} == {0, 1}
    assert len(score(PAIRS, machines(), [0] * 4, occupancy=use).violations) == 2


@pytest.mark.parametrize(("price", "cost"), [(1, 0), (100, 15)])
def test_a_soft_capacity_is_passed_only_where_that_is_cheaper(price, cost):
    soft = SoftCapacity("node", [2, 1, 1, 0], price)
    assert solve(EdgeList([0, 1], [1, 2], [7, 5]), machines(), soft_capacity=soft).cost == cost


@pytest.mark.parametrize("limit", [{"most_idle": 0}, {"most_demand": 3}])
def test_replicas_are_neither_starved_nor_swamped(limit):
    flows = [Flow([0], Replicas([1, 2], demand=4, **limit), 10, within=["leaf"])]
    arguments = {"flows": flows, "occupancy": Occupancy(least_leaves=2)}
    graph = EdgeList([], [], tasks=3)
    assert not score(graph, machines(), [0, 0, 1], **arguments).feasible
    assert solve(graph, machines(), **arguments).cost == 10


CACHES = Replicas([2, 3])


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"flows": [Flow([0], [9], 1)]}, InputError, "no task 9"),
        ({"flows": [Flow([0], [1], 0)]}, InputError, "more than 0"),
        ({"flows": [Flow([], [1], 1)]}, InputError, "needs a sender"),
        ({"flows": [Flow([0], [1], 1, within=["node"])]}, InputError, "only a flow to Replicas"),
        ({"flows": [Flow([0], CACHES, 1, within=["row"])]}, InputError, "not 'row'"),
        ({"flows": [Flow(CACHES, [0], 1)]}, InputError, "a flow to them first"),
        ({"flows": [Flow([0], CACHES, 1), Flow(CACHES, CACHES, 1)]}, InputError, "listed before"),
        ({"occupancy": Occupancy(overheads=[Overhead("ports", 1)])}, InputError, "not 'ports'"),
        ({"flows": Flow([0], [1], 1)}, InputError, "the flows must be a list"),
        ({"flows": [Flow([0], CACHES, 1, within="node")]}, InputError, "a list, not 'node'"),
        ({"flows": [Flow([0], Replicas([1], inflow=3), 1)]}, InputError, "inflow must be"),
        ({"occupancy": Occupancy(), "zones": {"row": 3}}, InputError, "a zone must be a list"),
        ({"occupancy": Occupancy(least_groups=2)}, InputError, "least_groups must be"),
        ({"occupancy": Occupancy(exclusive=[[[0]]])}, InputError, "pairs of sets"),
        ({"occupancy": Occupancy(overheads=[("ports", 1)])}, InputError, "the type Overhead"),
        ({"soft_capacity": 3}, InputError, "the type SoftCapacity"),
        ({"occupancy": Occupancy(least_leaves=3, most_leaves=2)}, InfeasibleError, "only 2"),
        ({"occupancy": Occupancy(least_load=2, most_load=1)}, InfeasibleError, "above the most"),
        ({"occupancy": Occupancy(least_load=5)}, NoPlacementFoundError, "very tight"),
        ({"occupancy": Occupancy(), "pinned": {0: 0}}, UnsupportedError, "Restarts.frozen"),
    ],
)
def test_what_cannot_be_served_is_refused(arguments, error, words):
    with pytest.raises(error, match=words):
        solve(PAIRS, machines(), **arguments)
