"""From the samples of the probe's workers to the CPU that a tuple takes on each route.

The source serves one route at a time. So in most intervals between two samples a worker has been
busy with a single route, or with none, and no clocks need to agree.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from hgp_storm.calibration.routes import ProbePath
from hgp_storm.store import Sample

# An interval that only grazes a route's turn has too few tuples for the CPU clock's 10 ms ticks.
_FULL_SHARE = 0.6


class _Interval(NamedTuple):
    cpu_ns: int
    millis: int
    tuples: dict[ProbePath, int]


def cpu_ns_per_tuple(
    samples: Iterable[Sample], sinks: Mapping[int, ProbePath]
) -> dict[ProbePath, float]:
    """Of the sending and the receiving worker together, for each route that was seen at both."""
    by_process = defaultdict(list)
    for sample in sorted(samples, key=lambda sample: sample.uptime_ms):
        by_process[sample.process].append(sample)
    sending: dict[ProbePath, float] = {}
    receiving: dict[ProbePath, float] = {}
    for series in by_process.values():
        own = {sinks[e.first_task] for e in series[0].executors if e.first_task in sinks}
        found = _extra_cpu([_interval(*pair, sinks) for pair in pairwise(series)])
        if "same_core" in own:
            sending |= found
            receiving |= dict.fromkeys(own, 0.0)
        else:
            receiving |= found
    return {route: ns + receiving[route] for route, ns in sending.items() if route in receiving}


def _interval(earlier: Sample, later: Sample, sinks: Mapping[int, ProbePath]) -> _Interval:
    before, after = _tuples(earlier, sinks), _tuples(later, sinks)
    return _Interval(
        later.process_cpu_ns - earlier.process_cpu_ns,
        later.uptime_ms - earlier.uptime_ms,
        {route: new for route, count in after.items() if (new := count - before.get(route, 0)) > 0},
    )


def _tuples(sample: Sample, sinks: Mapping[int, ProbePath]) -> dict[ProbePath, int]:
    """Those that the worker has sent to a sink elsewhere, or executed in one of its own."""
    sent = {
        sinks[task]: count
        for executor in sample.executors
        for stream in executor.sent
        for task, count in zip(stream.tasks, stream.counts, strict=True)
        if task in sinks
    }
    return sent | {
        sinks[e.first_task]: e.executed for e in sample.executors if e.first_task in sinks
    }


def _extra_cpu(intervals: list[_Interval]) -> dict[ProbePath, float]:
    """Medians, since the compiler and the collector make some intervals far dearer."""
    idle = [each.cpu_ns / each.millis for each in intervals if each.millis and not each.tuples]
    if not idle:
        return {}
    pure: dict[ProbePath, list[tuple[int, float]]] = defaultdict(list)
    for each in intervals:
        if len(each.tuples) == 1:
            ((route, count),) = each.tuples.items()
            pure[route].append((count, (each.cpu_ns - median(idle) * each.millis) / count))
    return {
        route: max(0.0, median(ns for count, ns in rows if count >= _FULL_SHARE * max(rows)[0]))
        for route, rows in pure.items()
    }
