"""A cluster of its own, with the timers that an operator's has."""

import pytest

from hgp_storm.link import connect
from hgp_storm.local import ClusterSpec, LocalCluster
from hgp_storm.settings import load_settings
from tests.support.moves import write_settings
from tests.support.timers import default_timers


@pytest.fixture(scope="package")
def cluster(tmp_path_factory):
    spec = ClusterSpec(storm_conf=default_timers())
    with LocalCluster(tmp_path_factory.mktemp("default-timers")).temporary(spec) as running:
        yield running


@pytest.fixture
def link(cluster, tmp_path):
    """Its warm-up ends before the catch-up does."""
    moving = {"warmup_secs": 2, "verify_secs": 5}
    settings = load_settings(write_settings(cluster, tmp_path / "hgp.yaml", moving=moving))
    with connect(settings) as connected:
        yield connected
