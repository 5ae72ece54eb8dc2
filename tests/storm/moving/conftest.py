import pytest

from tests.support.moves import running_ledger
from tests.support.topologies import Submitter


@pytest.fixture(scope="package")
def ledger(cluster, tmp_path_factory):
    folder = tmp_path_factory.mktemp("ledger")
    with Submitter(cluster) as submit, running_ledger(cluster, submit, folder) as running:
        yield running
