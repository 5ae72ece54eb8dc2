import numpy as np
import pytest

from hgp_core import Flow, Replicas, Router


@pytest.mark.parametrize(("tasks", "places"), [(20, 4), (400, 150)], ids=["few", "many"])
def test_a_deliverys_sums_are_those_of_its_pairs(tasks, places):
    random = np.random.default_rng(0)
    node, place = random.integers(places, size=(2, tasks))
    senders, receivers = np.arange(tasks).reshape(2, -1).tolist()
    router = Router([Flow(senders, Replicas(receivers), 100, within=["node"])], tasks)
    (deliveries,), _ = router.route({"node": node})
    for delivery in deliveries:
        together = delivery.groups[delivery.senders, None] == delivery.groups[delivery.receivers]
        pairs = np.outer(delivery.rates, delivery.shares) * together
        expected = np.zeros((places, places))
        np.add.at(expected, np.ix_(place[delivery.senders], place[delivery.receivers]), pairs)
        np.testing.assert_allclose(delivery.between(place, places), expected)
        assert delivery.rate_within(place) == pytest.approx(expected.trace())
    assert sum(delivery.rates.sum() for delivery in deliveries) == pytest.approx(100)
