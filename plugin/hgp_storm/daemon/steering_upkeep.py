"""What the leading daemon does about acks after each round. It never waits for a worker."""

import logging

from hgp_storm.link import Link
from hgp_storm.model import Proposal, Round, Steering, Topology
from hgp_storm.model.conf import STEER_ACKS, allows_steering
from hgp_storm.model.steering import WORTH_STEERING
from hgp_storm.model.steering_change import SteeringChange, SteeringOutcome
from hgp_storm.model.topology import executor_sets
from hgp_storm.moving.narration import narrate_steering
from hgp_storm.moving.steering.steerer import Steerer
from hgp_storm.store import Lease
from hgp_storm.store.documents import SteeringOrder

log = logging.getLogger(__name__)


class SteeringUpkeep:
    def __init__(self, link: Link, lease: Lease, latest: Round) -> None:
        self._link = link
        self._lease = lease
        self._latest = latest
        self._steerer = Steerer(link, lease, _tell)
        self._orders = link.store.steering_orders()
        self._changes = {change.topology_id: change for change in link.store.steering_history()}

    def run(self) -> set[str]:
        """Returns the ids of the topologies that this round's plan no longer describes."""
        link, snapshot = self._link, self._latest.snapshot
        if self._orders:
            for ended in self._orders.keys() - {each.id for each in link.nimbus.topologies()}:
                link.store.withdraw_steering(self._lease, ended)
        unverified = [change for change in link.store.steering_history() if change.outcome is None]
        for change in unverified:
            self._steerer.judge(change, snapshot, link.settings.daemon.window_secs)
        changing = {change.topology_id for change in unverified}
        for proposal in self._latest.plan.proposals:
            topology = snapshot.topology(proposal.topology_id)
            if topology and topology.id not in changing and self._keep_up(topology, proposal):
                changing.add(topology.id)
        return changing

    def _keep_up(self, topology: Topology, proposal: Proposal) -> bool:
        """Whether its steering has changed, now or since the window began."""
        change, order = self._changes.get(topology.id), self._orders.get(topology.id)
        window_began = self._latest.snapshot.taken_at - self._link.settings.daemon.window_secs
        if change and change.started_at > window_began:
            return True
        if topology.steered and not allows_steering(topology):
            self._steerer.stop(topology, f"its owner set {STEER_ACKS}", SteeringOutcome.OPTED_OUT)
        elif topology.steered and change and change.leaves_it_to_storm:
            # Whoever ended it died between the record and the order.
            self._link.store.withdraw_steering(self._lease, topology.id)
        elif proposal.steering is None or (order and order.planned_at > window_began):
            return False
        elif reason := _why_steer(topology, proposal, proposal.steering, order):
            self._steerer.begin(self._latest.snapshot, topology, proposal.steering, reason)
        else:
            return False
        return True


def _why_steer(
    topology: Topology, proposal: Proposal, steering: Steering, order: SteeringOrder | None
) -> str | None:
    if not topology.steered:
        return "it has opted in" if topology.managed and proposal.steers else None
    if order is None:
        return "its shares were unreadable"
    if executor_sets(order.workers) != executor_sets(proposal.before):
        return "its layout has changed"
    if steering.gain_left >= WORTH_STEERING and steering.differs_from(order):
        return "its traffic has changed"
    return None


def _tell(change: SteeringChange) -> None:
    log.info("%s: %s", change.topology_name, narrate_steering(change))
