"""The whole agent against a real ZooKeeper, with stand-ins for the workers."""

import os
import shutil
import socket
import uuid
from contextlib import ExitStack

import pytest

from hgp_storm.agent import discover
from hgp_storm.model import Worker
from hgp_storm.settings import ZooKeeperSettings
from hgp_storm.store import ClusterState, CorePlan, Store, TopologyState
from hgp_storm.store.documents import SupervisorState
from tests.support.agents import RunningAgent
from tests.support.stand_in_worker import StandInWorker
from tests.support.waiting import wait_until

ALL = os.sched_getaffinity(0)
SOCKET = discover("here").sockets[0]
FIRST, LAST = SOCKET.cores[0], SOCKET.cores[-1]
HERE = socket.gethostname().upper()

pytestmark = pytest.mark.skipif(FIRST == LAST, reason="needs two cores")


class Scene:
    """Plays the scheduler, the hook and the daemon. Supervisor s1 is on this node, s2 is not."""

    def __init__(self, address, folder, stack):
        self._zookeeper = {"servers": [address], "root": f"/{uuid.uuid4().hex}", "timeout_secs": 2}
        self._folder, self._stack = folder, stack
        self.store = stack.enter_context(Store(ZooKeeperSettings(**self._zookeeper)))

    def agent(self, *options, **settings):
        agent = RunningAgent(self._folder, {"zookeeper": self._zookeeper}, *options, **settings)
        return self._stack.enter_context(agent)

    def worker(self, supervisor="s1", port=6700):
        worker = self._stack.enter_context(StandInWorker(supervisor=supervisor, port=port))
        self.store._documents.write(
            f"samples/t-1@{supervisor}@{port}@{worker.pid}", worker.sample()
        )
        supervisors = [
            SupervisorState(id=name, host=host, rack="r", ports=(port,), cpu_percent=1, memory_mb=1)
            for name, host in {"s1": HERE, "s2": "elsewhere.invalid"}.items()
        ]
        layout = [Worker(supervisor=supervisor, port=port, executors=(1, 2))]
        topology = TopologyState(
            id="t-1", name="t", requested_workers=1, executors=(), workers=layout
        )
        header = {"nimbus": "n", "storm_version": "2.8.3", "time_ms": 0, "round_secs": 1}
        state = ClusterState(**header, supervisors=supervisors, topologies=[topology])
        self.store._documents.write("cluster", state)
        return worker

    def plan(self, supervisor="s1", cores=(FIRST.id, LAST.id)):
        worker = Worker(
            supervisor=supervisor, port=6700, executors=(1, 2), socket=SOCKET.id, cores=cores
        )
        self.store._documents.write(
            "cores/t-1", CorePlan(topology_id="t-1", planned_at=0, workers=[worker])
        )


@pytest.fixture
def scene(zookeeper, tmp_path):
    with ExitStack() as stack:
        yield Scene(zookeeper.address, tmp_path, stack)


def is_pinned(worker, first=FIRST, second=LAST):
    masks = worker.masks()
    wanted = {worker.first: first, worker.second: second, worker.child: second}
    return all(masks[thread] == set(core.cpus) for thread, core in wanted.items())


def is_free(worker):
    return all(mask == ALL for mask in worker.masks().values())


def test_it_says_what_is_missing_and_follows_the_plan_until_that_is_gone(scene):
    agent = scene.agent("--pin")
    agent.says("scheduler has not reported the cluster")
    worker = scene.worker()
    agent.says("no daemon to make one. Run `hgp daemon --apply`")
    assert scene.store.hardware()[HERE] == discover(HERE).model_copy(update={"pinning": True})
    assert "elsewhere.invalid" not in scene.store.hardware()
    scene.plan()
    wait_until(lambda: is_pinned(worker))
    scene.plan(cores=(LAST.id, FIRST.id))
    wait_until(lambda: is_pinned(worker, LAST, FIRST))
    scene.store._documents.delete("cores/t-1")
    wait_until(lambda: is_free(worker))


def test_a_worker_is_pinned_again_on_another_port_and_freed_at_the_stop(scene):
    scene.plan()
    first, agent = scene.worker(), scene.agent("--pin")
    wait_until(lambda: is_pinned(first))
    first.process.kill()
    second = scene.worker(port=6701)
    wait_until(lambda: is_pinned(second))
    assert agent.stop() == 0
    assert is_free(second)
    assert scene.store.hardware() == {}


def test_another_nodes_worker_is_touched_only_by_an_agent_of_all_supervisors(scene):
    scene.plan("s2")
    worker, agent = scene.worker("s2"), scene.agent("--pin")
    agent.says("no worker runs on this node")
    assert is_free(worker)
    agent.stop()
    scene.agent("--pin", all_supervisors=True)
    wait_until(lambda: is_pinned(worker))


def test_after_a_crash_an_agent_without_pinning_restores_the_masks(scene):
    scene.plan()
    worker, crashed = scene.worker(), scene.agent("--pin")
    wait_until(lambda: is_pinned(worker))
    crashed.process.kill()
    crashed.process.wait()
    assert is_pinned(worker)
    scene.agent().says("Published")
    assert is_free(worker)
    assert not scene.store.hardware()[HERE].pinning


def test_a_core_that_a_thread_saturates_is_widened(scene):
    scene.plan()
    worker = scene.worker()
    for _ in FIRST.cpus:
        os.sched_setaffinity(worker.start("subprocess_id('yes')"), FIRST.cpus)
    scene.agent("--pin", saturation=0.8, saturation_secs=0.5).says("is saturated")
    wait_until(lambda: worker.masks()[worker.first] > set(FIRST.cpus))


@pytest.mark.faults
def test_it_rides_out_an_outage_and_can_stop_in_one(scene, zookeeper):
    scene.plan()
    worker, agent = scene.worker(), scene.agent("--pin")
    wait_until(lambda: is_pinned(worker))
    zookeeper.stop()
    try:
        agent.says("did not answer")
        os.sched_setaffinity(worker.first, ALL)
        wait_until(lambda: is_pinned(worker))
        assert agent.stop() == 0
        assert is_free(worker)
        scene.agent("--pin").says("did not answer")
    finally:
        zookeeper.start()
    wait_until(lambda: is_pinned(worker))


@pytest.mark.skipif(os.geteuid() or not shutil.which("setpriv"), reason="needs root and setpriv")
def test_without_permission_it_says_so_and_claims_no_enforcement(scene):
    scene.plan()
    worker = scene.worker()
    agent = scene.agent("--pin", launcher=("setpriv", "--bounding-set=-sys_nice"))
    agent.says(f"No permission to pin 1 worker, such as process {worker.pid}")
    wait_until(lambda: not scene.store.hardware()[HERE].pinning)
    assert is_free(worker)
    assert agent.stop() == 0
