import json

import pytest

from tests.support.moves import OUTAGES, hgp, running_ledger
from tests.support.topologies import Submitter
from tests.support.waiting import wait_until

pytestmark = [pytest.mark.faults, pytest.mark.timeout(1500)]


def test_every_host_is_drained_stopped_and_returned_and_no_tuple_is_lost(cluster, tmp_path):
    def run(*arguments, **options):
        return hgp(*arguments, "--config", cluster.config_file, **options)

    shy = {"topology.hgp.managed": False}
    with (
        Submitter(cluster) as submit,
        running_ledger(cluster, submit, tmp_path / "one", name="one") as one,
        running_ledger(cluster, submit, tmp_path / "two", shy, name="two") as two,
    ):
        store = one.link.store

        def published(host):
            return next((each for each in store.cluster().supervisors if each.host == host), None)

        host = store.cluster().hosts[two.topology.workers[0].supervisor]
        rehearsal = run("drain", host, "--dry-run", check=False)
        assert (rehearsal.returncode, store.cordons()) == (1, {})
        assert "two: 1 worker cannot be moved: it has not opted in" in rehearsal.stdout

        for number, daemon in enumerate(cluster.directory.having("supervisor")):
            before = {w.pid for w in cluster.workers() if w.port not in daemon.slots}
            run("drain", daemon.host, "--topology", "two", "--reason", "a new kernel")
            assert before <= {worker.pid for worker in cluster.workers()}
            assert not [worker for worker in cluster.workers() if worker.port in daemon.slots]
            cluster.stop(daemon.name, with_workers=True)
            if number == 0:
                # Long enough for Storm to blacklist it.
                wait_until(lambda host=daemon.host: not published(host), 120)
                rounds = set()
                wait_until(
                    lambda seen=rounds: seen.add(store.cluster().time_ms) or len(seen) > 3, 120
                )
            (cordon,) = json.loads(run("status", "--json").stdout)["cordons"]
            assert (cordon["host"], cordon["reason"]) == (daemon.host, "a new kernel")
            cluster.start(daemon.name)
            run("uncordon", daemon.host)
            back = wait_until(
                lambda host=daemon.host: (
                    (state := published(host)) and not state.cordoned and state
                ),
                ignoring=OUTAGES,
            )
            assert not back.blacklisted
        assert (
            "are blacklisted" in cluster.directory.log_file(cluster.daemon("nimbus-1")).read_text()
        )
        one.assert_whole()
        two.assert_whole()
