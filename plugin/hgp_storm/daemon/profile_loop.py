"""Storing what each round has shown, so that it outlives the topologies and this daemon."""

import math

from hgp_storm.daemon.errors import surviving
from hgp_storm.daemon.shared_state import SharedState
from hgp_storm.internal_errors import InternalErrors
from hgp_storm.link import ClusterLink
from hgp_storm.model import Round, Snapshot, Topology
from hgp_storm.profiles.learning import expired, learn
from hgp_storm.profiles.typical import is_typical
from hgp_storm.store import Lease

_TICK_SECS = 0.5
_EXPIRY_PERIOD_SECS = 3600.0


class ProfileLoop:
    def __init__(self, link: ClusterLink, shared: SharedState) -> None:
        self._link = link
        self._shared = shared
        self._stored: Round | None = None
        self._expired_at = -math.inf

    def run(self) -> None:
        while True:
            with surviving(self._shared):
                self.tick()
            self._link.clock.sleep(_TICK_SECS)

    def tick(self) -> None:
        self._link = self._shared.with_latest_settings(self._link)
        lease, latest = self._shared.leadership, self._shared.state.latest
        if lease is None or latest is None or latest is self._stored:
            return
        self._stored = latest
        if latest.evidence:
            self._link.store.save_evidence(lease, latest.evidence)
        errors, orders = InternalErrors(), self._link.store.steering_orders()
        for topology in self._typical(latest.snapshot):
            # Read just before the write, since `hgp profile` may load or forget one at any time.
            earlier = self._link.store.profiles([topology.name]).get(topology.name)
            with errors.caught(topology):
                order = orders.get(topology.id)
                steering = order.steering if order and order.suits(topology.workers) else None
                profile = learn(earlier, topology, latest.snapshot.taken_at, steering)
            if topology.id not in errors:
                self._link.store.save_profile(profile, lease)
        self._shared.count_errors("internal", len(errors))
        self._expire(lease)

    def _typical(self, snapshot: Snapshot) -> list[Topology]:
        # In this order, a move that ends meanwhile is in at least one of the two.
        moves = (*self._link.store.unfinished_moves(), *self._link.store.history())
        warmup_secs = self._link.settings.moving.warmup_secs
        return [
            t for t in snapshot.topologies if is_typical(t, snapshot.taken_at, moves, warmup_secs)
        ]

    def _expire(self, lease: Lease) -> None:
        store, clock = self._link.store, self._link.clock
        if clock.monotonic() > self._expired_at + _EXPIRY_PERIOD_SECS:
            stored_at = {name: profile.stored_at for name, profile in store.profiles().items()}
            for name in expired(stored_at, clock.time()):
                store.forget_profile(name, lease)
            self._expired_at = clock.monotonic()
