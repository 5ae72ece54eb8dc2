"""Storm holds back a saturated topology's last emits while it is paused. A move needs them sent."""

import pytest

from tests.storm.jvm.gated import Gated
from tests.support.topologies import kill_topologies
from tests.support.waiting import wait_until

QUEUE_SIZE = 16


@pytest.fixture(params=[1, 8], ids=["unbatched", "batched"])
def topology(request, cluster, store, jar, tmp_path_factory):
    folder = tmp_path_factory.mktemp("saturated-")
    conf = {
        "topology.workers": 1,
        "topology.acker.executors": 0,
        "topology.executor.receive.buffer.size": QUEUE_SIZE,
        "topology.producer.batch.size": request.param,
        # With no timed flush, a batched spout parks its emits instead of blocking in the flush.
        "topology.batch.flush.interval.millis": 0,
        "hgp.hook.report.secs": 0.5,
    }
    try:
        yield Gated(cluster, store, jar, folder, conf)
    finally:
        kill_topologies(cluster, {folder.name})


def test_a_saturated_topology_drains_for_a_move_but_not_for_a_mere_pause(topology, cluster):
    with topology.misbehaving("stall-java"):
        topology.allow(1_000_000)
        cluster.nimbus.activate(topology.name)
        topology.samples()
        wait_until(lambda: topology.total("backlog", "java") > QUEUE_SIZE)
        topology.next_samples()
        cluster.nimbus.deactivate(topology.name)
        wait_until(lambda: not topology.samples()[0].active)

    wait_until(lambda: topology.total("backlog", "java") == 0)
    topology.next_samples()
    assert topology.total("backlog", "source") > 0
    emitted = topology.total("emitted", "source")

    with topology.moving():
        wait_until(lambda: topology.total("backlog") == 0)
        wait_until(lambda: topology.total("executed", "java") == emitted)
        wait_until(lambda: topology.total("executed", "python") == emitted)
