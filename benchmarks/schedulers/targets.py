"""What hgp is meant to reach, and whether it did."""

from collections.abc import Iterator
from statistics import geometric_mean
from typing import Literal, NamedTuple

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

_MOST_PREDICTION_ERROR = 0.1


class Verdict(NamedTuple):
    what: str
    target: str
    measured: str
    cases: int
    met: bool


def judge(results: list[Result]) -> Iterator[Verdict]:
    """Ratios are geometric means over the Java workloads. A target without any is left out."""
    java = [result for result in results if WORKLOADS[result.workload].is_java]
    loopback = [result for result in java if result.network == "loopback"]
    acked = [r for r in loopback if has_moved(r) and WORKLOADS[r.workload].acked]
    unacked = [r for r in loopback if has_moved(r) and not WORKLOADS[r.workload].acked]
    linked = [r for r in java if has_moved(r) and r.network == "links"]
    yield from _ratio("Equal workers, unacked: throughput", unacked, THROUGHPUT, "≥", 1.8)
    yield from _ratio("Equal workers, unacked: median latency", unacked, MEDIAN_LATENCY, "≤", 0.6)
    yield from _ratio("Equal workers, acked: throughput", acked, THROUGHPUT, "≥", 1.25)
    yield from _ratio("Equal workers, acked: median latency", acked, MEDIAN_LATENCY, "≤", 0.6)
    yield from _ratio("Equal workers, limited links: throughput", linked, THROUGHPUT, "≥", 2)
    yield from _ratio("`pack`: throughput", loopback, THROUGHPUT, "≥", 1.5, "pack")
    yield from _ratio("`pack`: CPU", loopback, CPU, "≤", 0.5, "pack")
    yield from _ratio(
        "Against ResourceAware: throughput", java, THROUGHPUT, "≥", 1.15, "hgp-as-ras", "ras"
    )
    yield _never_worse("Throughput", results, THROUGHPUT)
    yield _never_worse("Median latency", results, MEDIAN_LATENCY)
    yield _never_worse("CPU", results, CPU)
    yield from _prediction(results)


def _ratio(
    what: str,
    results: list[Result],
    figure: Figure,
    relation: Literal["≥", "≤"],
    target: float,
    arm: ArmName = "hgp",
    base: ArmName = "default",
) -> Iterator[Verdict]:
    if ratios := [ratio.median for r in results if (ratio := figure.ratio(r, arm, base))]:
        mean = geometric_mean(ratios)
        met = mean >= target if relation == "≥" else mean <= target
        yield Verdict(what, f"{relation} ×{target:g}", f"×{mean:.2f}", len(ratios), met)


def _never_worse(what: str, results: list[Result], figure: Figure) -> Verdict:
    worse = []
    for result in results:
        ours, control = figure.ratio(result, "hgp"), figure.ratio(result, "control")
        if ours and control:
            loss = 1 / ours.median if figure is THROUGHPUT else ours.median
            if loss > max(control.most, 1 / control.least):
                worse.append(f"{label(result)} (×{ours.median:.2f})")
    what = f"{what} worse than Default's by more than the control's spread"
    return Verdict(what, "never", "; ".join(worse) or "never", len(results), not worse)


def _prediction(results: list[Result]) -> Iterator[Verdict]:
    arms: tuple[ArmName, ...] = ("hgp", "pack")
    errors = [prediction_error(r, arm) for r in results for arm in arms if has_moved(r, arm)]
    if errors:
        yield Verdict(
            "Worst error of the predicted traffic after a move",
            f"≤ {_MOST_PREDICTION_ERROR:.0%}",
            f"{max(errors):.1%}",
            len(errors),
            max(errors) <= _MOST_PREDICTION_ERROR,
        )
