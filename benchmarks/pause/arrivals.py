"""The file in which Numbered.java notes when each tuple arrives."""

import time
from pathlib import Path

import numpy as np

_MOST_TUPLES = 2**24
_SECS_TO_ARRIVE = 10


class Arrivals:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._table = np.memmap(path, np.int64, "w+", shape=_MOST_TUPLES)

    @property
    def sent(self) -> int:
        return int(self._table[0])

    def flow(self) -> bool:
        """Whether a hundred of the latest tuples in a row have arrived."""
        return self.sent > 200 and bool(self._table[self.sent - 200 : self.sent - 100].all())

    def since(self, sent_before: int) -> tuple[float, int]:
        """Of the later tuples: the longest gap between two arrivals, and how many are lost."""
        times = self._table[sent_before : self.sent + 1]
        deadline = time.monotonic() + _SECS_TO_ARRIVE
        while not times.all() and time.monotonic() < deadline:
            time.sleep(0.05)
        arrived = np.sort(times[times != 0])
        return float(np.diff(arrived).max() / 1e9), len(times) - len(arrived)
