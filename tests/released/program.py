"""A user's program, written for the first release. It prints only what cannot depend on a search.

Never adapt it to a later release: that it runs as it is, is the test.
"""

import sys
from pathlib import Path

import networkx as nx

from hgp_core import (
    Change,
    EdgeList,
    Group,
    Hierarchy,
    InfeasibleError,
    score,
    solve,
    trade_off,
)
from hgp_monitoring import render_page
from hgp_storm import planning
from hgp_storm.model import Link, Plan, Snapshot, by_slot
from hgp_storm.pinning import core_plans_due, place_on_cores
from hgp_storm.settings import Settings

stream = nx.DiGraph()
stream.add_weighted_edges_from([("read", "parse", 90), ("parse", "count", 5), ("count", "db", 40)])
machines = Hierarchy.regular("node=2,core=2", costs=[10, 1], capacity=100)
solution = solve(stream, machines, demands=60, pinned={"read": "node0/core0"}, engine="exact")
print(solution.placement["parse"], solution.cost, solution.cost_by_level, solution.optimal)

scattered = {"read": 0, "parse": 2, "count": 1, "db": 3}
scored = score(stream, machines, scattered, demands=60)
print(scored.cost, scored.traffic_by_level, scored.feasible, scored.leaves.tolist())
print(solve(stream, machines, demands=50, start=scattered, change=Change(cap=1)).cost)
print([(step.change, step.cost) for step in trade_off(stream, machines, scattered, demands=50)])

big = Group("big", [Group("a", capacity=2), Group("b", capacity=2)], limits={"memory": 8})
uneven = Hierarchy({"node": 10, "core": 1}, [big, Group("small", [Group("c", capacity=2)])])
print(uneven.leaves, solve(EdgeList([0, 1, 2], [1, 2, 3], [5, 1, 5]), uneven, seed=1).cost)
try:
    solve(stream, uneven, demands=3)
except InfeasibleError:
    print("infeasible")

folder, settings = Path(sys.argv[1]), Settings()
snapshot = Snapshot.model_validate_json((folder / "snapshot.json").read_text())
saved = Plan.model_validate_json((folder / "plan.json").read_text())
plan = planning.make_plan(snapshot, settings)
for topology in snapshot.running:
    (proposal,) = (each for each in plan.proposals if each.topology_id == topology.id)
    now = planning.score(snapshot, topology, settings)
    print(topology.name, round(now.cost), len(now.links), isinstance(now.links[0], Link))
    print(by_slot(proposal.before) == by_slot(topology.workers), proposal.gain > 0.2)
    print(planning.objections(snapshot, topology, topology.workers, settings))
print(sorted(place_on_cores(snapshot, settings)))
print([due.topology_id for due in core_plans_due(snapshot, {}, settings, 0.0)])
print(len(planning.without_node(snapshot, "node0").nodes), "<html" in render_page(snapshot, saved))
