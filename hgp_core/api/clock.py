"""The time that a solve has used, and the time that it has left."""

import time

from hgp_core.api import checks
from hgp_core.errors import InputError


class Clock:
    def __init__(self, time_limit: float | None) -> None:
        if time_limit is not None and checks.amount(time_limit, "the time limit") == 0:
            raise InputError("the time limit must be more than 0 seconds")
        self._started = time.monotonic()
        self._end = None if time_limit is None else self._started + time_limit

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    def deadline(self, share: float) -> float | None:
        """When `share` of the time that is now left will have passed."""
        now = time.monotonic()
        return None if self._end is None else now + share * max(self._end - now, 0.0)
