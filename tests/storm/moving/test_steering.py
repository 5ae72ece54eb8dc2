"""`hgp steer` on the real cluster. tests/storm/faults has the long scenarios."""

import json

import pytest

from hgp_storm.planning import score
from tests.support.moves import hgp, running_ledger
from tests.support.steering import ACKED_IN_EVERY_WORKER, follows_its_order, watch


def test_steering_wins_what_was_predicted_and_restarts_nothing(cluster, submit, tmp_path):
    with running_ledger(cluster, submit, tmp_path, ACKED_IN_EVERY_WORKER) as ledger:
        config, pids = ("--config", cluster.config_file), ledger.pids()

        def cost_of_a_tuple():
            topology = (snapshot := watch(ledger, 5)).topology(ledger.id)
            cost = score(snapshot, topology, cluster.settings).cost
            return cost / topology.measurement.health.throughput

        before = cost_of_a_tuple()
        steering = json.loads(hgp("steer", ledger.name, *config, "--json").stdout)["steering"]
        assert follows_its_order(ledger)
        assert steering["gain"] > 0.15
        assert 1 - cost_of_a_tuple() / before == pytest.approx(steering["gain"], abs=0.1)
        assert f"the acks of {ledger.name}" in hgp("status", *config).stdout

        hgp("steer", ledger.name, "--off", *config)
        assert not ledger.topology.steered
        assert cost_of_a_tuple() == pytest.approx(before, rel=0.15)
        assert "turned off by hand" in ledger.topology.steering_barred
        changes = json.loads(hgp("history", ledger.name, *config, "--json").stdout)["steerings"]
        assert [change["outcome"] for change in changes] == ["steered", "turned_off"]
        assert changes[0]["measured_gain"] == pytest.approx(changes[0]["predicted_gain"], abs=0.15)
        assert ledger.pids() == pids
        ledger.assert_whole()


def test_an_unacked_topology_is_refused(ledger):
    refused = hgp("steer", ledger.name, "--config", ledger.cluster.config_file, check=False)
    assert refused.returncode == 1
    assert "its spouts emit nothing that is acked" in refused.stderr
