"""Three topologies serve most of these tests, and start together because starting is slow."""

from types import SimpleNamespace

import pytest

from hgp_storm.jar import HOOK_CLASS
from hgp_storm.store import Store
from tests.storm.jvm.gated import Gated, build_jar
from tests.support.topologies import kill_topologies

CONFS = {
    "guarded": {"topology.workers": 3, "topology.acker.executors": 0},
    "acked": {
        "topology.workers": 2,
        "topology.acker.executors": 2,
        "topology.stats.sample.rate": 1.0,
        "topology.message.timeout.secs": 120,
        "topology.serialized.message.size.metrics": True,
        "topology.builtin.metrics.bucket.size.secs": 1,
        "topology.auto.task.hooks": [HOOK_CLASS, HOOK_CLASS],  # which must not count twice
    },
    "unacked": {
        "topology.workers": 1,
        "topology.acker.executors": 0,
        "topology.executor.receive.buffer.size": 16,
        "topology.message.timeout.secs": 120,
        "hgp.hook.report.secs": 0.5,
    },
}


@pytest.fixture(scope="package")
def store(cluster):
    with Store(cluster.settings.zookeeper) as opened:
        yield opened


@pytest.fixture(scope="package")
def jar(tmp_path_factory):
    return build_jar(tmp_path_factory.mktemp("jar"))


@pytest.fixture(scope="package")
def topologies(cluster, store, jar, tmp_path_factory):
    folders = {role: tmp_path_factory.mktemp(f"{role}-") for role in CONFS}
    try:
        yield SimpleNamespace(
            **{role: Gated(cluster, store, jar, folders[role], CONFS[role]) for role in CONFS}
        )
    finally:
        kill_topologies(cluster, {folder.name for folder in folders.values()})
