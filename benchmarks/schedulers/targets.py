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
_MOST_CONTROL_ERROR = 0.1
_LEAST_STEERED = 0.97


class Verdict(NamedTuple):
    what: str
    target: str
    measured: str
    cases: int
    met: bool


def judge(results: list[Result]) -> Iterator[Verdict]:
    """Ratios are geometric means over the Java workloads. A target without any is left out."""
    java = [result for result in results if WORKLOADS[result.workload].counts_for_targets]
    loopback = [result for result in java if result.network == "loopback"]
    acked = [r for r in loopback if WORKLOADS[r.workload].acked]
    several = [r for r in acked if r.arms["ras"].workers > len(WORKLOADS[r.workload].programs)]
    unacked = [r for r in loopback if has_moved(r) and not WORKLOADS[r.workload].acked]
    linked = [r for r in java if has_moved(r) and r.network == "links"]
    yield from _ratio("Equal workers, unacked: throughput", unacked, THROUGHPUT, "≥", 1.8)
    yield from _ratio("Equal workers, unacked: median latency", unacked, MEDIAN_LATENCY, "≤", 0.6)
    yield from _ratio("Steering alone: throughput", acked, THROUGHPUT, "≥", 1.3, "steered")
    yield from _worst_steering(acked)
    yield from _ratio("Equal workers, acked: throughput", acked, THROUGHPUT, "≥", 1.7)
    yield from _ratio("Equal workers, acked: median latency", acked, MEDIAN_LATENCY, "≤", 0.65)
    yield from _ratio("Equal workers, limited links: throughput", linked, THROUGHPUT, "≥", 2)
    yield from _ratio("`pack`: throughput", loopback, THROUGHPUT, "≥", 1.5, "pack")
    yield from _ratio("`pack`: CPU", loopback, CPU, "≤", 0.5, "pack")
    yield from _ratio(
        "Against ResourceAware: throughput", java, THROUGHPUT, "≥", 1.15, "hgp-as-ras", "ras"
    )
    what = "Against ResourceAware, acked, on several workers: throughput"
    yield from _ratio(what, several, THROUGHPUT, "≥", 1.25, "hgp-as-ras", "ras")
    yield _control(results)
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


def _worst_steering(acked: list[Result]) -> Iterator[Verdict]:
    ratios = {label(r): ratio.median for r in acked if (ratio := THROUGHPUT.ratio(r, "steered"))}
    if ratios:
        name, worst = min(ratios.items(), key=lambda item: item[1])
        what, target = "Steering alone: the worst throughput", f"≥ ×{_LEAST_STEERED:g}"
        yield Verdict(what, target, f"×{worst:.2f} ({name})", len(ratios), worst >= _LEAST_STEERED)


def _control(results: list[Result]) -> Verdict:
    errors = [abs(ratio.median - 1) for r in results if (ratio := THROUGHPUT.ratio(r, "control"))]
    what, worst = "The control's throughput, at its farthest from Default's", max(errors)
    met = worst <= _MOST_CONTROL_ERROR
    return Verdict(what, f"≤ {_MOST_CONTROL_ERROR:.0%}", f"{worst:.0%}", len(errors), met)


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
