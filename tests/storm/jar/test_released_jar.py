"""Today's commands and daemon, on a cluster whose Nimbus and workers run the released jar."""

import subprocess
from pathlib import Path

import pytest

from hgp_storm.jar import build
from hgp_storm.local import LocalCluster
from hgp_storm.model import Outcome, by_slot
from tests.support.daemons import RunningDaemon
from tests.support.moves import hgp, running_ledger, write_settings
from tests.support.steering import ACKED_IN_EVERY_WORKER
from tests.support.topologies import Submitter

pytestmark = pytest.mark.faults

RELEASE = "c6d2ea5"


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    sources = tmp_path_factory.mktemp("sources")
    archive = ["git", "archive", f"{RELEASE}:plugin/java/src/main/java"]
    packed = subprocess.check_output(archive, cwd=Path(__file__).parents[3])
    subprocess.run(["tar", "-xC", sources], input=packed, check=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(build, "_SOURCES", sources)
        with LocalCluster(tmp_path_factory.mktemp("released")).temporary() as running:
            patch.undo()
            yield running


def test_a_topology_is_moved_and_rolled_back_but_not_steered(cluster, tmp_path):
    config = write_settings(
        cluster,
        tmp_path / "hgp.yaml",
        deciding={"cooldown_secs": 3600, "lasting_windows": 1},
        moving={"warmup_secs": 3, "verify_secs": 4},
    )
    with (
        Submitter(cluster) as submit,
        running_ledger(cluster, submit, tmp_path / "ledger", ACKED_IN_EVERY_WORKER) as ledger,
    ):
        ledger.start_afresh()
        scattered = ledger.topology.workers
        with RunningDaemon(config, tmp_path / "daemon.log", "--apply") as daemon:
            assert ledger.finished_moves()[-1].outcome is Outcome.MOVED
            assert daemon.stop() == 0
        assert by_slot(ledger.topology.workers) != by_slot(scattered)
        ledger.assert_whole()

        refusal = hgp("steer", ledger.name, "--config", config, check=False)
        assert (refusal.returncode, "cannot be steered" in refusal.stderr) == (1, True)
        assert ledger.link.store.steering_orders() == {}

        hgp("rollback", ledger.name, "--config", config)
        groups = {worker.executors for worker in ledger.topology.workers}
        assert groups == {worker.executors for worker in scattered}
        ledger.assert_whole()
