"""What the leading daemon does about acks after each round. It never waits for a worker."""

import logging

from hgp_storm.link import ClusterLink
from hgp_storm.model import ACKER, Proposal, Round, Steering, Topology
from hgp_storm.model.conf import STEER_ACKS, allows_steering
from hgp_storm.model.steering import WORTH_STEERING
from hgp_storm.model.steering_change import SteeringChange, SteeringOutcome
from hgp_storm.moving.narration import narrate_steering
from hgp_storm.moving.steering.steerer import Steerer
from hgp_storm.store import Lease

log = logging.getLogger(__name__)


class SteeringUpkeep:
    def __init__(self, link: ClusterLink, lease: Lease, latest: Round) -> None:
        self._link = link
        self._lease = lease
        self._latest = latest
        self._steerer = Steerer(link, lease, _tell)
        self._orders = link.store.steering_orders()
        self._changes = {change.topology_id: change for change in link.store.steering_history()}

    def run(self, *, may_steer: bool) -> set[str]:
        """Returns the ids of the topologies that this round's plan no longer describes.

        Shares that are in force are judged even where no new ones may be sent.
        """
        link, snapshot = self._link, self._latest.snapshot
        if self._orders:
            for ended in self._orders.keys() - {each.id for each in link.nimbus.topologies()}:
                link.store.withdraw_steering(self._lease, ended)
        changing = {key for key, change in self._changes.items() if change.outcome is None}
        for key in changing:
            self._steerer.judge(self._changes[key], snapshot, link.settings.daemon.window_secs)
        for proposal in self._latest.plan.proposals if may_steer else ():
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
        elif reason := self._why_steer(topology, proposal, proposal.steering):
            self._steerer.begin(self._latest.snapshot, topology, proposal.steering, reason)
        else:
            return False
        return True

    def _why_steer(self, topology: Topology, proposal: Proposal, steering: Steering) -> str | None:
        order = self._orders.get(topology.id)
        if not topology.steered:
            return "it has opted in" if topology.managed and proposal.steers else None
        if order is None:
            return "its shares were unreadable"
        if not order.suits(proposal.before):
            return "its layout has changed"
        # A move sends shares of its own, and would never come if it waited for each renewal.
        moves = any(
            each.moves for each in self._latest.decisions if each.topology_id == topology.id
        )
        if moves or not steering.differs_from(order):
            return None
        if _busiest_acker_cores(topology) > self._link.settings.planning.ceiling:
            return "an acker is past the ceiling"
        return "its traffic has changed" if steering.gain_left >= WORTH_STEERING else None


def _busiest_acker_cores(topology: Topology) -> float:
    assert topology.measurement
    cpu = topology.measurement.cpu
    return max(cpu[each.first_task] for each in topology.executors if each.component == ACKER)


def _tell(change: SteeringChange) -> None:
    log.info("%s: %s", change.topology_name, narrate_steering(change))
