"""Time, and being asked to stop."""

import signal
import threading
import time

from hgp_core import HgpError


class Stopped(HgpError):
    def __init__(self) -> None:
        super().__init__("stopped on request")


class Clock:
    def __init__(self) -> None:
        self._stop = threading.Event()

    def time(self) -> float:
        return time.time()

    def monotonic(self) -> float:
        return time.monotonic()

    @property
    def stopping(self) -> bool:
        return self._stop.is_set()

    def stop(self) -> None:
        self._stop.set()

    def sleep(self, seconds: float) -> None:
        """Raises `Stopped` as soon as the process is asked to stop."""
        if self._stop.wait(max(0.0, seconds)):
            raise Stopped

    def sleep_regardless(self, seconds: float) -> None:
        """For the steps that must end before the process may, lest a topology stay paused."""
        time.sleep(seconds)

    def stop_on_signals(self, *, on_hangup: bool = True) -> None:
        """The first SIGTERM, SIGINT or SIGHUP asks to stop. A later SIGTERM or SIGINT kills.

        Without `on_hangup`, SIGHUP is left as it is.
        """
        # Under nohup, SIGHUP is meant to stay ignored.
        ignored = signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
        hangup = [signal.SIGHUP] if on_hangup and not ignored else []
        signals = [signal.SIGTERM, signal.SIGINT, *hangup]

        def ask_to_stop(*_: object) -> None:
            for number in signals:
                # A closing terminal hangs up twice: once by the shell, once by the kernel.
                signal.signal(number, signal.SIG_IGN if number in hangup else signal.SIG_DFL)
            # A handler may interrupt the very thread that holds the event's lock.
            threading.Thread(target=self.stop).start()

        for number in signals:
            signal.signal(number, ask_to_stop)


class ClockWrapper(Clock):
    """Another clock, to which a subclass adds something."""

    def __init__(self, inner: Clock) -> None:
        self._inner = inner

    def time(self) -> float:
        return self._inner.time()

    def monotonic(self) -> float:
        return self._inner.monotonic()

    @property
    def stopping(self) -> bool:
        return self._inner.stopping

    def stop(self) -> None:
        self._inner.stop()

    def sleep(self, seconds: float) -> None:
        self._inner.sleep(seconds)

    def sleep_regardless(self, seconds: float) -> None:
        self._inner.sleep_regardless(seconds)
