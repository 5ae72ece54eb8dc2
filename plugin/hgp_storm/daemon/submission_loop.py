"""Giving a first layout to each topology that the scheduler holds. It never waits for a move."""

import logging
import math
import uuid
from dataclasses import dataclass

from hgp_core import InputError, UnsupportedError
from hgp_storm.daemon.errors import surviving
from hgp_storm.daemon.shared_state import SharedState
from hgp_storm.internal_errors import InternalErrors
from hgp_storm.link import ClusterLink
from hgp_storm.model import Move, Outcome, Slot, Snapshot, Topology, by_slot
from hgp_storm.model.steering import WORTH_STEERING
from hgp_storm.model.steering_change import SteeringOutcome
from hgp_storm.moving.changes import order_life_secs
from hgp_storm.moving.narration import narrate
from hgp_storm.moving.recording import trim_history
from hgp_storm.moving.steering.shares import publish_shares
from hgp_storm.moving.steering.steerer import Steerer
from hgp_storm.observing import published_cluster
from hgp_storm.planning.first_layout import FirstLayout, first_layout
from hgp_storm.planning.warm_up import warm_up
from hgp_storm.store import Lease, Order, TopologyState
from hgp_storm.store.documents import Offer

_TICK_SECS = 0.25
_RETRY_SECS = 2.0
# The offer is ephemeral, so it must come back after a lost session.
_REPUBLISH_SECS = 10.0

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Answer:
    held_since_ms: int | None
    topology: Topology
    placement: Move | None
    """None if no layout was found."""


