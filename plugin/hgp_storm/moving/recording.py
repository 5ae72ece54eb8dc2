"""The record of a move in progress, and the bounded history of finished ones."""

import contextlib
import math
from collections.abc import Callable, Collection, Sequence

from hgp_storm.link import ClusterLink
from hgp_storm.model import Move, Outcome, Step
from hgp_storm.moving.protocol import takeover_secs, time_limit_secs
from hgp_storm.store import Lease
from hgp_storm.store.unreadable import Unreadable

Listener = Callable[[Move], None]


class MoveRecorder:
    def __init__(self, link: ClusterLink, lease: Lease, listener: Listener) -> None:
        self._link = link
        self._lease = lease
        self._listener = listener

    def enter(self, move: Move, step: Step, *, taken_over: bool = False) -> Move:
        move = self._at(move, step).model_copy(update={"step_taken_over": taken_over})
        self._link.store.record_move(self._lease, move)
        self._tell(move)
        return move

    def replace(self, fault: Unreadable, move: Move | None) -> str:
        """Set an unreadable node aside, with `move` in its place. Returns where it went."""
        return self._link.store.set_aside(self._lease, fault, move and self._at(move, move.step))

    def archive(self, move: Move) -> Move:
        """Put it in the history, and leave its record as it is."""
        now = self._link.clock.time()
        ended = {"outcome": move.outcome or Outcome.MOVED, "finished_at": now}
        move = move.with_step_ended(now).model_copy(update=ended)
        self._link.store.archive_move(self._lease, move)
        self._tell(move)
        return move

    def close(self, move: Move) -> Move:
        store = self._link.store
        store.withdraw_order(self._lease, move.topology_id)
        history = store.history()
        if move.outcome is None:
            for undone in (earlier for earlier in history if earlier.id == move.undoes):
                rolled_back = undone.model_copy(update={"outcome": Outcome.ROLLED_BACK})
                store.archive_move(self._lease, rolled_back)
        trim_history(self._link, self._lease, history)
        move = self.archive(move)
        store.clear_move(self._lease, move.topology_id)
        return move

    def _at(self, move: Move, step: Step) -> Move:
        settings, now = self._link.settings, self._link.clock.time()
        move = move.with_step_ended(now).model_copy(update={"step": step, "step_started_at": now})
        # Nimbus steps in only when this process, and then a standby, have had their chance.
        secs = time_limit_secs(move, settings.moving) + takeover_secs(settings)
        return move.model_copy(update={"resume_after_secs": math.ceil(secs)})

    def _tell(self, move: Move) -> None:
        # A closed pipe or terminal must not leave a topology paused. On one, rich exits.
        with contextlib.suppress(OSError, SystemExit):
            self._listener(move)


def trim_history(link: ClusterLink, lease: Lease, history: Sequence[Move]) -> None:
    """Makes room for one more entry."""
    cluster = link.store.cluster()
    running = {topology.name for topology in cluster.topologies} if cluster else set()
    for old in expendable(history, link.settings.daemon.history_limit - 1, running):
        link.store.forget_move(lease, old)


def expendable(history: Sequence[Move], keep: int, running: Collection[str]) -> list[Move]:
    """The entries past `keep`. Those that still bar a layout or hold a cool-down go last."""
    latest = {move.topology_name: move.id for move in history}

    def still_matters(move: Move) -> bool:
        barring = move.outcome in (Outcome.ROLLED_BACK, Outcome.FAILED)
        return move.topology_name in running and (barring or latest[move.topology_name] == move.id)

    return sorted(history, key=still_matters)[: max(0, len(history) - keep)]
