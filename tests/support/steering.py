"""Where a running topology's acks go, as its hooks count them."""

from collections import Counter

from hgp_storm.model.conf import STEER_ACKS
from tests.support.waiting import wait_until

ACKED_IN_EVERY_WORKER = {"topology.acker.executors": 3, STEER_ACKS: True}


def watch(running, seconds=3):
    def measured():
        snapshot = running.link.observer().watch(seconds, running.id)
        return snapshot.topology(running.id).measurement and snapshot

    return wait_until(measured, 120)


def follows_its_order(running):
    """Whether no spout starts a tree at an acker in which it has no share."""
    topology = watch(running).topology(running.id)
    order = running.link.store.steering_orders()[running.id]
    started = Counter(
        pair
        for flow in topology.measurement.flows
        if flow.stream.name == "__ack_init"
        for pair in zip(flow.senders, flow.receivers, strict=True)
    )
    whole = [entry for entry in order.spouts if sum(entry.shares) > 0.999]
    assert whole, order
    return all(
        acker in entry.ackers
        for entry in whole
        for spout, acker in started
        if spout in entry.executors
    )


def steerable(cluster, **changes):
    """The snapshot of one topology, as if its hooks could steer."""
    (topology,) = cluster.topologies
    measurement = topology.measurement.model_copy(update={"steerable": True})
    topology = topology.model_copy(update={"measurement": measurement, **changes})
    return cluster.model_copy(update={"topologies": (topology,)})
