import json

import pytest

from hgp_storm.model.topology import executor_sets
from tests.support.daemons import RunningDaemon
from tests.support.moves import hgp, running_ledger, write_settings
from tests.support.steering import ACKED_IN_EVERY_WORKER, follows_its_order
from tests.support.topologies import Submitter
from tests.support.waiting import wait_until

pytestmark = pytest.mark.faults

NAME = "ledger"


def placements(link):
    return [move for move in link.store.history() if move.kind == "placement"]


def starts(cluster, topology_id):
    """How many worker JVMs the supervisors have launched for it."""
    logs = (cluster.folder / "logs").glob("supervisor-*/daemon.log")
    mark = f"Launching worker with assignment LocalAssignment(topology_id:{topology_id},"
    return sum(log.read_text().count(mark) for log in logs)


def test_a_name_starts_in_its_layout_through_a_resize_and_two_redeploys(cluster, tmp_path):
    config = write_settings(
        cluster, tmp_path / "hgp.yaml", deciding={"lasting_windows": 30}, moving={"warmup_secs": 0}
    )

    def deploy(submit, number):
        folder = tmp_path / str(number)
        return running_ledger(cluster, submit, folder, ACKED_IN_EVERY_WORKER, name=NAME)

    with RunningDaemon(config, tmp_path / "daemon.log", "--apply") as daemon:
        daemon.says("now start in hgp's layout")
        with Submitter(cluster) as submit, deploy(submit, 1) as ledger:
            (first,) = placements(ledger.link)
            assert first.detail == "from its graph alone, with its acks steered"
            assert ledger.runs_as(first.after)
            assert follows_its_order(ledger)
            assert starts(cluster, ledger.id) == 3
            wait_until(lambda: ledger.link.store.profiles([NAME]))

            ledger.link.nimbus.rebalance(NAME, workers=2)
            (resized,) = wait_until(lambda: placements(ledger.link)[1:])
            assert resized.detail.startswith("from the peak of its profile")
            assert len(resized.after) == 2
            wait_until(lambda: follows_its_order(ledger), 120)
            assert ledger.runs_as(resized.after)
            assert starts(cluster, ledger.id) <= 3 + 2

        with Submitter(cluster) as submit, deploy(submit, 2) as ledger:
            last = placements(ledger.link)[2]
            assert (last.topology_id, len(last.after)) == (ledger.id, 3)
            assert ledger.runs_as(last.after)
            history = json.loads(hgp("history", NAME, "--json", "--config", config).stdout)
            assert len({move["topology_id"] for move in history["moves"]}) == 2
            assert daemon.stop() == 0

    with Submitter(cluster) as submit, deploy(submit, 3) as ledger:
        assert executor_sets(ledger.topology.workers) == executor_sets(last.after)
        assert ledger.link.nimbus.info(ledger.id).sched_status == "hgp: guarding its layout"
        assert (starts(cluster, ledger.id), len(placements(ledger.link))) == (3, 3)
        ledger.assert_whole()


def test_a_restarted_daemon_goes_on_counting(cluster, tmp_path):
    config = write_settings(cluster, tmp_path / "hgp.yaml", deciding={"lasting_windows": 30})
    with Submitter(cluster) as submit, running_ledger(cluster, submit, tmp_path) as ledger:
        ledger.start_afresh()
        with RunningDaemon(config, tmp_path / "first.log", "--apply") as daemon:
            daemon.says("only 4 of the")
            assert daemon.stop() == 0
        with RunningDaemon(config, tmp_path / "second.log", "--apply") as daemon:
            assert int(daemon.says(r"only (\d+) of the")[1]) >= 4
