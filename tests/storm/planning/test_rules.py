from dataclasses import replace

import pytest

from hgp_storm.model import Worker
from hgp_storm.planning import bears_on_placement, objections, with_implied_keys
from hgp_storm.settings import Settings
from tests.support.snapshots import Job, chain, node, snapshot

MACHINES = (
    node("home"),
    node("free"),
    node("banned", blacklisted=True),
    node("small", memory_mb=256),
    node("slow", cores=0.25),
)
JOB = Job("job", chain(2, 2, secs=2e-5), 2, hosts=("home", "home"))
NEIGHBOUR = Job("neighbour", chain(1, 1), 1, hosts=("free",))
ALL = (1, 2, 3, 4)


def object_to(*workers, conf=None, **changes):
    cluster = snapshot(MACHINES, replace(JOB, conf=conf or {}), NEIGHBOUR)
    topology = cluster.topologies[0].model_copy(update=changes)
    cluster = cluster.model_copy(update={"topologies": (topology, cluster.topologies[1])})
    layout = tuple(Worker(supervisor=s, port=p, executors=e) for s, p, e in workers)
    return objections(cluster, topology, layout, Settings())


@pytest.mark.parametrize(
    ("workers", "objection"),
    [
        ([("free", 6701, (1, 2, 3))], "executor 4 has no worker"),
        ([("free", 6701, (*ALL, 9))], "the topology has no executor 9"),
        ([("free", 6701, ALL), ("free", 6702, (2,))], "executor 2 is placed twice"),
        ([("free", 6701, ALL), ("free", 6702, ())], "a worker has no executors"),
        ([("free", 6701, (1, 2)), ("free", 6701, (3, 4))], "two workers have the same slot"),
        ([("lost", 6701, ALL)], "supervisor lost is gone"),
        ([("banned", 6701, ALL)], "banned is blacklisted"),
        ([("free", 80, ALL)], "free:80 is not a slot"),
        ([("free", 6700, ALL)], "free:6700 is taken by neighbour"),
        ([("small", 6700, ALL)], "small would need 512 MB of memory, but has 256 MB"),
        ([("slow", 6700, ALL)], "slow would be overloaded, with 0.4 of its 0.25 cores in use"),
    ],
)
def test_a_layout_that_cannot_run_is_refused(workers, objection):
    assert object_to(*workers) == [objection]


@pytest.mark.parametrize(
    ("conf", "words"),
    [
        ({"topology.hgp.immovable": "s1"}, "would restart with s1, which is marked immovable"),
        ({"topology.hgp.immovable": "s7"}, "not one of its components"),
        ({"topology.worker.max.heap.size.mb": 300}, "512 MB of heap, over the cap of 300 MB"),
        ({"topology.ras.constraints": [["s1", "s0"]]}, "s0 and s1 may not share free:6701"),
        ({"topology.ras.one.executor.per.worker": True}, "two executors of s0 may not share"),
        ({"topology.spread.components": ["s0"]}, "2 executors of s0, but may run 1"),
    ],
)
def test_an_owners_wishes_bind_new_workers_but_not_those_that_stay(conf, words):
    assert words in object_to(("free", 6701, ALL), conf=conf, measurement=None)[0]
    if "s7" not in conf.values():
        assert object_to(("home", 6700, (1, 3)), ("home", 6701, (2, 4)), conf=conf) == []


def test_being_unmanaged_inactive_or_unmeasured_is_no_objection():
    assert object_to(("slow", 6700, ALL), managed=False, status="inactive", measurement=None) == []


def test_a_snapshot_keeps_no_key_that_may_hold_a_secret():
    assert bears_on_placement("topology.hgp.immovable")
    for key in ("topology.worker.childopts", "topology.hgp.zookeeper.secret", "db.password"):
        assert not bears_on_placement(key)


@pytest.mark.parametrize(
    ("key", "listed", "marks", "named"),
    [
        ("immovable", None, {"a": True, "b": "false"}, ["a"]),
        ("immovable", "b, c", {"a": "yes", "b": False}, ["a", "b", "c"]),
        ("immovable", {"b": 1}, {"a": True}, {"b": 1}),
        ("state.may.be.lost", ["c"], {"a": "True", "b": "yes"}, ["a", "c"]),
        ("state.may.be.lost", True, {"a": False}, ["b", "c"]),
    ],
)
def test_a_component_may_mark_itself_and_in_doubt_stays_put(key, listed, marks, named):
    key = f"topology.hgp.{key}"
    own = {"b": {}, "c": {}} | {name: {key: mark} for name, mark in marks.items()}
    assert with_implied_keys({key: listed}, own) == {key: named}


@pytest.mark.parametrize(
    ("conf", "heap_mb"),
    [
        ({}, None),
        ({"topology.worker.childopts": "-Dpassword=x -Xmx1G"}, 1024),
        ({"topology.worker.childopts": ["-Xmx1g", "-XX:MaxHeapSize=536870912"]}, 512),
        ({"worker.childopts": "-Xmx2048m"}, 2048),
        ({"worker.childopts": "-Xmx2g", "topology.worker.childopts": "-Xmx%HEAP-MEM%m"}, None),
        ({"topology.worker.childopts": "-Xmx1g", "topology.hgp.worker.heap.mb": 4096}, 4096),
    ],
)
def test_the_last_xmx_on_a_workers_command_line_fixes_its_heap(conf, heap_mb):
    whole = with_implied_keys({"worker.childopts": "-Xmx%HEAP-MEM%m"} | conf, {})
    kept = {key: value for key, value in whole.items() if bears_on_placement(key)}
    assert kept == ({"topology.hgp.worker.heap.mb": heap_mb} if heap_mb else {})
