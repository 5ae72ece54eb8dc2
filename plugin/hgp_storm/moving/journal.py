"""The record of a move in progress, and the bounded history of finished ones."""

import contextlib
from collections.abc import Callable, Collection, Sequence
from typing import Any

from hgp_storm.link import Link
from hgp_storm.model import Move, Outcome, Step
from hgp_storm.store import Lease

Listener = Callable[[Move], None]


class Journal:
    def __init__(self, link: Link, lease: Lease, listener: Listener) -> None:
        self._link = link
        self._lease = lease
        self._listener = listener

    def enter(self, move: Move, step: Step, **changes: Any) -> Move:
        now = self._link.clock.time()
        move = move.model_copy(update={"step": step, "step_started_at": now, **changes})
        self._link.store.record_move(self._lease, move)
        self._tell(move)
        return move

    def archive(self, move: Move, outcome: Outcome, **changes: Any) -> Move:
        now = self._link.clock.time()
        move = move.model_copy(update={"outcome": outcome, "finished_at": now, **changes})
        self._link.store.archive_move(self._lease, move)
        self._tell(move)
        return move

    def close(self, move: Move, outcome: Outcome, **changes: Any) -> Move:
        store = self._link.store
        store.withdraw_order(self._lease, move.topology_id)
        history = store.history()
        if outcome is Outcome.MOVED:
            for undone in (earlier for earlier in history if earlier.id == move.undoes):
                rolled_back = undone.model_copy(update={"outcome": Outcome.ROLLED_BACK})
                store.archive_move(self._lease, rolled_back)
        cluster = store.cluster()
        running = {topology.name for topology in cluster.topologies} if cluster else set()
        for old in expendable(history, self._link.settings.daemon.history_limit - 1, running):
            store.forget_move(self._lease, old)
        move = self.archive(move, outcome, **changes)
        store.clear_move(self._lease, move.topology_id)
        return move

    def _tell(self, move: Move) -> None:
        # A closed pipe or terminal must not leave a topology paused. On one, rich exits.
        with contextlib.suppress(OSError, SystemExit):
            self._listener(move)


def expendable(history: Sequence[Move], keep: int, running: Collection[str]) -> list[Move]:
    """The entries past `keep`. Those that still bar a layout or hold a cool-down go last."""
    latest = {move.topology_name: move.id for move in history}

    def still_matters(move: Move) -> bool:
        barring = move.outcome in (Outcome.ROLLED_BACK, Outcome.FAILED)
        return move.topology_name in running and (barring or latest[move.topology_name] == move.id)

    return sorted(history, key=still_matters)[: max(0, len(history) - keep)]
