"""Setting the load on an arm during its turn."""

import os
import time

from benchmarks.schedulers.arms import Arm, wait_until
from benchmarks.schedulers.measuring import Gauge, count

_SHARES_OF_PEAK = (0.2, 0.1, 0.05, 0.025, 0.0125)
_MOST_BUSY = 0.6
# A shuffle that has spilled comes back by one scope a second.
_NARROWING_SECS = 4


def find_load(arm: Arm, seconds: float) -> tuple[list[float], list[float]]:
    """For each topology, its fixed rate, and the sends that one tuple from a spout leads to.

    The rate is the first share of the peak that leaves the machine room. Far below its peak a
    topology can still use every core, since it then sends its tuples singly. Latency would tell
    of the wait for a core, and every arm's CPU would be the same.
    """
    saturate(arm, seconds)
    busy = count(arm, seconds)
    _drain(arm)
    fan_outs = [(ever := meter.read()).sent / ever.emitted for meter in arm.meters]
    peaks = [c.sent / c.seconds / fan_out for c, fan_out in zip(busy, fan_outs, strict=True)]
    gauge, most_cores = Gauge(arm, fan_outs), _MOST_BUSY * len(os.sched_getaffinity(0))
    for share in _SHARES_OF_PEAK:
        pace(arm, rates := [share * peak for peak in peaks])
        if gauge.read(seconds / 2).cores <= most_cores:
            break
    return rates, fan_outs


def saturate(arm: Arm, seconds: float) -> None:
    for meter in arm.meters:
        meter.release()
    time.sleep(seconds)


def calm(arm: Arm, rates: list[float]) -> None:
    """From the peak to the fixed rates."""
    _drain(arm)
    pace(arm, rates)
    time.sleep(_NARROWING_SECS)


def pace(arm: Arm, rates: list[float]) -> None:
    for meter, rate in zip(arm.meters, rates, strict=True):
        meter.pace(rate)


def _drain(arm: Arm) -> None:
    for meter in arm.meters:
        meter.trickle()
    wait_until(lambda: all(meter.is_drained() for meter in arm.meters), "empty queues")
