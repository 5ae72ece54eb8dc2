"""End-to-end latency, which Storm itself measures only for acked topologies."""

import math
import time
from pathlib import Path

from hgp_topologies.journal import Journal, read_journal

LATENCY_FILE = "example.latency.file"


class LatencyLog:
    """A line for each tuple: its arrival in Unix seconds, and its age in milliseconds."""

    def __init__(self, path: str) -> None:
        self._journal = Journal(Path(path))

    def note_arrival(self, born: float) -> None:
        now = time.time()
        self._journal.append(f"{now:.3f}", f"{(now - born) * 1000:.3f}")


def read_latencies_ms(path: Path, since: float = 0, until: float = math.inf) -> list[float]:
    """The ages of the tuples that arrived between two Unix times."""
    return [float(age) for arrival, age in read_journal(path) if since <= float(arrival) < until]
