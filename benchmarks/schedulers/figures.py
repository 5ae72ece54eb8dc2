"""From readings to medians and ratios."""

from dataclasses import dataclass
from statistics import median
from typing import Literal, NamedTuple, Self

from benchmarks.schedulers.results import ArmName, Placing, Result

ARM_TITLES: dict[ArmName, str] = {
    "default": "Default",
    "control": "Default again",
    "ras": "ResourceAware",
    "steered": "hgp, steering alone",
    "hgp": "hgp",
    "pack": "hgp `pack`",
    "hgp-as-ras": "hgp, with ResourceAware's workers",
}


class MedianAndRange(NamedTuple):
    median: float
    least: float
    most: float

    @classmethod
    def of(cls, values: list[float]) -> Self | None:
        return cls(median(values), min(values), max(values)) if values else None


@dataclass(frozen=True)
class Figure:
    title: str
    phase: Literal["steady", "peak"]
    field: str

    def value(self, result: Result, arm: ArmName) -> MedianAndRange | None:
        return MedianAndRange.of(
            [value for value in self._by_repeat(result, arm) if value is not None]
        )

    def ratio(
        self, result: Result, arm: ArmName, base: ArmName = "default"
    ) -> MedianAndRange | None:
        """Each reading is divided by the base's in the same repeat."""
        if not {arm, base} <= result.arms.keys():
            return None
        pairs = zip(self._by_repeat(result, arm), self._by_repeat(result, base), strict=True)
        return MedianAndRange.of([own / other for own, other in pairs if own is not None and other])

    def _by_repeat(self, result: Result, arm: ArmName) -> list[float | None]:
        return [getattr(reading, self.field) for reading in getattr(result.arms[arm], self.phase)]


THROUGHPUT = Figure("Peak throughput, tuples a second from the spouts", "peak", "throughput")
CPU = Figure("CPU at the fixed rate, cores", "steady", "cores")
MEDIAN_LATENCY = Figure("Median latency at the fixed rate, ms", "steady", "p50_ms")
CROSSING_SHARE = Figure("Share of tuples and acks that leave a worker", "steady", "crossing_share")
FIGURES = (
    THROUGHPUT,
    CPU,
    MEDIAN_LATENCY,
    Figure("99th percentile of latency at the fixed rate, ms", "steady", "p99_ms"),
    Figure(
        "Tuples and acks between workers at the fixed rate, a second", "steady", "crossing_tuples"
    ),
    Figure("Bytes on the network at the fixed rate, a second", "steady", "crossing_bytes"),
)


def label(result: Result) -> str:
    return result.workload + (", links" if result.network == "links" else "")


def has_moved(result: Result, arm: ArmName = "hgp") -> bool:
    placing = placing_of(result, arm)
    return bool(placing and placing.pauses_secs)


def placing_of(result: Result, arm: ArmName) -> Placing | None:
    return result.arms[arm].placing if arm in result.arms else None


def prediction_error(result: Result, arm: ArmName) -> float:
    """Of the share that leaves its worker, relative to the measured one."""
    placing, measured = result.arms[arm].placing, CROSSING_SHARE.value(result, arm)
    assert placing and measured
    error = abs(placing.predicted_share - measured.median)
    return error / measured.median if measured.median else float(error > 0)
