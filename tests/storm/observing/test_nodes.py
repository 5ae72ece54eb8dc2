from hgp_storm.model import Core, Hardware, Socket
from hgp_storm.observing.nodes import find_nodes
from hgp_storm.settings import Settings
from hgp_storm.store import ClusterState


def nodes_of(*supervisors, hardware=None, **settings):
    common = {"rack": "plugin", "ports": [1], "cpu_percent": 400, "memory_mb": 1024}
    cluster = ClusterState(
        nimbus="n", storm_version="2.8.3", time_ms=0, round_secs=10, topologies=[],
        supervisors=[common | supervisor for supervisor in supervisors],
    )  # fmt: skip
    return find_nodes(cluster, hardware or {}, Settings(**settings))


def test_numa_supervisors_are_one_node():
    zones = {"id": "a-numa-0", "host": "h"}, {"id": "a-numa-1", "host": "h"}
    (node,) = nodes_of(*zones)
    assert (node.cores, [s.numa_zone for s in node.supervisors]) == (8, [0, 1])

    sockets = [Socket(id=i, cores=[Core(id=i, cpus=[i, i + 2])]) for i in range(2)]
    (node,) = nodes_of(*zones, hardware={"h": Hardware(host="h", sockets=sockets)})
    assert node.cores == 2


def test_a_rack_comes_from_the_settings_then_the_meta_then_the_plugin():
    found = nodes_of(
        {"id": "a", "host": "A", "meta": {"rack": "meta"}},
        {"id": "b", "host": "b", "meta": {"rack": "meta"}},
        {"id": "c", "host": "c"},
        racks={"ours": ["a"]},
    )
    assert [node.rack for node in found] == ["ours", "meta", "plugin"]
    assert {node.storm_rack for node in found} == {"plugin"}
