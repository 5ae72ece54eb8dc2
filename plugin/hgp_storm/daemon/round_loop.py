"""Observe, plan, decide. Every daemon does this, leader or not, and it changes nothing."""

import gc
import logging
from collections.abc import Iterator
from contextlib import contextmanager

from hgp_storm.daemon.errors import surviving
from hgp_storm.daemon.shared_state import SharedState
from hgp_storm.daemon.stay_reasons import StayReasons
from hgp_storm.deciding import Decider
from hgp_storm.internal_errors import INTERNAL_ERROR
from hgp_storm.link import ClusterLink
from hgp_storm.model import Decision, Reason, Round, Snapshot
from hgp_storm.pinning.publishing import repin
from hgp_storm.planning import make_plan

_RETRY_SECS = 2.0
_OBJECTS_BETWEEN_COLLECTIONS = 2_000_000

log = logging.getLogger(__name__)


@contextmanager
def _collecting_afterwards() -> Iterator[None]:
    """A large cluster's samples are a million objects without a cycle among them.

    Python's collector would search them again and again, for a third of the round's time.
    """
    usual = gc.get_threshold()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


class RoundLoop:
    def __init__(self, link: ClusterLink, shared: SharedState) -> None:
        self._link = link
        self._shared = shared
        self._observer = link.observer()
        self._decider = Decider(link.settings)
        self._has_evidence = False
        self._stay_reasons = StayReasons()

    def run(self) -> None:
        while True:
            with surviving(self._shared, lambda problem: self._shared.update(problem=problem)):
                self.run_once()
            if self._shared.state.problem:
                self._link.clock.sleep(_RETRY_SECS)

    @_collecting_afterwards()
    def run_once(self) -> Round:
        self._follow_settings()
        link, clock = self._link, self._link.clock
        if not self._has_evidence and (saved := link.store.evidence()):
            self._decider.evidence.restore(saved, clock.time())
        self._has_evidence = True
        bad_samples = self._observer.bad_samples
        snapshot = self._observer.watch(link.settings.daemon.window_secs)
        self._shared.count_errors("sample", self._observer.bad_samples - bad_samples)
        began = clock.monotonic()
        capped = self._shared.state.authority != "on-rebalance"
        if not capped:
            snapshot = _with_steering_barred(snapshot)
        pinned, held_back = None, self._decider.held_back
        if any(node.hardware for node in snapshot.nodes):
            pinned = repin(snapshot, link.store.core_plans(), link.settings, clock.time())
        plan = make_plan(
            snapshot,
            link.settings,
            capped=capped,
            held_back=held_back,
            pinned=pinned,
            explain=self._stay_reasons.due,
        )
        plan = self._stay_reasons.added_to(plan)
        solve_secs = clock.monotonic() - began
        # In this order, a move that ends meanwhile is in at least one of the two.
        moving = next(iter(link.store.unfinished_moves()), None)
        history = tuple(link.store.history())
        decisions = self._decider.decide(
            snapshot,
            plan,
            history=history,
            now=clock.time(),
            paused=link.store.pause() is not None,
            moving=moving,
            authority=self._shared.state.authority,
        )
        failed = sum(INTERNAL_ERROR in decision.sentence for decision in decisions)
        self._shared.count_errors("internal", failed)
        if not self._shared.state.leader:
            decisions = tuple(_left_to_the_leader(d) if d.moves else d for d in decisions)
        for decision in decisions:
            log.info("%s: %s [%s]", decision.topology_name, decision.sentence, decision.reason)
        latest = Round(
            snapshot, plan, decisions, solve_secs, pinned, self._decider.evidence.saved()
        )
        self._shared.update(history=history, steerings=tuple(link.store.steering_history()))
        self._shared.publish_round(latest, link.settings)
        return latest

    def _follow_settings(self) -> None:
        link = self._shared.with_latest_settings(self._link)
        if link is self._link:
            return
        self._link, self._observer = link, link.observer()
        self._decider.adopt(link.settings)
        self._stay_reasons = StayReasons()
        self._shared.update(window_secs=link.settings.daemon.window_secs)


def _with_steering_barred(snapshot: Snapshot) -> Snapshot:
    bar = {"steering_barred": "this daemon acts only on a rebalance"}
    topologies = tuple(topology.model_copy(update=bar) for topology in snapshot.topologies)
    return snapshot.model_copy(update={"topologies": topologies})


def _left_to_the_leader(decision: Decision) -> Decision:
    sentence = "A move would pay, but this daemon stands by and leaves that to the leader."
    return decision.model_copy(update={"reason": Reason.STANDBY, "sentence": sentence})
