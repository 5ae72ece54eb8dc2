"""How an engine is to search, as opposed to what it is to solve."""

import time
from dataclasses import dataclass, replace
from typing import Literal, Self

from hgp_core.problem import Indices

Preset = Literal["fast", "default", "strong"]


@dataclass(frozen=True)
class ChangeRules:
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
class SearchOptions:
    seed: int = 0
    preset: Preset = "default"
    threads: int = 1
    deadline: float | None = None
    """On the clock of `time.monotonic`."""

    change_rules: ChangeRules | None = None

    @property
    def expired(self) -> bool:
        return self.deadline is not None and time.monotonic() >= self.deadline

    def with_share(self, share: float) -> Self:
        """The same options, with only that share of the time that is left."""
        if self.deadline is None:
            return self
        now = time.monotonic()
        return replace(self, deadline=now + share * (self.deadline - now))

    def with_grace(self, seconds: float) -> Self:
        """The same options, with a deadline at least so far from now."""
        if self.deadline is None:
            return self
        return replace(self, deadline=max(self.deadline, time.monotonic() + seconds))
