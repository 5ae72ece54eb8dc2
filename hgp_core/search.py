"""How an engine is to search, as opposed to what it is to solve."""

import time
from dataclasses import dataclass
from typing import Literal

from hgp_core.problem import Indices

Preset = Literal["fast", "default", "strong"]


@dataclass(frozen=True)
class Remapping:
    """A placement to start from, and what it costs to depart from it.

    Change is counted in moved tasks or, if `level` is given, in the groups of that level that
    gain or lose a task.
    """

    start: Indices
    """`[task]`: its present leaf, or -1 for a task that has none yet."""

    level: int | None = None
    price: float = 0.0
    """Added to the cost for each unit of change."""

    cap: int | None = None


@dataclass(frozen=True)
class Search:
    seed: int = 0
    preset: Preset = "default"
    threads: int = 1
    deadline: float | None = None
    """On the clock of `time.monotonic`."""

    remapping: Remapping | None = None

    @property
    def expired(self) -> bool:
        return self.deadline is not None and time.monotonic() >= self.deadline
