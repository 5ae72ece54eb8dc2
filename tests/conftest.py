"""Fixtures with real processes. Imports are local, so that other tests start without them."""

import pytest

from tests.support import waiting

_NEED_JAVA = {"cluster", "zookeeper"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if _NEED_JAVA.intersection(getattr(item, "fixturenames", ())):
            item.add_marker(pytest.mark.cluster)


@pytest.fixture(scope="session")
def cluster(tmp_path_factory):
    """Four supervisors in two racks, with hgp's scheduler. To break one, start your own."""
    from hgp_storm.local import LocalCluster

    with LocalCluster(tmp_path_factory.mktemp("cluster")).temporary() as running:
        yield running


@pytest.fixture
def submit(cluster):
    """`submit(target, conf)` runs a topology on `cluster` until the test ends."""
    from tests.support.topologies import Submitter

    with Submitter(cluster) as submitter:
        yield submitter


@pytest.fixture(scope="session")
def zookeeper(tmp_path_factory):
    """A lone server. Tests share it, so each works under a root of its own."""
    from tests.support.zookeeper import LoneZooKeeper

    with LoneZooKeeper(tmp_path_factory.mktemp("zookeeper")) as server:
        yield server


@pytest.fixture(scope="session")
def wait_until():
    return waiting.wait_until
