"""Storm holds back a paused topology's last tuples, parked or batched. A move needs them sent."""

import pytest

from tests.storm.jvm.gated import SOURCE_TASKS, Gated
from tests.support.topologies import kill_topologies
from tests.support.waiting import wait_until

QUEUE_SIZE = 16


@pytest.fixture
def start(cluster, store, jar, tmp_path_factory):
    folder = tmp_path_factory.mktemp("held-")
    conf = {
        "topology.acker.executors": 0,
        "topology.executor.receive.buffer.size": QUEUE_SIZE,
        # With no timed flush, a batched spout parks its emits instead of blocking in the flush.
        "topology.batch.flush.interval.millis": 0,
        "hgp.hook.report.secs": 0.5,
    }

    def start(workers, batch):
        sizes = {"topology.workers": workers, "topology.producer.batch.size": batch}
        return Gated(cluster, store, jar, folder, conf | sizes)

    yield start
    kill_topologies(cluster, {folder.name})


@pytest.mark.faults
def test_a_batch_that_came_from_another_worker_is_executed_for_a_move(start, cluster):
    topology = start(workers=2, batch=8)
    cluster.nimbus.activate(topology.name)
    topology.emit(3)
    # A bolt is prepared only once its worker has seen the topology active.
    wait_until(lambda: all(sample.active for sample in topology.samples()))
    topology.next_samples()
    with topology.paused(), topology.moving():
        wait_until(lambda: topology.total("executed", "java") == 3 * SOURCE_TASKS)


@pytest.mark.parametrize("batch", [pytest.param(1, marks=pytest.mark.faults), 8])
def test_a_saturated_topology_drains_for_a_move_but_not_for_a_mere_pause(start, cluster, batch):
    topology = start(workers=1, batch=batch)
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
