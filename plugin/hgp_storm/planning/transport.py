"""The CPU that workers spend outside their executors, to send and receive tuples.

Below its peak, Storm sends tuples as they come, and the cost lies in waking threads. The more a
worker receives, the more tuples each wake-up takes along. So half the traffic is not half the CPU.
"""

import numpy as np

from hgp_storm.model import Topology
from hgp_storm.planning.arrays import Floats
from hgp_storm.planning.traffic import Places, Traffic
from hgp_storm.settings import PlanningSettings

# Both were measured on Storm 2.8: see docs/advice.md.
_MOST_WAKE_UPS_A_SEC = 2000.0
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
    spent, fewer_workers = topology.measurement.transport_cores, len(now) - len(planned)
    if spent is None or not now.any():
        saved = (now.sum() - planned.sum()) * settings.crossing_cpu_ns / 1e9
    else:
        working = max(spent - _IDLE_WORKER_CORES * len(now), 0.0)
        saved = working * (1 - _wake_ups(planned) / _wake_ups(now))
    return float(saved + _IDLE_WORKER_CORES * fewer_workers)


def _wake_ups(rates: Floats) -> float:
    return float((rates / (1 + rates / _MOST_WAKE_UPS_A_SEC)).sum())
