"""The file through which Meter.java paces one topology and counts its tuples."""

import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

_SHAPE = 80, 1024
_TASKS = slice(1, 64)
_EMITTED, _ARRIVED, _KEPT, _CROSSED, _FIRST_BUCKET = range(5)
_PACE, _SPOUTS = (0, 0), (0, 1)
_BUCKETS_PER_E = 32
_TRICKLE_NANOS = 100_000_000
_DRAINED_WITHIN = 2


@dataclass(frozen=True)
class Counts:
    """Sums over the tasks. The difference of two is what happened between them."""

    seconds: float
    columns: NDArray[np.int64]

    def __sub__(self, earlier: "Counts") -> "Counts":
        return Counts(self.seconds - earlier.seconds, self.columns - earlier.columns)

    @property
    def emitted(self) -> int:
        return int(self.columns[_EMITTED])

    @property
    def arrived(self) -> int:
        """At the bolts that feed no other."""
        return int(self.columns[_ARRIVED])

    @property
    def crossed(self) -> int:
        """Tuples and acks that left their worker."""
        return int(self.columns[_CROSSED])

    @property
    def sent(self) -> int:
        return self.crossed + int(self.columns[_KEPT])

    def latency_ms(self, quantile: float) -> float | None:
        histogram = self.columns[_FIRST_BUCKET:]
        if not histogram.any():
            return None
        below = np.cumsum(histogram)
        rank = quantile * below[-1]
        bucket = int(np.searchsorted(below, rank))
        position = bucket + 1 - (below[bucket] - rank) / histogram[bucket]
        return float(np.exp(position / _BUCKETS_PER_E) / 1e6)


class Meter:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._table = np.memmap(path, np.int64, "w+", shape=_SHAPE)
        self.trickle()

    def trickle(self) -> None:
        self._table[_PACE] = _TRICKLE_NANOS

    def release(self) -> None:
        self._table[_PACE] = 0

    def pace(self, tuples_per_sec: float) -> None:
        self._table[_PACE] = round(1e9 * self._table[_SPOUTS] / tuples_per_sec)

    def all_spouts_emit(self) -> bool:
        return bool(0 < np.count_nonzero(self._table[_TASKS, _EMITTED]) == self._table[_SPOUTS])

    def is_drained(self) -> bool:
        """Whether the spouts emit, and little more is sent than their trickle accounts for."""
        before = self.read()
        time.sleep(0.3)
        lately = (ever := self.read()) - before
        return lately.sent * ever.emitted < _DRAINED_WITHIN * ever.sent * lately.emitted

    def read(self) -> Counts:
        return Counts(time.monotonic(), np.asarray(self._table[_TASKS].sum(axis=0)))
