from types import SimpleNamespace

import pytest

from hgp_storm.model import ACKER
from hgp_storm.profiles.typical import is_typical
from tests.support.snapshots import Job, chain, nodes, snapshot

NOW, WARMUP_SECS = 1000, 120
ACKED, UNACKED = (
    snapshot(nodes(), Job("job", chain(2), acked=acked)).topologies[0] for acked in (True, False)
)


def measured(topology, **fields):
    changed = topology.measurement.model_copy(update=fields)
    return topology.model_copy(update={"measurement": changed})


def completing(share):
    def scaled(flow):
        factor = share if flow.stream.source == ACKER else 1
        return flow.model_copy(update={"rates": tuple(factor * rate for rate in flow.rates)})

    return measured(ACKED, flows=tuple(map(scaled, ACKED.measurement.flows)))


STALLED = UNACKED.measurement.health.model_copy(update={"stuck": ("s1",)})
WINDOWS = {
    "acked": (ACKED, True),
    "unacked": (UNACKED, True),
    "some fail": (completing(0.8), True),
    "most fail": (completing(0.1), False),
    "stalled": (measured(UNACKED, health=STALLED), False),
    "warm": (measured(ACKED, seconds=60, youngest_worker_secs=180), True),
    "warming up": (measured(ACKED, seconds=60, youngest_worker_secs=179), False),
    "unmeasured": (ACKED.model_copy(update={"measurement": None}), False),
}


@pytest.mark.parametrize(("topology", "typical"), WINDOWS.values(), ids=WINDOWS)
def test_replays_stalls_and_new_workers_are_not_typical(topology, typical):
    assert is_typical(topology, NOW, [], WARMUP_SECS) == typical


@pytest.mark.parametrize(
    ("moved", "finished_at", "typical"),
    [(ACKED.id, None, False), (ACKED.id, 950, False), (ACKED.id, 930, True), ("other", None, True)],
)
def test_nor_is_a_window_that_a_move_of_the_topology_reaches_into(moved, finished_at, typical):
    move = SimpleNamespace(topology_id=moved, finished_at=finished_at)
    assert is_typical(measured(ACKED, seconds=60), NOW, [move], WARMUP_SECS) == typical
