"""A cluster whose Nimbus and ZooKeeper ask for a password."""

import pytest

from hgp_storm.local import ClusterSpec, LocalCluster
from hgp_storm.nimbus import Nimbus
from hgp_storm.settings import load_settings
from tests.support.moves import hgp, running_ledger
from tests.support.realm import doctor, login_of, owner_of_a_java_topology

pytestmark = pytest.mark.faults


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    spec = ClusterSpec(supervisors=2, nimbuses=2, security="digest")
    with LocalCluster(tmp_path_factory.mktemp("digest")).temporary(spec) as running:
        yield running


def test_a_topology_is_measured_and_moved(cluster, submit, tmp_path):
    with running_ledger(cluster, submit, tmp_path) as ledger:
        assert doctor(cluster.config_file).keys() == {"Daemon"}
        assert ledger.apply(ledger.swap()).outcome == "moved"
        hgp("rollback", ledger.name, "--config", cluster.config_file)
        ledger.assert_whole()


def test_a_wrong_password_is_named_but_not_shown(cluster, settings_with, tmp_path):
    (file := tmp_path / "secret").write_text("reader:hunter2")
    checks = doctor(settings_with(login_of(cluster, secret_file=file)))
    for subject in ("Nimbus", "ZooKeeper"):
        assert checks[subject].startswith("it does not accept the user 'reader'")
        assert "hunter2" not in checks[subject]


def test_a_java_program_submits_as_hgps_user(settings_with, cluster, tmp_path):
    settings = load_settings(settings_with(login_of(cluster, "tenant")))
    assert owner_of_a_java_topology(Nimbus(settings.nimbus), tmp_path) == "tenant"
