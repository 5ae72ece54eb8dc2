import pytest

from benchmarks.pause.moves import KINDS, make_moves
from hgp_storm.local import ClusterSpec, LocalCluster
from tests.support.timers import default_timers

pytestmark = pytest.mark.faults


def test_no_move_loses_a_tuple_or_waits_for_storm_to_refresh_the_routes(tmp_path):
    """That timer is set to an hour here, so a move that waited for it would never end."""
    hour = {"task.refresh.poll.secs": 3600}
    spec = ClusterSpec(storm_conf=default_timers() | hour | {"hgp.hook.report.secs": 1})
    with LocalCluster(tmp_path / "cluster").temporary(spec) as cluster:
        results = list(make_moves(cluster, len(KINDS)))
    assert [result.lost for result in results] == [0] * len(KINDS)
    assert all(
        list(r.step_secs) == ["pause", "drain", "assign", "start", "resume", "verify"]
        for r in results
    )
