"""The CPU that workers spend outside their executors, to send and receive tuples.

Below its peak, Storm sends tuples as they come, and much of the cost lies in waking threads.
The more a worker receives, the more tuples each wake-up takes along. So half the traffic is not
half the CPU.
"""

import numpy as np

from hgp_storm.model import Topology
from hgp_storm.planning.arrays import Floats
from hgp_storm.planning.traffic import Places, Traffic
from hgp_storm.settings import PlanningSettings

# Both were measured on Storm 2.8: see docs/advice.md.
_MOST_WAKE_UPS_A_SEC = 1000.0
_IDLE_WORKER_CORES = 0.02


def arrivals(traffic: Traffic, places: Places) -> Floats:
    """By worker, the tuples and acks a second that come from other workers."""
    count = int(places.worker.max()) + 1
    between = np.zeros((count, count))
    for stream in traffic.streams:
        between += stream.between(places.worker, count)
    np.fill_diagonal(between, 0)
    return between.sum(axis=0)


def cores_saved(
    topology: Topology, now: Floats, planned: Floats, settings: PlanningSettings
) -> float:
    """Given the arrivals in both layouts. The price of a wake-up is the topology's own."""
    assert topology.measurement
    spent = topology.measurement.transport_cores
    tuple_secs = secs_for_a_tuple(topology, now.sum(), settings)
    saved = tuple_secs * (now.sum() - planned.sum()) + _IDLE_WORKER_CORES * (
        len(now) - len(planned)
    )
    if spent is not None and now.any():
        waking = max(spent - tuple_secs * now.sum() - _IDLE_WORKER_CORES * len(now), 0.0)
        saved += waking * (1 - _wake_ups(planned) / _wake_ups(now))
    return float(saved)


def secs_for_a_tuple(topology: Topology, leaving_rate: float, settings: PlanningSettings) -> float:
    """For one that leaves its worker in a full batch, as it does near the peak."""
    assert topology.measurement
    secs, spent = settings.crossing_cpu_ns / 1e9, topology.measurement.transport_cores
    return min(secs, spent / leaving_rate) if spent is not None and leaving_rate else secs


def _wake_ups(rates: Floats) -> float:
    return float((rates / (1 + rates / _MOST_WAKE_UPS_A_SEC)).sum())
