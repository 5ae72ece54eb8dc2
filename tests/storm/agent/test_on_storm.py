"""The agent on a real cluster, with the daemon's own way to a core plan."""

import os
import signal

import psutil
import pytest
import yaml

from hgp_storm.link import connect
from hgp_storm.pinning import core_plans_due
from tests.support.agents import RunningAgent
from tests.support.stand_in_worker import masks
from tests.support.topologies import WORD_COUNT
from tests.support.waiting import wait_until

ALL = os.sched_getaffinity(0)

pytestmark = pytest.mark.skipif(len(ALL) < 2, reason="needs two CPUs")


def actual_masks(cluster, topology_id):
    workers = [psutil.Process(worker.pid) for worker in cluster.workers(topology_id)]
    processes = [each for worker in workers for each in (worker, *worker.children(recursive=True))]
    return {thread: mask for each in processes for thread, mask in masks(each.pid).items()}


def departures(cluster, link, plan, topology, hardware):
    """What /proc shows that the plan does not say. It takes no thread's id on the hook's word."""
    sockets = {socket.id: socket for socket in hardware.sockets}
    cpus = {core.id: set(core.cpus) for socket in hardware.sockets for core in socket.cores}
    component = {executor.first_task: executor.component for executor in topology.executors}
    pids = {worker.pid for worker in cluster.workers(topology.id)}
    samples = [sample for sample in link.store.samples(topology.id)[0] if sample.pid in pids]
    if len(samples) != len(plan.workers):
        return ["a worker has not reported"]
    wanted, found = {}, []
    for sample in samples:
        (worker,) = (w for w in plan.workers if sample.executors[0].first_task in w.executors)
        whole_socket = {cpu for core in sockets[worker.socket].cores for cpu in core.cpus}
        wanted |= dict.fromkeys(masks(sample.pid), whole_socket)
        for executor in sample.executors:
            name, core = (
                component[executor.first_task],
                worker.cores[worker.executors.index(executor.first_task)],
            )
            if executor.thread_id is None:
                return [f"{name} has no thread"]
            with open(f"/proc/{sample.pid}/task/{executor.thread_id}/children") as listing:
                children = list(map(int, listing.read().split()))
            if name != "__acker" and not children:
                found.append(f"{name} has no subprocess")
            threads = [executor.thread_id, *(thread for pid in children for thread in masks(pid))]
            wanted |= dict.fromkeys(threads, cpus[core])
    actual = actual_masks(cluster, topology.id)
    return found + [(t, mask) for t, mask in actual.items() if mask != wanted.get(t)]


def test_every_executor_has_its_planned_mask_before_and_after_a_kill(cluster, submit, tmp_path):
    content = yaml.safe_load(cluster.config_file.read_text())
    with RunningAgent(tmp_path, content, "--pin") as agent, connect(cluster.settings) as link:
        topology_id = submit(WORD_COUNT, {"topology.hgp.managed": True}).id
        agent.says("there is no core plan")
        snapshot = link.observer().watch(2)
        topology, hardware = snapshot.topology(topology_id), snapshot.nodes[0].hardware
        (plan,) = core_plans_due(snapshot, {}, link.settings, link.clock.time())
        lease = wait_until(lambda: link.store.move_lock.try_take("test"))
        link.store.publish_cores(lease, plan)
        link.store.move_lock.release()

        def check():
            assert departures(cluster, link, plan, topology, hardware) == []
            return True

        not_yet = (AssertionError, OSError, psutil.Error)
        wait_until(check, ignoring=not_yet)
        assert any(mask != ALL for mask in actual_masks(cluster, topology_id).values())

        victim = cluster.workers(topology_id)[0].pid
        os.kill(victim, signal.SIGKILL)
        wait_until(lambda: victim not in {worker.pid for worker in cluster.workers(topology_id)})
        wait_until(check, timeout=120, ignoring=not_yet)

        assert agent.stop() == 0
        restored = actual_masks(cluster, topology_id)
        assert restored and all(mask == ALL for mask in restored.values())