class SubmissionLoop:
    def __init__(self, link: ClusterLink, shared: SharedState) -> None:
        self._link = link
        self._shared = shared
        self._observer = link.observer()
        self._offer: Offer | None = None
        self._offered_at = -math.inf
        self._answers: dict[str, _Answer] = {}

    def run(self) -> None:
        with surviving(self._shared):
            warm_up()
        while True:
            rest_secs = _RETRY_SECS
            with surviving(self._shared):
                self.tick()
                rest_secs = _TICK_SECS
            self._link.clock.sleep(rest_secs)

    def tick(self) -> None:
        self._follow_settings()
        lease, cluster = self._shared.leadership, self._link.store.cluster()
        if lease is None or cluster is None:
            self._offered_at = -math.inf
            return
        for topology_id, answer in list(self._answers.items()):
            state = cluster.topology(topology_id)
            if state is None or state.held_since_ms != answer.held_since_ms:
                self._conclude(lease, answer, state)
                del self._answers[topology_id]
        if self._renew_offer(lease):
            for topology_id in [t.id for t in cluster.topologies if t.held_since_ms is not None]:
                self._answer(lease, topology_id)

    def _follow_settings(self) -> None:
        link = self._shared.with_latest_settings(self._link)
        if link is not self._link:
            self._link, self._observer = link, link.observer()

    def _renew_offer(self, lease: Lease) -> bool:
        """False while hgp is paused, when the scheduler is to hold nothing."""
        store, now = self._link.store, self._link.clock.monotonic()
        if self._shared.state.paused:
            store.withdraw_offer(lease)
            self._offered_at = -math.inf
            return False
        offer = Offer(managed=self._link.settings.managed)
        if offer != self._offer or now > self._offered_at + _REPUBLISH_SECS:
            store.publish_offer(lease, offer)
            if math.isinf(self._offered_at):
                log.info("Topologies that opted in now start in hgp's layout")
            self._offer, self._offered_at = offer, now
        return True

    def _answer(self, lease: Lease, topology_id: str) -> None:
        # Its wait may have run out while others were answered.
        cluster = published_cluster(self._link.store)
        state = cluster.topology(topology_id)
        if state is None or state.held_since_ms is None or topology_id in self._answers:
            return
        link, snapshot = self._link, self._cluster_around(state.id)
        if (topology := snapshot.topology(state.id)) is None:
            return
        found = self._plan(snapshot, topology, state)
        placement = None if isinstance(found, str) else self._placement(topology, found)
        if placement is None:
            log.warning("%s: it gets no first layout: %s", topology.name, found)
        elif placement.steering:
            # First, so that the spouts find their shares as they open.
            publish_shares(link, lease, state.id, placement.after, placement.steering, placement.id)
        order = Order(
            id=placement.id if placement else uuid.uuid4().hex[:12],
            topology_id=state.id,
            when="rebalance",
            expires_ms=round(1000 * (link.clock.time() + order_life_secs(cluster))),
            requested_workers=topology.requested_workers,
            before=(),
            after=placement.after if placement else (),
            declined=found if isinstance(found, str) else None,
        )
        link.store.place_order(lease, order)
        self._answers[state.id] = _Answer(state.held_since_ms, topology, placement)

    def _plan(
        self, snapshot: Snapshot, topology: Topology, state: TopologyState
    ) -> FirstLayout | str:
        """Or the reason why there is no layout."""
        settings, errors = self._link.settings, InternalErrors()
        profile = self._link.store.profiles([topology.name]).get(topology.name)
        if bar := self._steering_bar(topology):
            topology = topology.model_copy(update={"steering_barred": bar})
        with errors.caught(topology):
            try:
                return first_layout(snapshot, topology, profile, state.saved_layout, settings)
            except (InputError, UnsupportedError) as error:
                return str(error)
        self._shared.count_errors("internal")
        return errors[topology.id]

    def _steering_bar(self, topology: Topology) -> str | None:
        """A start has no window to be compared with, so a doubtful case is left to the rounds."""
        if self._shared.state.authority != "apply":
            return "this daemon acts only on a rebalance"
        history = self._link.store.steering_history()
        earlier = [change for change in history if change.topology_name == topology.name]
        ended = earlier and earlier[-1].outcome in (
            SteeringOutcome.UNDONE,
            SteeringOutcome.TURNED_OFF,
        )
        return "its last steering did not stay" if ended else None

    def _placement(self, topology: Topology, found: FirstLayout) -> Move:
        steering = found.steering
        if steering and not topology.steered and steering.gain < WORTH_STEERING:
            steering = None
        return Move(
            id=uuid.uuid4().hex[:12],
            kind="placement",
            topology_id=topology.id,
            topology_name=topology.name,
            requested_workers=topology.requested_workers,
            before=(),
            after=found.layout,
            steering=steering,
            reason="its workers were to start anyway",
            detail=f"from {found.basis}" + ", with its acks steered" * bool(steering),
            actor=self._link.actor,
            started_at=self._link.clock.time(),
        )

    def _conclude(self, lease: Lease, answer: _Answer, state: TopologyState | None) -> None:
        link, topology, placement = self._link, answer.topology, answer.placement
        order = link.store.orders().get(topology.id)
        if order and not order.before:
            link.store.withdraw_order(lease, topology.id)
        if placement is None:
            return
        if state is None or by_slot(state.workers) != by_slot(placement.after):
            log.warning("%s: its first layout came too late, or was refused", topology.name)
            if not topology.steered:
                link.store.withdraw_steering(lease, topology.id)
            return
        if placement.steering:
            Steerer(link, lease, lambda change: None).record_from_start(topology, placement)
        ended = {"outcome": Outcome.MOVED, "finished_at": link.clock.time()}
        trim_history(link, lease, link.store.history())
        link.store.archive_move(lease, placement := placement.model_copy(update=ended))
        self._shared.update(history=tuple(link.store.history()))
        log.info("%s: %s", topology.name, narrate(placement))

    def _cluster_around(self, topology_id: str) -> Snapshot:
        """As it is now, with the latest round's loads, and with what orders are about to take."""
        snapshot, latest = self._observer.look(only=topology_id), self._shared.state.latest
        measured = {t.id: t for t in latest.snapshot.topologies} if latest else {}

        def loaded(topology: Topology) -> Topology:
            answer, earlier = self._answers.get(topology.id), measured.get(topology.id)
            if answer and answer.placement and not topology.workers:
                return topology.model_copy(update={"workers": answer.placement.after})
            if earlier and earlier.executors == topology.executors:
                known = {"measurement": earlier.measurement, "peak": earlier.peak}
                return topology.model_copy(update=known)
            return topology

        moves = (m for m in self._link.store.unfinished_moves() if m.topology_id != topology_id)
        claimed = {worker.slot for move in moves for worker in move.after}
        topologies = tuple(map(loaded, snapshot.topologies))
        return _without_ports(snapshot.model_copy(update={"topologies": topologies}), claimed)


def _without_ports(snapshot: Snapshot, slots: set[Slot]) -> Snapshot:
    nodes = []
    for node in snapshot.nodes:
        supervisors = tuple(
            s.model_copy(update={"ports": tuple(p for p in s.ports if (s.id, p) not in slots)})
            for s in node.supervisors
        )
        nodes.append(node.model_copy(update={"supervisors": supervisors}))
    return snapshot.model_copy(update={"nodes": tuple(nodes)})
