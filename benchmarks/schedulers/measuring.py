"""Reading the arms, in turns."""

import time
from collections.abc import Sequence
from statistics import fmean, geometric_mean

import psutil

from benchmarks.schedulers.arms import Arm
from benchmarks.schedulers.meter import Counts
from benchmarks.schedulers.results import Reading
from benchmarks.schedulers.usage import UsageReader
from hgp_storm.local import ClusterError

# A window in which other programs used more than this is taken again, but not for ever.
_MOST_FOREIGN_CORES = 0.1
_MOST_TAKES = 5
_SETTLING_SECS = 0.3


class Gauge:
    """`fan_outs` gives, by topology, the sends that one tuple from a spout leads to.

    Throughput is worked out from all sends. At the spouts or the last bolts alone, it would swing
    with every queue between them.
    """

    def __init__(self, arm: Arm, fan_outs: Sequence[float]) -> None:
        self._arm, self._fan_outs = arm, fan_outs
        self._usage = UsageReader(arm.cluster.folder)
        self._workers = arm.cluster.workers()

    def read_in_turn(self, seconds: float) -> Reading:
        with self._arm.turn():
            time.sleep(_SETTLING_SECS)
            for _ in range(_MOST_TAKES):
                if not (reading := self.read(seconds)).disturbed:
                    break
        return reading

    def read(self, seconds: float) -> Reading:
        began, before = time.monotonic(), self._usage.read()
        counts = count(self._arm, seconds)
        elapsed, after = time.monotonic() - began, self._usage.read()
        if dead := [worker for worker in self._workers if not psutil.pid_exists(worker.pid)]:
            raise ClusterError(f"In {self._arm.name}, the worker on port {dead[0].port} died.")
        return Reading(
            throughput=geometric_mean(
                max(each.sent, 1) / each.seconds / fan_out
                for each, fan_out in zip(counts, self._fan_outs, strict=True)
            ),
            cores=(after.worker_secs - before.worker_secs) / elapsed,
            p50_ms=_latency_ms(counts, 0.5),
            p99_ms=_latency_ms(counts, 0.99),
            crossing_tuples=sum(each.crossed / each.seconds for each in counts),
            crossing_bytes=(after.sent_bytes - before.sent_bytes) / elapsed,
            crossing_share=sum(c.crossed for c in counts) / max(sum(c.sent for c in counts), 1),
            disturbed=after.foreign_secs - before.foreign_secs > _MOST_FOREIGN_CORES * elapsed,
        )


def alternate(gauges: list[Gauge], repeats: int, seconds: float, turns: int) -> list[list[Reading]]:
    """By gauge, a reading for each repeat, pooled from that many shorter turns.

    A shared machine's speed can halve from one second to the next, so the turns are short, and
    every other round goes backwards.
    """
    taken: dict[Gauge, list[Reading]] = {gauge: [] for gauge in gauges}
    for number in range(repeats * turns):
        for gauge in gauges[:: -1 if number % 2 else 1]:
            taken[gauge].append(gauge.read_in_turn(seconds / turns))
    return [
        [_pooled(readings[start : start + turns]) for start in range(0, len(readings), turns)]
        for readings in taken.values()
    ]


def count(arm: Arm, seconds: float) -> list[Counts]:
    before = [meter.read() for meter in arm.meters]
    time.sleep(seconds)
    return [meter.read() - first for meter, first in zip(arm.meters, before, strict=True)]


def _pooled(readings: list[Reading]) -> Reading:
    columns = {name: [getattr(each, name) for each in readings] for name in Reading.model_fields}
    means = {name: None if None in values else fmean(values) for name, values in columns.items()}
    return Reading.model_validate(means | {"disturbed": any(columns["disturbed"])})


def _latency_ms(counts: list[Counts], quantile: float) -> float | None:
    known = [latency for each in counts if (latency := each.latency_ms(quantile))]
    return geometric_mean(known) if known else None
