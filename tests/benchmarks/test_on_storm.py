"""The benchmark's instruments, on a real cluster whose nodes are in namespaces if they can be."""

import os
import signal

import psutil
import pytest

from benchmarks.schedulers.arms import open_arms
from benchmarks.schedulers.jars import Jars
from benchmarks.schedulers.measuring import Gauge
from benchmarks.schedulers.networks import check_links_possible, open_network
from benchmarks.schedulers.workloads import Program
from hgp_core.errors import HgpError
from hgp_storm.local import ClusterError

pytestmark = pytest.mark.cluster

# One executor a stage, and six to a worker at most: the CPU requests alone can part them.
CHAIN = Program(
    "hgp.workloads.Workloads",
    ("chain", "linear", "1"),
    conf={"bench.cpu.percent": {"source": 300, "stage5": 300}},
)


def best_network():
    try:
        check_links_possible()
        with open_network("links"):
            return "links"
    except HgpError:
        return "loopback"


def is_frozen(pid):
    return psutil.Process(pid).status() == psutil.STATUS_STOPPED


@pytest.mark.faults
def test_an_arm_is_placed_by_its_requests_and_measured_across_its_nodes(tmp_path, wait_until):
    home, jars = os.readlink("/proc/thread-self/ns/net"), Jars(tmp_path, [CHAIN])
    with (
        open_network(best_network()) as network,
        open_arms(tmp_path, network, jars, ["ras"]) as arms,
    ):
        arm = arms["ras"]
        with arm.turn():
            arm.start([CHAIN])
            (meter,) = arm.meters
            meter.pace(500)
            wait_until(lambda: meter.read().arrived > 500)
            info = arm.cluster.nimbus.info(arm.topology_ids[0])
        wait_until(lambda: all(is_frozen(worker.pid) for worker in arm.cluster.workers()))
        gauge = Gauge(arm, fan_outs=[5])
        reading = wait_until(lambda: 450 < (r := gauge.read_in_turn(1)).throughput < 550 and r)
        spaces = {os.readlink(f"/proc/{worker.pid}/ns/net") for worker in arm.cluster.workers()}
        os.kill(arm.cluster.workers()[0].pid, signal.SIGKILL)
        with pytest.raises(ClusterError, match=r"the worker on port \d+ died"):
            wait_until(lambda: not gauge.read_in_turn(0.2))

    port = {executor.component: executor.port for executor in info.executors}
    chain = ["source", *(f"stage{number}" for number in range(1, 6))]
    cuts = sum(port[chain[step]] != port[chain[step + 1]] for step in range(5))
    assert port["source"] != port["stage5"]
    assert reading.crossing_share == pytest.approx(cuts / 5, abs=0.1)
    assert reading.crossing_bytes > 64 * reading.crossing_tuples > 0
    assert 0 < reading.p50_ms <= reading.p99_ms
    assert len(spaces - {home}) == (2 if network.name == "links" else 0)
    assert os.readlink("/proc/thread-self/ns/net") == home
