"""Reading one arm during its turn."""

import os
import time
from statistics import geometric_mean

from benchmarks.schedulers.arms import Arm, wait_until
from benchmarks.schedulers.meter import Counts, Meter
from benchmarks.schedulers.results import Reading
from benchmarks.schedulers.usage import Accountant

# A window in which other programs used more than this is taken again, but not for ever.
_MOST_FOREIGN_CORES = 0.1
_RETAKES = 5
_SETTLING_SECS = 0.4
_DRAINED_WITHIN = 2
# A shuffle that has spilled comes back by one scope a second.
_NARROWING_SECS = 2.5
_SHARES_OF_PEAK = (0.2, 0.1, 0.05, 0.025, 0.0125)
_MOST_BUSY = 0.6


def read(arm: Arm, seconds: float) -> Reading:
    """Gives the arm a turn."""
    accountant = Accountant(arm.cluster.folder)
    with arm.turn():
        time.sleep(_SETTLING_SECS)
        for _ in range(_RETAKES):
            if not (reading := _read_once(arm, accountant, seconds)).disturbed:
                break
    return reading


def find_rates(arm: Arm, seconds: float) -> list[float]:
    """Sets each topology's fixed rate: the first share of its peak that leaves the machine room.

    Far below its peak a topology can still use every core, since it then sends its tuples singly.
    Latency would tell of the wait for a core, and every arm's CPU would be the same.
    """
    accountant, peaks = Accountant(arm.cluster.folder), _find_peaks(arm, seconds)
    most_cores = _MOST_BUSY * len(os.sched_getaffinity(0))
    for share in _SHARES_OF_PEAK:
        rates = [share * peak for peak in peaks]
        pace(arm, rates)
        if _read_once(arm, accountant, seconds / 2).cores <= most_cores:
            break
    return rates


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


def _find_peaks(arm: Arm, seconds: float) -> list[float]:
    """The tuples a second that each topology takes from its spouts, once its queues are full."""
    saturate(arm, seconds)
    peaks = [counts.arrived / counts.seconds for counts in _count(arm, seconds)]
    _drain(arm)
    totals = [meter.read() for meter in arm.meters]
    return [peak * all_.emitted / all_.arrived for peak, all_ in zip(peaks, totals, strict=True)]


def _drain(arm: Arm) -> None:
    """Until the spouts emit again, and little more is sent than their trickle accounts for."""

    def is_drained(lately: Counts, meter: Meter) -> bool:
        ever = meter.read()
        return lately.sent * ever.emitted < _DRAINED_WITHIN * ever.sent * lately.emitted

    for meter in arm.meters:
        meter.trickle()
    wait_until(lambda: all(map(is_drained, _count(arm, 0.3), arm.meters)), "empty queues")


def _count(arm: Arm, seconds: float) -> list[Counts]:
    before = [meter.read() for meter in arm.meters]
    time.sleep(seconds)
    return [meter.read() - first for meter, first in zip(arm.meters, before, strict=True)]


def _read_once(arm: Arm, accountant: Accountant, seconds: float) -> Reading:
    began, before = time.monotonic(), accountant.read()
    counts = _count(arm, seconds)
    elapsed, after = time.monotonic() - began, accountant.read()
    return Reading(
        throughput=geometric_mean(max(each.arrived, 1) / each.seconds for each in counts),
        cores=(after.worker_secs - before.worker_secs) / elapsed,
        p50_ms=_latency_ms(counts, 0.5),
        p99_ms=_latency_ms(counts, 0.99),
        crossing_tuples=sum(each.crossed / each.seconds for each in counts),
        crossing_bytes=(after.sent_bytes - before.sent_bytes) / elapsed,
        crossing_share=sum(c.crossed for c in counts) / max(sum(c.sent for c in counts), 1),
        disturbed=after.foreign_secs - before.foreign_secs > _MOST_FOREIGN_CORES * elapsed,
    )


def _latency_ms(counts: list[Counts], quantile: float) -> float | None:
    known = [latency for each in counts if (latency := each.latency_ms(quantile))]
    return geometric_mean(known) if known else None
