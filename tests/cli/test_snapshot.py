"""What `hgp snapshot` says of each topology."""

import pytest

from hgp_cli.commands.snapshot import _describe
from tests.support.snapshots import Job, chain, nodes, snapshot


@pytest.mark.parametrize(("workers", "words"), [(1, "in 1 worker;"), (2, "in 2 workers;")])
def test_workers_are_counted_in_words_that_fit(workers, words):
    (topology,) = snapshot(nodes(2), Job("short", chain(2), workers=workers)).topologies
    assert f"4 executors {words}" in _describe(topology)
