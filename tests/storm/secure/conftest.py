import pytest

from tests.support.moves import write_settings


@pytest.fixture
def settings_with(cluster, tmp_path_factory):
    """`settings_with(login)` is the cluster's file, with that login to Nimbus and ZooKeeper."""

    def write(login, *, zookeeper=True, **sections):
        path = tmp_path_factory.mktemp("settings") / "hgp.yaml"
        own = {"sasl": login}
        return write_settings(
            cluster, path, nimbus=own, zookeeper=own if zookeeper else {}, **sections
        )

    return write
