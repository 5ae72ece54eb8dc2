"""Fixtures with real processes. Imports are local, so that other tests start without them."""

import re

import pytest

from tests.support import waiting

_NEED_JAVA = {"cluster", "zookeeper"}
_TROUBLE = re.compile(r" (WARN|ERROR) |not alive|exited with code|Halting|Caused by")
_LATEST_LOGS = 12
_LINES_OF_A_LOG = 8


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if _NEED_JAVA.intersection(getattr(item, "fixturenames", ())):
            item.add_marker(pytest.mark.cluster)
    # The demo borrows the kernels that the other tests have compiled.
    items.sort(key=lambda item: "installed_hgp" in getattr(item, "fixturenames", ()))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    """A failure on a cluster comes with Storm's last complaints, since CI keeps no logs."""
    report = yield
    if report.failed and (cluster := getattr(item, "funcargs", {}).get("cluster")):
        logs = sorted((cluster.folder / "logs").rglob("*.log"), key=lambda log: log.stat().st_mtime)
        for log in logs[-_LATEST_LOGS:]:
            if lines := [*filter(_TROUBLE.search, log.read_text(errors="replace").splitlines())]:
                text = "\n".join(line[:300] for line in lines[-_LINES_OF_A_LOG:])
                report.sections.append((str(log.relative_to(cluster.folder)), text))
    return report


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
