from hgp_storm.daemon.stay_reasons import StayReasons
from hgp_storm.planning import make_plan
from hgp_storm.settings import Settings
from tests.support.snapshots import Job, chain, nodes, snapshot


def cluster(hosts=("node0", "node1"), at=0.0):
    jobs = (
        Job(name, chain(2, 1, rate=rate, grouping="fields"), 2, hosts=hosts)
        for name, rate in (("light", 5_000), ("heavy", 10_000))
    )
    return snapshot(nodes(3, racks=1), *jobs, taken_at=at)


def explained_after_a_round(reasons, seen):
    plan = reasons.added_to(make_plan(seen, Settings(), explain=reasons.due))
    return {p.topology_name: p.stays_because for p in plan.proposals if p.stays_because}


def test_each_round_explains_one_more_topology_until_its_layout_changes():
    reasons = StayReasons()
    whole = {p.topology_name: p.stays_because for p in make_plan(cluster(), Settings()).proposals}

    assert explained_after_a_round(reasons, cluster()) == {}
    assert explained_after_a_round(reasons, cluster()) == {"heavy": whole["heavy"]}
    assert explained_after_a_round(reasons, cluster()) == whole
    assert reasons.due == ()

    assert explained_after_a_round(reasons, cluster(at=3600)) == whole
    assert len(reasons.due) == 1
    assert len(explained_after_a_round(reasons, cluster(("node1", "node2"), at=3700))) == 1
