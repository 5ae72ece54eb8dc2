"""Word count runs in the tests of the Nimbus client."""

import os
import signal

import pytest

from hgp_topologies.latency import LATENCY_FILE, read_latencies_ms
from hgp_topologies.ledger import LEDGER_DIR, audit
from tests.support.topologies import AD_ANALYTICS, LEDGER


@pytest.mark.faults
def test_ad_events_reach_both_branches_and_are_timed(cluster, submit, tmp_path, wait_until):
    latencies = tmp_path / "latency"
    conf = {LATENCY_FILE: str(latencies), "topology.workers": 1, "topology.stats.sample.rate": 1.0}
    ads = submit(AD_ANALYTICS, conf)

    def busy_bolts():
        executors = cluster.nimbus.info(ads.id).executors
        return {executor.component for executor in executors if executor.counts.executed}

    wait_until(lambda: {"fraud", "report"} <= busy_bolts())
    assert 0 < min(wait_until(lambda: read_latencies_ms(latencies))) < 60_000


@pytest.mark.faults
def test_an_acked_ledger_replays_what_a_killed_worker_lost(cluster, submit, tmp_path, wait_until):
    (tmp_path / "stall").touch()  # so that tuples are certain to be under way
    conf = {LEDGER_DIR: str(tmp_path), "topology.acker.executors": 1, "topology.workers": 1}
    ledger = submit(LEDGER, conf)
    [worker] = cluster.workers(ledger.id)
    os.kill(worker.pid, signal.SIGKILL)
    wait_until(lambda: worker not in cluster.workers())
    lost = audit(tmp_path).missing
    assert lost

    (tmp_path / "stall").unlink()
    wait_until(lambda: not lost & audit(tmp_path).missing, timeout=120)
