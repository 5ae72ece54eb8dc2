"""Noticing that one of the daemon's loops hangs. Each of them sleeps often, unless it does."""

from collections.abc import Callable

from hgp_storm.clock import Clock, ClockWrapper


class HeartbeatClock(ClockWrapper):
    """Tells `beat` at each sleep until when its loop is accounted for."""

    def __init__(self, inner: Clock, beat: Callable[[float], None]) -> None:
        super().__init__(inner)
        self._beat = beat
        beat(self.time())

    def sleep(self, seconds: float) -> None:
        self._beat(self.time() + max(0.0, seconds))
        super().sleep(seconds)

    def sleep_regardless(self, seconds: float) -> None:
        self._beat(self.time() + seconds)
        super().sleep_regardless(seconds)
