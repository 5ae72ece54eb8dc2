"""The means and the worst cases over many workloads."""

from collections.abc import Iterator
from statistics import geometric_mean
from typing import NamedTuple

from benchmarks.schedulers.figures import (
    CPU,
    MEDIAN_LATENCY,
    THROUGHPUT,
    Figure,
    has_moved,
    label,
    prediction_error,
)
from benchmarks.schedulers.results import ArmName, Result
from benchmarks.schedulers.workloads import WORKLOADS


class Line(NamedTuple):
    what: str
    measured: str
    cases: int


def summarise(results: list[Result]) -> Iterator[Line]:
    """Ratios are geometric means over the Java workloads. A line without any is left out."""
    java = [result for result in results if WORKLOADS[result.workload].counts_for_means]
    loopback = [result for result in java if result.network == "loopback"]
    acked = [r for r in loopback if WORKLOADS[r.workload].acked]
    several = [r for r in acked if r.arms["ras"].workers > len(WORKLOADS[r.workload].programs)]
    unacked = [r for r in loopback if has_moved(r) and not WORKLOADS[r.workload].acked]
    linked = [r for r in java if has_moved(r) and r.network == "links"]
    yield from _mean("Steering alone: throughput", acked, THROUGHPUT, "steered")
    yield from _worst_steering(acked)
    yield from _mean("Equal workers, acked: throughput", acked, THROUGHPUT)
    yield from _mean("Equal workers, acked: median latency", acked, MEDIAN_LATENCY)
    yield from _mean("Equal workers, acked: CPU", acked, CPU)
    yield from _mean("Equal workers, unacked: throughput", unacked, THROUGHPUT)
    yield from _mean("Equal workers, unacked: median latency", unacked, MEDIAN_LATENCY)
    yield from _mean("Equal workers, limited links: throughput", linked, THROUGHPUT)
    yield from _mean("`pack`: throughput", loopback, THROUGHPUT, "pack")
    yield from _mean("`pack`: CPU", loopback, CPU, "pack")
    yield from _mean("Against ResourceAware: throughput", java, THROUGHPUT, "hgp-as-ras", "ras")
    what = "Against ResourceAware, acked, on several workers: throughput"
    yield from _mean(what, several, THROUGHPUT, "hgp-as-ras", "ras")
    yield _control(results)
    yield _losses("Throughput", results, THROUGHPUT)
    yield _losses("Median latency", results, MEDIAN_LATENCY)
    yield _losses("CPU", results, CPU)
    yield from _prediction(results)


def _mean(
    what: str,
    results: list[Result],
    figure: Figure,
    arm: ArmName = "hgp",
    base: ArmName = "default",
) -> Iterator[Line]:
    if ratios := [ratio.median for r in results if (ratio := figure.ratio(r, arm, base))]:
        yield Line(what, f"×{geometric_mean(ratios):.2f}", len(ratios))


def _worst_steering(acked: list[Result]) -> Iterator[Line]:
    ratios = {label(r): ratio.median for r in acked if (ratio := THROUGHPUT.ratio(r, "steered"))}
    if ratios:
        name, worst = min(ratios.items(), key=lambda item: item[1])
        yield Line("Steering alone: the worst throughput", f"×{worst:.2f} ({name})", len(ratios))


def _control(results: list[Result]) -> Line:
    errors = [abs(ratio.median - 1) for r in results if (ratio := THROUGHPUT.ratio(r, "control"))]
    what = "The control's throughput, at its farthest from Default's"
    return Line(what, f"{max(errors):.0%}", len(errors))


def _losses(what: str, results: list[Result], figure: Figure) -> Line:
    worse = []
    for result in results:
        ours, control = figure.ratio(result, "hgp"), figure.ratio(result, "control")
        if ours and control:
            loss = 1 / ours.median if figure is THROUGHPUT else ours.median
            if loss > max(control.most, 1 / control.least):
                worse.append(f"{label(result)} (×{ours.median:.2f})")
    what = f"{what} worse than Default's by more than the control's spread"
    return Line(what, "; ".join(worse) or "never", len(results))


def _prediction(results: list[Result]) -> Iterator[Line]:
    arms: tuple[ArmName, ...] = ("hgp", "pack")
    errors = [prediction_error(r, arm) for r in results for arm in arms if has_moved(r, arm)]
    if errors:
        what = "Worst error of the predicted traffic after a move"
        yield Line(what, f"{max(errors):.1%}", len(errors))
