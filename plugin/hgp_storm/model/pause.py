"""How long a move will pause a topology."""

from collections.abc import Iterable
from statistics import median
from typing import NamedTuple

from hgp_storm.model.move import Move
from hgp_storm.model.topology import Layout, Topology, by_slot, missing_from

_MOVES_REMEMBERED = 5


class _Waits(NamedTuple):
    """With Storm's default timers, for a topology whose moves have not been timed."""

    usual_secs: float
    reuse_secs: float
    """More, if a worker restarts on a port that the topology uses."""


_PRESENT_JAR = _Waits(7.0, 4.0)
_OLDER_JAR = _Waits(25.0, 15.0)
_NO_HOOK = _Waits(55.0, 32.0)


def expected_pause_secs(topology: Topology, after: Layout) -> float:
    usual_secs = topology.usual_pause_secs or _waits(topology).usual_secs
    return usual_secs + _reuse_secs(topology, topology.workers, after)


def usual_pause_secs(topology: Topology, history: Iterable[Move]) -> float | None:
    """Of the latest moves under its name, had their workers all gone to free ports."""
    pauses = [
        max(move.pause_secs - _reuse_secs(topology, move.before, move.after), 1.0)
        for move in history
        if move.topology_name == topology.name and move.kind != "hook"
        if move.succeeded and move.step_secs and move.pause_secs
    ]
    return median(pauses[-_MOVES_REMEMBERED:]) if pauses else None


def _reuse_secs(topology: Topology, before: Layout, after: Layout) -> float:
    in_use = by_slot(before)
    reuses = any(worker.slot in in_use for worker in missing_from(before, after))
    return _waits(topology).reuse_secs * reuses


def _waits(topology: Topology) -> _Waits:
    if not topology.hooked:
        return _NO_HOOK
    measured = topology.measurement
    return _OLDER_JAR if measured and not measured.steerable else _PRESENT_JAR
