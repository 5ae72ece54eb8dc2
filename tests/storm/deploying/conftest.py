"""A cluster of its own, with Storm's default timers."""

import pytest

from hgp_storm.local import ClusterSpec, LocalCluster
from tests.support.timers import default_timers


@pytest.fixture(scope="package")
def cluster(tmp_path_factory):
    spec = ClusterSpec(storm_conf=default_timers() | {"hgp.hook.report.secs": 1})
    with LocalCluster(tmp_path_factory.mktemp("deploying")).temporary(spec) as running:
        yield running
