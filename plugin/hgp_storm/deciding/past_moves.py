"""What the history of moves says about one submission of a topology."""

from collections import Counter
from collections.abc import Sequence
from itertools import takewhile

from hgp_storm.model import Layout, Move, Outcome, Topology
from hgp_storm.settings import DecidingSettings

MEMORY_SECS = 24 * 3600.0


class PastMoves:
    def __init__(self, topology: Topology, history: Sequence[Move]) -> None:
        self._topology = topology
        own = (m for m in history if m.topology_id == topology.id and m.kind != "placement")
        self._moves = sorted(own, key=_ended)
        self._undone = {move.undoes for move in self._moves if move.kind == "rollback"}

    def cooled_at(self, settings: DecidingSettings) -> float | None:
        """When the cool-down ends, if there was a move."""
        if not self._moves:
            return None
        backoff_secs = 0.0
        if failures := len(self.failures()):
            backoff_secs = min(settings.backoff_secs * 2 ** min(failures - 1, 30), MEMORY_SECS)
        return _ended(self._moves[-1]) + settings.cooldown_secs + backoff_secs

    def failures(self) -> list[Move]:
        """The latest moves in a row that were given up or undone."""
        own = (m for m in self._moves if m.kind == "move")
        return list(takewhile(self._failed, reversed(list(own))))

    def recent_moves(self, now: float) -> int:
        """Drains do not count, nor moves from before its owner changed its size."""
        executors = len(self._topology.executors)
        return sum(
            move.kind == "move"
            and not move.drains
            and move.requested_workers == self._topology.requested_workers
            and sum(len(worker.executors) for worker in move.after) == executors
            and move.outcome is Outcome.MOVED
            and now - _ended(move) < MEMORY_SECS
            for move in self._moves
        )

    def rolled_back(self, layout: Layout) -> Move | None:
        """The move that tried this layout and was undone."""
        undone = [m for m in self._moves if self._bad(m)]
        component = {e.first_task: e.component for e in self._topology.executors}
        return next((move for move in undone if _repeats(layout, move, component)), None)

    def _bad(self, move: Move) -> bool:
        return move.outcome in (Outcome.ROLLED_BACK, Outcome.FAILED) or move.id in self._undone

    def _failed(self, move: Move) -> bool:
        return move.outcome is Outcome.ABANDONED or self._bad(move)


def _ended(move: Move) -> float:
    return move.started_at if move.finished_at is None else move.finished_at


def _repeats(layout: Layout, move: Move, component: dict[int, str]) -> bool:
    """Other ports, or other executors of the same components, do not make a layout new.

    Nor do other nodes, unless the nodes were all that the move changed.
    """

    def mixes(workers: Layout, *, by_node: bool) -> Counter[tuple[str, ...]]:
        return Counter(
            (w.supervisor * by_node, *sorted(component.get(task, "") for task in w.executors))
            for w in workers
        )

    by_node = mixes(move.after, by_node=False) == mixes(move.before, by_node=False)
    return mixes(layout, by_node=by_node) == mixes(move.after, by_node=by_node)
