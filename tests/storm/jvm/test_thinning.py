"""The hook estimates the counts of a busy executor, except during a pause."""

import pytest

from tests.storm.jvm.gated import SINKS, SOURCE_TASKS, Gated
from tests.support.topologies import kill_topologies
from tests.support.waiting import wait_until

FLOOD = 400_000
QUEUED = 50_002
RELAYS = 2


@pytest.fixture
def topology(cluster, store, jar, tmp_path_factory):
    folder = tmp_path_factory.mktemp("busy-")
    conf = {"topology.workers": 1, "topology.acker.executors": 0, "hgp.hook.report.secs": 0.5}
    yield Gated(cluster, store, jar, folder, conf, python=False)
    kill_topologies(cluster, {folder.name})


def settled_executes(topology):
    def executes():
        topology.next_samples()
        return [topology.total("executed", bolt) for bolt in ("java", "python", "sink")]

    return wait_until(lambda: (now := executes()) == executes() and all(now) and now, timeout=120)


@pytest.mark.faults
def test_a_flood_is_estimated_and_a_drain_is_counted_exactly(topology, cluster):
    cluster.nimbus.activate(topology.name)
    wait_until(lambda: topology.samples()[0].active)
    topology.allow(FLOOD // SOURCE_TASKS)
    flooded = settled_executes(topology)
    truth = [FLOOD, FLOOD, SINKS * FLOOD]
    assert flooded != truth
    assert flooded == pytest.approx(truth, rel=0.08)  # over six standard deviations
    assert topology.total("emitted", "source") == pytest.approx(FLOOD, rel=0.08)

    with topology.misbehaving("stall-java"):
        topology.allow(QUEUED // SOURCE_TASKS)
        wait_until(lambda: topology.total("backlog", "java") == QUEUED - RELAYS)  # one in each hand
        cluster.nimbus.deactivate(topology.name)
        wait_until(lambda: not topology.samples()[0].active)
    wait_until(lambda: topology.total("backlog") == 0)
    drained = [now - then for now, then in zip(settled_executes(topology), flooded, strict=True)]
    assert drained == [QUEUED, QUEUED, SINKS * QUEUED]
