"""Sending the spouts their shares of the ackers. Nothing is paused or restarted for that."""

import logging
import uuid

from hgp_storm.errors import MoveRefusedError
from hgp_storm.link import Link
from hgp_storm.model import Layout, Round, Steering, Topology
from hgp_storm.model.steering import WORTH_STEERING
from hgp_storm.model.topology import executor_sets
from hgp_storm.moving.samples import SampleFollower
from hgp_storm.observing.window import Track
from hgp_storm.store import Lease
from hgp_storm.store.documents import SteeringOrder

_POLL_SECS = 0.25

log = logging.getLogger(__name__)


def publish_shares(
    link: Link, lease: Lease, topology_id: str, layout: Layout, steering: Steering
) -> SteeringOrder:
    order = SteeringOrder(
        id=uuid.uuid4().hex[:12],
        topology_id=topology_id,
        planned_at=link.clock.time(),
        workers=layout,
        **{name: getattr(steering, name) for name in Steering.model_fields},
    )
    link.store.publish_steering(lease, order)
    return order


def await_hooks(link: Link, topology: Topology, order_id: str | None) -> None:
    """Returns when every worker says that this order, or none, is in force."""
    follower = SampleFollower(link, topology.id)
    deadline = link.clock.monotonic() + link.settings.moving.flow_timeout_secs
    while True:
        follower.read()
        lagging = [
            f"the worker on port {worker.port} of {worker.supervisor} {cause}"
            for worker in topology.workers
            if (cause := _lag(follower.window.live_track(topology.id, worker), order_id))
        ]
        if not lagging:
            return
        if link.clock.monotonic() >= deadline:
            raise MoveRefusedError(f"{topology.name} has not taken the change: {lagging[0]}")
        link.clock.sleep(_POLL_SECS)


def refresh_shares(link: Link, lease: Lease, latest: Round) -> None:
    """Keeps the shares of each steered topology in step with its layout and its traffic."""
    store, proposals = link.store, latest.plan.proposals
    orders = store.steering_orders()
    if orders:
        for ended in orders.keys() - {topology.id for topology in link.nimbus.topologies()}:
            store.withdraw_steering(lease, ended)
    steered = store.steered(proposal.topology_id for proposal in proposals)
    window_began = latest.snapshot.taken_at - link.settings.daemon.window_secs
    for proposal in proposals:
        order, steering = orders.get(proposal.topology_id), proposal.steering
        if proposal.topology_id not in steered or steering is None:
            continue
        if order and order.planned_at > window_began:
            continue
        suits = order and executor_sets(order.workers) == executor_sets(proposal.before)
        if not suits or steering.gain_left >= WORTH_STEERING:
            log.info("%s: steering its acks anew", proposal.topology_name)
            publish_shares(link, lease, proposal.topology_id, proposal.before, steering)


def _lag(track: Track | None, order_id: str | None) -> str | None:
    if track is None:
        return "is silent"
    state = track.last.steering
    if (state and state.id) == order_id:
        return None
    return f"says that {state.fault}" if state and state.fault else "has not answered"
