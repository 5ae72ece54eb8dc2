"""A spout that emits at a steady rate, so that two measurements can be compared."""

import time
from collections.abc import Sequence
from typing import Any

from streamparse import Spout

RATE = "example.rate"

# Storm cannot hand a spout its acks while it sleeps.
_LONGEST_SLEEP_SECONDS = 0.01
# Time lost beyond this, to a pause or to back-pressure, is not made up for with a burst.
_LONGEST_ARREARS_SECONDS = 0.5


class PacedSpout(Spout):
    """Shares `example.rate` tuples a second among its tasks. Subclasses write `emit_next`."""

    def initialize(self, storm_conf: dict[str, Any], context: dict[str, Any]) -> None:
        tasks = list(context["task->component"].values()).count(self.component_name)
        rate = float(storm_conf[RATE])
        if not rate > 0:
            raise ValueError(f"{RATE} must be above 0, not {rate}")
        self.is_acked = storm_conf.get("topology.acker.executors") != 0
        self._interval = tasks / rate
        self._due = time.monotonic()

    def activate(self) -> None:
        self._due = time.monotonic()

    def next_tuple(self) -> None:
        time.sleep(min(max(self._due - time.monotonic(), 0), _LONGEST_SLEEP_SECONDS))
        now = time.monotonic()
        if now >= self._due:
            self._due = max(self._due + self._interval, now - _LONGEST_ARREARS_SECONDS)
            self.emit_next()

    def emit_next(self) -> None:
        raise NotImplementedError

    def emit_numbered(self, values: Sequence[Any], number: int) -> None:
        """Storm tracks the tuple if there are ackers, and gives the number back as text."""
        self.emit(values, tup_id=str(number) if self.is_acked else None)
