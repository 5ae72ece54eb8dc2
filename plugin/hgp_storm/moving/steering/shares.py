"""Sending the spouts their shares of the ackers."""

from hgp_storm.errors import MoveRefusedError
from hgp_storm.link import ClusterLink
from hgp_storm.model import Layout, Steering, Topology
from hgp_storm.moving.samples import SampleFollower
from hgp_storm.observing import published_cluster
from hgp_storm.observing.window import WorkerSamples
from hgp_storm.store import Lease
from hgp_storm.store.documents import SteeringOrder
from hgp_storm.wording import naming_hosts

_POLL_SECS = 0.25


def publish_shares(
    link: ClusterLink,
    lease: Lease,
    topology_id: str,
    layout: Layout,
    steering: Steering,
    order_id: str,
) -> None:
    order = SteeringOrder(
        id=order_id,
        topology_id=topology_id,
        planned_at=link.clock.time(),
        workers=layout,
        **{name: getattr(steering, name) for name in Steering.model_fields},
    )
    link.store.publish_steering(lease, order)


def await_hooks(link: ClusterLink, topology: Topology, order_id: str | None) -> None:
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
            raise MoveRefusedError(naming_hosts(lagging[0], published_cluster(link.store).hosts))
        link.clock.sleep(_POLL_SECS)


def _lag(track: WorkerSamples | None, order_id: str | None) -> str | None:
    if track is None:
        return "is silent"
    state = track.last.steering
    if (state and state.id) == order_id:
        return None
    return f"says that {state.fault}" if state and state.fault else "has not answered"
