from types import SimpleNamespace

import pytest

from hgp_storm.errors import NimbusError
from hgp_storm.nimbus import Counts, ExecutorInfo, TopologyInfo
from hgp_storm.submit import wait_until_running


def nimbus_that_saw(*streams):
    emitted = dict.fromkeys(streams, 20)
    counts = Counts(emitted, emitted, {}, busy_ms=0, acked=0, failed=0, complete_latency_ms=None)
    executor = ExecutorInfo(1, 1, "spout", "node0", 6700, 10, counts)
    return SimpleNamespace(info=lambda id: TopologyInfo(id, "t", "active", 10, "", (executor,)))


def test_a_topology_runs_once_it_has_emitted_data():
    assert wait_until_running(nimbus_that_saw("__metrics", "default"), "t-1").id == "t-1"


@pytest.mark.parametrize("stream", ["__metrics", "$checkpoint"])
def test_storms_own_tuples_are_no_sign_that_a_topology_runs(stream):
    with pytest.raises(NimbusError, match="it has emitted nothing"):
        wait_until_running(nimbus_that_saw(stream), "t-1", timeout_secs=0)
