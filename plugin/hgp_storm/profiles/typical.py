"""Which windows a profile learns from. A burst of any other would be its peak for a week."""

import math
from collections.abc import Iterable

from hgp_storm.model import ACKER, Measurement, Move, Topology
from hgp_storm.model.topology import ACK_INIT_STREAM, ACK_STREAM

# If fewer of the spouts' tuples are completed, much of what the spouts emit are replays.
_LEAST_COMPLETED = 0.5


def is_typical(topology: Topology, at: float, moves: Iterable[Move], warmup_secs: float) -> bool:
    """Of the window that ended `at`. A new worker compiles its code, and catches up on a pause."""
    measured = topology.measurement
    if measured is None or measured.health.stuck or _replays(measured):
        return False
    ends = (move.finished_at or math.inf for move in moves if move.topology_id == topology.id)
    if max(ends, default=-math.inf) > at - measured.seconds:
        return False
    return (measured.youngest_worker_secs or math.inf) - measured.seconds >= warmup_secs


def _replays(measured: Measurement) -> bool:
    begun = sum(sum(flow.rates) for flow in measured.flows if flow.stream.name == ACK_INIT_STREAM)
    answers = (flow for flow in measured.flows if flow.stream.source == ACKER)
    completed = sum(sum(flow.rates) for flow in answers if flow.stream.name == ACK_STREAM)
    return completed < _LEAST_COMPLETED * begun
