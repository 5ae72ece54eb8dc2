"""A cluster of its own, with two Nimbus servers, since these tests break it."""

import contextlib
import itertools

import pytest

from hgp_storm.local import ClusterSpec, LocalCluster
from tests.support.daemons import RunningDaemon
from tests.support.moves import OUTAGES, running_ledger, write_settings
from tests.support.topologies import Submitter
from tests.support.waiting import wait_until

ACKED = {"topology.acker.executors": 1}
_TIMERS = {
    "nimbus.task.launch.secs": 30,
    # By default, a supervisor spends up to 10 s on a stopped Nimbus in each call. Its workers'
    # heartbeats would miss this cluster's short timeouts, and Storm would restart live workers.
    "storm.nimbus.retry.interval.millis": 100,
    "storm.nimbus.retry.intervalceiling.millis": 500,
}


@pytest.fixture(scope="package")
def cluster(tmp_path_factory):
    spec = ClusterSpec(nimbuses=2, storm_conf=_TIMERS)
    with LocalCluster(tmp_path_factory.mktemp("faults")).temporary(spec) as running:
        yield running


@pytest.fixture(autouse=True)
def nimbus_lives(cluster):
    """Nimbus is down only where a test has stopped it, and that test starts it again."""
    yield
    assert cluster.pid("nimbus-1")
    assert cluster.pid("nimbus-2")


def _ledger(cluster, folder, conf):
    with Submitter(cluster) as submit, running_ledger(cluster, submit, folder, conf) as ledger:
        yield ledger
        assert wait_until(lambda: not ledger.link.store.unfinished_moves(), ignoring=OUTAGES)


@pytest.fixture(scope="module")
def ledger(cluster, tmp_path_factory):
    """Unacked, so a tuple that is dropped is lost for good."""
    yield from _ledger(cluster, tmp_path_factory.mktemp("ledger"), {})


@pytest.fixture
def acked_ledger(cluster, tmp_path):
    """For faults in which Storm itself drops tuples."""
    yield from _ledger(cluster, tmp_path / "ledger", ACKED)


@pytest.fixture
def daemon(cluster, tmp_path):
    """`daemon(*options)` runs one until the test ends."""
    numbers = itertools.count()

    def start(*options, halt=None, warmup_secs=3, max_node_share=0.5):
        name = f"daemon-{next(numbers)}"
        config = write_settings(
            cluster,
            tmp_path / f"{name}.yaml",
            zookeeper={"session_timeout_secs": 4},
            planning={"max_node_share": max_node_share},
            deciding={"cooldown_secs": 3600, "lasting_windows": 1},
            moving={"warmup_secs": warmup_secs, "verify_secs": 4, "flow_timeout_secs": 15},
        )
        log = tmp_path / f"{name}.log"
        return running.enter_context(RunningDaemon(config, log, *options, halt=halt))

    with contextlib.ExitStack() as running:
        yield start
