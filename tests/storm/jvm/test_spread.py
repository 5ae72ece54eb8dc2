"""Limits on a topology's spread, in a real Nimbus. plugin/java has the tests of repairs."""

from tests.storm.jvm.gated import Gated
from tests.support.topologies import kill_topologies
from tests.support.waiting import wait_until


def test_workers_with_a_fixed_port_get_a_host_each(cluster, store, jar, tmp_path_factory):
    # The cluster's hosts share one network stack, so the port is declared and never opened.
    hosts = len(cluster.directory.having("supervisor"))
    conf = {
        "topology.workers": hosts + 1,
        "topology.acker.executors": hosts + 1,
        "topology.hgp.worker.fixed.ports": [8080],
    }
    folder = tmp_path_factory.mktemp("spread-")
    try:
        topology = Gated(cluster, store, jar, folder, conf)
        wait_until(lambda: topology.state().workers)
        first = topology.state()
        for _ in range(3):
            last = store.cluster().time_ms
            wait_until(lambda last=last: store.cluster().time_ms > last)

        assert len(first.workers) == len({worker.supervisor for worker in first.workers}) == hosts
        assert sum(len(worker.executors) for worker in first.workers) == len(first.executors)
        assert topology.state().workers == first.workers
        assert "fixed ports" in cluster.nimbus.info(topology.id).sched_status
    finally:
        kill_topologies(cluster, {folder.name})
