"""The time that a solve has used, and the time that it has left."""

import functools
import importlib
import threading
import time

from hgp_core.api import checks
from hgp_core.errors import InputError


class SolveTimer:
    """A time limit counts every second. The solve's own time leaves out the loading of code."""

    def __init__(self, time_limit: float | None) -> None:
        if time_limit is not None and checks.amount(time_limit, "the time limit") == 0:
            raise InputError("the time limit must be more than 0 seconds")
        self._started = time.monotonic()
        self._end = None if time_limit is None else self._started + time_limit
        self._loading = -_kernel_loading.seconds

    def load(self, *packages: str) -> None:
        began = time.monotonic()
        _watch_kernel_loading()
        for package in packages:
            importlib.import_module(f"hgp_core.{package}")
        self._loading += time.monotonic() - began

    @property
    def seconds(self) -> float:
        loading = self._loading + _kernel_loading.seconds
        return max(time.monotonic() - self._started - loading, 0.0)

    def deadline(self, share: float) -> float | None:
        """When `share` of the time that is now left will have passed."""
        now = time.monotonic()
        return None if self._end is None else now + share * max(self._end - now, 0.0)


class _Stopwatch:
    """Runs while any thread has started it more often than stopped it."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self._lock = threading.Lock()
        self._depth = 0
        self._since = 0.0

    def step(self, by: int) -> None:
        with self._lock:
            now = time.monotonic()
            self.seconds += now - self._since if self._depth else 0.0
            self._depth, self._since = max(self._depth + by, 0), now


_kernel_loading = _Stopwatch()


@functools.cache
def _watch_kernel_loading() -> None:
    """Numba holds its compiler's lock both to compile a kernel and to load it from the cache."""
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, started: object) -> None:
            _kernel_loading.step(1)

        def on_end(self, ended: object) -> None:
            _kernel_loading.step(-1)

    event.register("numba:compiler_lock", Listener())
