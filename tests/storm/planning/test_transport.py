"""The cores that a plan saves."""

import numpy as np
import pytest

from hgp_storm.planning import make_plan
from hgp_storm.planning.transport import cores_saved
from hgp_storm.settings import PlanningSettings, Settings
from tests.support.snapshots import Job, chain, nodes, snapshot

CLUSTER = snapshot(nodes(4), Job("job", chain(4, 2)))


def spending(cores):
    (topology,) = CLUSTER.topologies
    measurement = topology.measurement.model_copy(update={"transport_cores": cores})
    return topology.model_copy(update={"measurement": measurement})


@pytest.mark.parametrize(
    ("now", "planned", "saved"),
    [
        ([1000, 1000], [0, 0], 1.0),
        ([1000, 1000], [1000, 0], 0.5),
        ([1000, 1000], [500, 500], 0.003 + 0.994 / 3),
        ([1000, 1000], [0], 1.02),
        ([0, 0], [0, 0], 0.0),
    ],
)
def test_the_saving_follows_the_wake_ups_and_spares_what_an_idle_worker_uses(now, planned, saved):
    found = cores_saved(spending(1.04), np.array(now), np.array(planned), PlanningSettings())
    assert found == pytest.approx(saved)


def test_without_a_measurement_of_transport_each_crossing_has_the_price_of_the_settings():
    settings = Settings().changed("planning", crossing_cpu_ns=10_000)
    (proposal,) = make_plan(CLUSTER, settings).proposals
    fewer = proposal.now.leaving_rate - proposal.planned.leaving_rate
    assert fewer > 0
    assert proposal.cores_saved == pytest.approx(fewer * 1e-5)
