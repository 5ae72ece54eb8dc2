from collections import Counter
from dataclasses import replace

import pytest

from hgp_storm.model import Supervisor, Worker
from hgp_storm.model.conf import FIXED_PORTS, MAX_WORKERS_PER_NODE, MIN_RACKS
from hgp_storm.planning import make_plan, objections, without_node
from hgp_storm.settings import Settings
from tests.support.plans import propose
from tests.support.snapshots import Job, chain, node, nodes, snapshot

CHAIN = Job("chain", chain())


def by_host(layout):
    return Counter(worker.supervisor for worker in layout)


def has_note(proposal, words):
    return any(words in note for note in proposal.notes)


@pytest.mark.parametrize(
    ("workers", "planning", "most"),
    [(4, {}, 2), (5, {}, 3), (4, {"max_node_share": 0.25}, 1), (4, {"max_node_share": 1}, 4)],
)
def test_a_node_gets_its_share_of_the_workers_rounded_up(workers, planning, most):
    job = Job("job", chain(workers, 3, grouping="fields"), workers)
    proposal = propose(nodes(8), job, **planning)
    assert proposal.moves and max(by_host(proposal.after).values()) == most
    assert proposal.exposure_after.node == most / workers
    assert (proposal.exposure_before.node, proposal.exposure_after.rack) == (1 / workers, 1)
    assert not has_note(proposal, "max_node_share")


def test_the_zones_of_a_node_have_one_share_between_them():
    zones = [
        Supervisor(id=f"big-{z}", ports=range(z * 8, z * 8 + 8), memory_mb=4096, numa_zone=z)
        for z in range(2)
    ]
    machines = [node("big", cores=16, supervisors=zones), node("node1"), node("node2")]
    proposal = propose(machines, replace(CHAIN, hosts=("big-0", "big-1", "node1", "node2")))
    assert proposal.moves and proposal.exposure_after.node == 0.5


@pytest.mark.parametrize("lacking", [{"ports": 1}, {"memory_mb": 500}, {"cores": 0.25}])
def test_the_share_gives_way_only_as_far_as_the_other_nodes_lack_room(lacking):
    job = replace(CHAIN, hosts=("node0",) * 3 + ("node1",))
    proposal = propose([node("node0"), node("node1", **lacking)], job)
    assert by_host(proposal.after) == {"node0": 3, "node1": 1}
    assert proposal.moves and has_note(proposal, "gives way: node0 gets 3 of its 4 workers")


@pytest.mark.parametrize("conf", [{}, {MAX_WORKERS_PER_NODE: 1}, {MIN_RACKS: 2}])
def test_a_gathered_topology_is_not_restarted_to_spread_it(conf):
    job = Job("job", chain(3, 4, grouping="fields"), hosts=("node0",) * 4, conf=conf)
    proposal = propose(nodes(), job)
    assert not proposal.moves and proposal.exposure_before.node == 1
    assert has_note(proposal, "node0 runs 4 of its 4 workers, over planning.max_node_share")


@pytest.mark.parametrize("mode", ["balanced", "pack"])
@pytest.mark.parametrize("conf", [{MAX_WORKERS_PER_NODE: 1}, {FIXED_PORTS: [9010]}])
def test_workers_that_may_not_share_a_node_do_not(conf, mode):
    job = replace(CHAIN, conf=conf | {"topology.worker.max.heap.size.mb": 512})
    proposal = propose(nodes(8), job, mode=mode, max_node_share=1)
    assert proposal.moves and len(proposal.after) > 2
    assert max(by_host(proposal.after).values()) == 1


