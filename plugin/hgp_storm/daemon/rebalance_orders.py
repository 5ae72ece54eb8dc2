"""Layouts left for the scheduler, to use when an owner restarts the workers anyway."""

import uuid

from hgp_storm.deciding import proposals_for_rebalance
from hgp_storm.link import ClusterLink
from hgp_storm.model import Proposal, Round, by_slot
from hgp_storm.store import Lease, Order

# An order outlives a restart of the daemon, but not its removal.
_LIFE_WINDOWS = 10
_MIN_LIFE_SECS = 600.0


class RebalanceOrders:
    def __init__(self, link: ClusterLink, lease: Lease, latest: Round) -> None:
        self._link = link
        self._lease = lease
        self._latest = latest

    def refresh(self, *, withdraw_all: bool) -> None:
        store, latest = self._link.store, self._latest
        wanted = () if withdraw_all else proposals_for_rebalance(latest.plan, latest.decisions)
        orders = store.orders()
        for proposal in wanted:
            order = self._order(proposal)
            if not self._serves(orders.pop(proposal.topology_id, None), order):
                store.place_order(self._lease, order)
        for topology_id, order in orders.items():
            if not order.before and order.expires_ms > 1000 * self._link.clock.time():
                continue  # a first layout, which `SubmissionLoop` sees to
            topology = latest.snapshot.topology(topology_id)
            # A rebalance leaves a topology unmeasured, just when its order is needed.
            awaited = topology and topology.managed and topology.measurement is None
            if withdraw_all or not awaited or order.when == "now":
                store.withdraw_order(self._lease, topology_id)

    def _order(self, proposal: Proposal) -> Order:
        return Order(
            id=uuid.uuid4().hex[:12],
            topology_id=proposal.topology_id,
            when="rebalance",
            expires_ms=round(self._link.clock.time() * 1000) + self._life_ms(),
            requested_workers=proposal.requested_workers,
            before=proposal.before,
            after=proposal.after,
        )

    def _serves(self, placed: Order | None, wanted: Order) -> bool:
        if placed is None or placed.expires_ms < wanted.expires_ms - self._life_ms() / 2:
            return False
        receipt = self._link.store.receipt(placed.topology_id)
        return (
            placed.when == "rebalance"
            and not (receipt and receipt.order_id == placed.id)
            and placed.requested_workers == wanted.requested_workers
            and by_slot(placed.before) == by_slot(wanted.before)
            and by_slot(placed.after) == by_slot(wanted.after)
        )

    def _life_ms(self) -> int:
        windows_secs = _LIFE_WINDOWS * self._link.settings.daemon.window_secs
        return round(1000 * max(_MIN_LIFE_SECS, windows_secs))
