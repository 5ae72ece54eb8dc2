import pytest

from hgp_storm.deciding import Decider
from hgp_storm.model import Reason
from hgp_storm.model.cluster import Cordon
from hgp_storm.model.conf import MIN_RACKS
from hgp_storm.planning import make_plan, objections
from hgp_storm.planning.evacuation import plan_evacuation
from hgp_storm.settings import Settings
from tests.support.plans import after_move
from tests.support.snapshots import Job, Stage, chain, node, nodes, snapshot

JOB = Job("job", chain(6, 2))


def cordoned(cluster, *hosts):
    def mark(each):
        cordon = Cordon(host=each.host, rack=each.rack, since=0, actor="me", reason="a new disk")
        return each.model_copy(update={"cordon": cordon if each.host in hosts else None})

    return cluster.model_copy(update={"nodes": tuple(map(mark, cluster.nodes))})


def drain(cluster, *hosts, allowed=()):
    return plan_evacuation(cordoned(cluster, *hosts), hosts, allowed, Settings())


def hosts_of(layout):
    return sorted(worker.supervisor for worker in layout)


def test_only_the_workers_on_the_host_restart_and_no_two_topologies_take_one_slot():
    cluster = snapshot(nodes(4, ports=3), JOB, Job("other", chain(4, 2), acked=True))
    proposals, obstacles = drain(cluster, "node1")
    assert (len(proposals), obstacles) == (2, [])
    for proposal in proposals:
        assert (hosts_of(proposal.stopped), len(proposal.started)) == (["node1"], 1)
        assert "node1" not in hosts_of(proposal.after)
        assert proposal.expected_pause_secs
    assert len({worker.slot for proposal in proposals for worker in proposal.after}) == 8


def test_a_topology_that_is_not_measured_is_moved_too():
    cluster = snapshot(nodes(4), JOB)
    idle = cluster.topologies[0].model_copy(update={"measurement": None, "status": "inactive"})
    (proposal,), _ = drain(cluster.with_topology(idle), "node0", "node1")
    assert hosts_of(proposal.after) == ["node2", "node2", "node3", "node3"]


def test_without_a_free_slot_the_other_workers_take_the_executors():
    (proposal,), obstacles = drain(snapshot(nodes(4, ports=1), JOB), "node0")
    assert (hosts_of(proposal.after), obstacles) == (["node1", "node2", "node3"], [])


def test_what_cannot_move_is_named_with_its_remedy():
    stateful = (
        Stage("s0", 1, emits=100),
        Stage("window", 1, {"s0": "fields"}, memory_state="windowed"),
    )
    cluster = snapshot(
        nodes(2),
        Job("shy", chain(2, 1), 1, managed=False, hosts=("node0",)),
        Job("state", stateful, 2, hosts=("node0", "node0")),
    )
    (proposal,), (shy, state) = drain(cluster, "node0")
    assert (shy.cause, "--topology" in shy.remedy) == ("it has not opted in", True)
    assert (state.workers, state.cause) == (1, "window holds a window in memory")
    assert hosts_of(proposal.after) == ["node0", "node1"]
    assert len(drain(cluster, "node0", allowed=["shy"]).proposals) == 2


def test_no_room_is_an_obstacle_whether_of_slots_memory_or_cpu():
    heavy = Job("job", chain(2, 2, secs=1e-4), 2, hosts=("a", "a"))
    for other in (node("b", ports=0), node("b", memory_mb=200), node("b", cores=1)):
        proposals, (obstacle,) = drain(snapshot((node("a"), other), heavy), "a")
        assert (proposals, obstacle.workers) == ([], 2)


def test_no_plan_starts_a_worker_on_a_cordoned_host():
    cluster = snapshot(nodes(4), JOB)
    (free,) = make_plan(cluster, Settings()).proposals
    wanted = {worker.supervisor for worker in free.started}
    closed = cordoned(cluster, *wanted)
    (proposal,) = make_plan(closed, Settings()).proposals
    assert proposal.moves
    assert wanted.isdisjoint(hosts_of(proposal.started))
    faults = objections(closed, closed.topologies[0], free.after, Settings())
    assert f"{min(wanted)} is cordoned by me: a new disk" in faults


def test_a_host_that_returns_restores_the_spread_although_that_costs_more():
    job = Job("job", chain(3, 4, grouping="fields"), conf={MIN_RACKS: 2})
    (drained,), _ = drain(cluster := snapshot(nodes(2), job), "node0")
    gathered = after_move(cluster, job, drained.after)
    assert not make_plan(gathered, Settings()).proposals[0].moves

    owed = gathered.topologies[0].model_copy(update={"workers_before_drain": 4})
    gathered = gathered.with_topology(owed)
    assert not make_plan(cordoned(gathered, "node0"), Settings()).proposals[0].moves
    plan, decider = make_plan(gathered, Settings()), Decider(Settings())
    assert hosts_of(plan.proposals[0].after) == ["node0", "node0", "node1", "node1"]
    assert plan.proposals[0].gain < 0
    facts = {"history": (), "paused": False, "moving": None, "authority": "apply"}
    for now in (0, 120, 240):
        seen = gathered.model_copy(update={"taken_at": now})
        (decision,) = decider.decide(seen, plan, now=now, **facts)
    assert decision.reason is Reason.RESTORE_SPREAD


@pytest.mark.parametrize(
    ("hosts", "conf", "spread"),
    [
        (("node0",) * 4, {}, lambda hosts: max(map(hosts.count, hosts)) == 2),
        (("node0", "node1") * 2, {MIN_RACKS: 2}, lambda hosts: {"node2", "node3"} & set(hosts)),
        (("node0", "node1"), {}, lambda hosts: len(hosts) == 4),
    ],
    ids=["nodes", "racks", "workers"],
)
def test_each_kind_of_spread_that_a_drain_took_comes_back(hosts, conf, spread):
    cluster = snapshot(nodes(4), Job("job", chain(3, 4, grouping="fields"), conf=conf, hosts=hosts))
    owed = cluster.topologies[0].model_copy(update={"workers_before_drain": 4})
    (proposal,) = make_plan(cluster.with_topology(owed), Settings()).proposals
    assert proposal.benefit.restores_spread
    assert spread(hosts_of(proposal.after))