@pytest.mark.parametrize("mode", ["balanced", "pack"])
@pytest.mark.parametrize(("asked", "spanned"), [(1, 1), (2, 2), (9, 3)])
def test_an_owner_gets_as_many_racks_as_asked_for_or_as_there_are(asked, spanned, mode):
    job = replace(CHAIN, conf={MIN_RACKS: asked}, hosts=("node0", "node1", "node2", "node3"))
    proposal = propose(nodes(30, 3), job, mode=mode)
    racks = {int(worker.supervisor.removeprefix("node")) // 10 for worker in proposal.after}
    assert proposal.moves and len(racks) == spanned


def test_topologies_with_one_fixed_port_keep_off_each_others_hosts():
    jobs = [
        Job(name, chain(2, 2, grouping="fields"), 2, conf={FIXED_PORTS: [9010]}, hosts=hosts)
        for name, hosts in (("a", ("node0", "node4")), ("b", ("node1", "node5")))
    ]
    first, second = make_plan(snapshot(nodes(8), *jobs), Settings()).proposals
    assert first.moves and second.moves
    for one, other in ((first, second), (second, first)):
        assert not by_host(one.started).keys() & by_host(other.before + other.after).keys()


def test_lost_executors_are_placed_within_the_owners_limit():
    cluster = snapshot(nodes(4), replace(CHAIN, conf={MAX_WORKERS_PER_NODE: 1}))
    (proposal,) = make_plan(without_node(cluster, "node0"), Settings()).proposals
    assert by_host(proposal.after) == {"node1": 1, "node2": 1, "node3": 1}


@pytest.mark.parametrize(
    ("conf", "words"),
    [
        ({MAX_WORKERS_PER_NODE: 1}, "node1 would run 2 of its workers, but topology.hgp.max"),
        ({FIXED_PORTS: [9010]}, "fixed port 9010 allows 1"),
        ({MIN_RACKS: 2}, "would span 1 of the 2 racks"),
    ],
)
def test_a_saved_layout_is_held_to_the_owners_limits(conf, words):
    cluster = snapshot(nodes(), Job("job", chain(2, 1), 2, conf=conf, hosts=("node0", "node2")))
    layout = tuple(Worker(supervisor="node1", port=6700 + k, executors=(k,)) for k in (1, 2))
    (objection,) = objections(cluster, cluster.topologies[0], layout, Settings())
    assert words in objection


def test_pack_warns():
    proposal = propose(nodes(), CHAIN, mode="pack")
    assert has_note(proposal, f"the loss of {proposal.after[0].supervisor} would stop all of it")


def test_the_share_is_of_the_workers_that_remain_without_idle_ackers():
    proposal = propose(nodes(), Job("job", chain(2, 1, rate=0.5), acked=True))
    assert proposal.exposure_after.node <= 0.5


def test_a_new_worker_with_a_fixed_port_takes_the_slot_of_the_one_before_it():
    proposal = propose(nodes(), Job("job", chain(6, 1), conf={FIXED_PORTS: [9010]}))
    assert proposal.moves and has_note(proposal, "To free a fixed port")
    assert {worker.slot for worker in proposal.after} == {w.slot for w in proposal.before}


def test_a_rack_without_a_slot_does_not_keep_lost_executors_from_a_worker():
    machines = [
        node("node0"),
        node("node1"),
        node("node2", "rack1"),
        node("full", "rack1", ports=1),
    ]
    job = Job("job", chain(3), 3, conf={MIN_RACKS: 2}, hosts=("node0", "node1", "node2"))
    cluster = without_node(snapshot(machines, job, Job("b", chain(2), 1, hosts=("full",))), "node2")
    proposal = make_plan(cluster, Settings()).proposals[0]
    assert not proposal.declined and has_note(proposal, "span 1 of the 2 racks")
    assert objections(cluster, cluster.topologies[0], proposal.after, Settings()) == []


def test_a_plan_notes_a_node_that_is_over_the_owners_limit():
    conf = {MAX_WORKERS_PER_NODE: 1}
    job = Job("job", chain(3, 4, grouping="fields"), hosts=("node0",) * 4, conf=conf)
    assert has_note(propose(nodes(), job), f"4 of its 4 workers, over {MAX_WORKERS_PER_NODE}")
