"""The steps of a move, from the pause to the resumption.

Each step can be begun again by another process, from the move's record alone.
"""

import contextlib
from collections.abc import Callable

from hgp_storm.clock import Stopped
from hgp_storm.errors import FencedError, NimbusError, ZooKeeperError
from hgp_storm.jar import HOOK_CLASS
from hgp_storm.link import Link
from hgp_storm.model import Layout, Move, Outcome, Status, Step, by_slot
from hgp_storm.moving.signs import signs_for
from hgp_storm.nimbus import TopologyGoneError
from hgp_storm.observing import conf
from hgp_storm.observing.observer import published_cluster
from hgp_storm.store import Lease, Order

_POLL_SECS = 0.25
_ORDER_LIFE_SECS = 30.0
# Between a successor's call to activate and the end of its record.
_SUCCESSOR_SECS = 3.0


class GivenUp(Exception):
    """The move cannot go on, and the topology is to be resumed as it is."""

    def __init__(self, outcome: Outcome, detail: str) -> None:
        super().__init__(detail)
        self.outcome = outcome


class TimedOut(Exception):
    """Says what was still awaited."""


class Handover:
    def __init__(self, link: Link, lease: Lease, move: Move) -> None:
        self._link = link
        self._lease = lease
        self._move = move
        self._limits = link.settings.moving
        self._is_paused_by_us = move.step is not Step.PAUSE
        self._resumed_by_others = False

    def pause(self) -> None:
        def pausing() -> str | None:
            if self._steady_status() == "inactive":
                self._is_paused_by_us = True
                return None
            self._require_lease()
            self._link.nimbus.deactivate(self._move.topology_name)
            try:
                self._require_lease()
            except FencedError:
                self._undo_late_pause()
                raise
            return "it is still active"

        try:
            self._await(pausing, self._limits.drain_timeout_secs, interruptible=True)
        except TimedOut as awaited:
            raise GivenUp(Outcome.ABANDONED, f"it could not be paused: {awaited}") from None

    def drain(self) -> None:
        move = self._move
        signs = signs_for(self._link, move.topology_id, self._conf())
        # A rollback must not fail only because the bad layout works off its queues slowly.
        patient = move.kind == "rollback" and not move.forced
        seconds = self._limits.start_timeout_secs if patient else self._limits.drain_timeout_secs
        seconds = max(seconds, signs.least_drain_secs)

        def draining() -> str | None:
            self._require_paused()
            return signs.draining(move.before)

        try:
            self._await(draining, seconds, interruptible=True)
        except TimedOut as awaited:
            if not move.forced:
                detail = f"it did not drain within {seconds:g} s: {awaited}"
                raise GivenUp(Outcome.ABANDONED, detail) from None

    def assign(self) -> None:
        """Raises `GivenUp` only if the layout is sure to stay as it was."""
        self._require_paused()
        if self._move.kind == "hook":
            self._switch_hook()
            return
        life_secs = _ORDER_LIFE_SECS + 3 * published_cluster(self._link.store).round_secs
        order = self._order(life_secs)
        self._link.store.place_order(self._lease, order)
        try:
            self._await(lambda: self._awaited_receipt(order), life_secs, interruptible=True)
        except (TimedOut, Stopped, GivenUp) as cause:
            if self.recall_order():
                return
            if isinstance(cause, TimedOut):
                raise GivenUp(Outcome.ABANDONED, f"the plan was not taken: {cause}") from None
            raise

    def recall_order(self) -> bool:
        """Make sure that nothing more is assigned. Returns whether it is too late for that."""
        move, store = self._move, self._link.store
        if move.kind == "hook":
            switched = conf.has_hook(self._conf()) == (move.undoes is None)
            return switched or self._status() == "rebalancing"
        store.withdraw_order(self._lease, move.topology_id)
        # The scheduler may have read the order already, so let a whole round pass.
        rounds: set[int] = set()

        def passing() -> str | None:
            receipt = store.receipt(move.topology_id)
            rounds.add(published_cluster(store).time_ms)
            if receipt and receipt.order_id == move.id:
                return None
            return None if len(rounds) > 2 else "the scheduler is silent"

        with contextlib.suppress(TimedOut):
            self._await(passing, _ORDER_LIFE_SECS + 3 * published_cluster(store).round_secs)
        receipt = store.receipt(move.topology_id)
        if receipt and receipt.order_id == move.id:
            return receipt.result == "applied"
        running = self._link.nimbus.info(move.topology_id).workers
        return {(port, tasks) for (_, port), tasks in running.items()} != {
            (port, tasks) for (_, port), tasks in by_slot(move.before).items()
        }

    def start(self) -> Layout:
        """Wait until the topology can be resumed without loss, and return its layout.

        That need not be the planned one: the scheduler repairs what a lost supervisor breaks.
        """
        signs = signs_for(self._link, self._move.topology_id, self._conf_after())
        layout: Layout = ()

        def starting() -> str | None:
            nonlocal layout
            status = self._status()
            if status == "active":
                detail = "it was activated before its workers were ready, so tuples may be lost"
                raise GivenUp(Outcome.INTERRUPTED, detail)
            if status == "rebalancing":
                return "it is being rebalanced"
            layout = self._whole_layout()
            return signs.starting(self._move.before, layout) if layout else "a worker is missing"

        self._await(starting, self._limits.start_timeout_secs)
        return layout

    def resume(self) -> None:
        if self._move.was_active:
            self._await(self._activate, self._limits.start_timeout_secs)

    def look_out(self) -> None:
        """While ZooKeeper is away, only Nimbus can tell that a successor has taken over."""
        with contextlib.suppress(NimbusError):
            self._resumed_by_others |= self._is_paused_by_us and self._status() == "active"

    def resume_without_zookeeper(self) -> None:
        """Once others have resumed the topology, a later pause is not ours to end."""
        if self._move.was_active and not self._resumed_by_others:
            with contextlib.suppress(NimbusError):
                self._activate()

    def _activate(self) -> str | None:
        status = self._status()
        if status == "inactive":
            self._link.nimbus.activate(self._move.topology_name)
        return "it is being rebalanced" if status == "rebalancing" else None

    def _undo_late_pause(self) -> None:
        """This process was frozen, and its successor may have resumed the topology already."""
        self._link.clock.sleep_regardless(_SUCCESSOR_SECS)
        unfinished = self._link.store.unfinished_moves()
        if all(move.topology_id != self._move.topology_id for move in unfinished):
            self._activate()

    def _order(self, life_secs: float) -> Order:
        move = self._move
        return Order(
            id=move.id,
            topology_id=move.topology_id,
            when="now",
            expires_ms=round((self._link.clock.time() + life_secs) * 1000),
            requested_workers=move.requested_workers,
            before=move.before,
            after=move.after,
        )

    def _awaited_receipt(self, order: Order) -> str | None:
        receipt = self._link.store.receipt(order.topology_id)
        if receipt is None or receipt.order_id != order.id:
            self._require_paused()
            return "the scheduler has not answered"
        if receipt.result == "refused":
            raise GivenUp(Outcome.ABANDONED, f"the scheduler refused it: {receipt.reason}")
        return None

    def _switch_hook(self) -> None:
        self._require_lease()
        hooks = {conf.HOOKS_KEY: conf.hooks(self._conf_after())}
        self._link.nimbus.rebalance(self._move.topology_name, wait_secs=0, conf=hooks)

    def _conf(self) -> conf.Conf:
        return self._link.nimbus.conf(self._move.topology_id)

    def _conf_after(self) -> conf.Conf:
        now = self._conf()
        if self._move.kind != "hook":
            return now
        hooks = [hook for hook in conf.hooks(now) if hook != HOOK_CLASS]
        return {**now, conf.HOOKS_KEY: hooks if self._move.undoes else [*hooks, HOOK_CLASS]}

    def _whole_layout(self) -> Layout:
        state = published_cluster(self._link.store).topology(self._move.topology_id)
        if state and sum(len(w.executors) for w in state.workers) == len(state.executors):
            return state.workers
        return ()

    def _status(self) -> Status:
        """By id: the name may by now be another topology's."""
        status = self._link.nimbus.status(self._move.topology_id)
        if status is None or status == "killed":
            raise TopologyGoneError(f"{self._move.topology_name} was killed")
        return status

    def _steady_status(self) -> Status:
        status = self._status()
        if status == "rebalancing":
            raise GivenUp(Outcome.INTERRUPTED, "its owner began a rebalance")
        return status

    def _require_paused(self) -> None:
        if self._steady_status() == "active":
            raise GivenUp(Outcome.INTERRUPTED, "someone else activated it")

    def _require_lease(self) -> None:
        """Nimbus knows nothing of the fence, so look at it just before each order."""
        if not self._link.store.move_lock.holds(self._lease):
            raise FencedError("this process has lost the move lock")

    def _await(
        self, awaited: Callable[[], str | None], seconds: float, *, interruptible: bool = False
    ) -> None:
        """Poll until nothing is awaited, riding out Nimbus's and ZooKeeper's absences."""
        clock = self._link.clock
        deadline = clock.monotonic() + seconds
        while True:
            try:
                self._require_lease()
                if (reason := awaited()) is None:
                    return
            except (FencedError, TopologyGoneError):
                raise
            except (NimbusError, ZooKeeperError) as error:
                reason = str(error)
                self.look_out()
            if clock.monotonic() >= deadline:
                raise TimedOut(reason)
            (clock.sleep if interruptible else clock.sleep_regardless)(_POLL_SECS)
