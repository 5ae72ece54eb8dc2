"""Opening the link to a cluster, the same way for every command."""

from contextlib import AbstractContextManager

from hgp_cli.terminal import log_to_stderr, report_step
from hgp_storm.clock import Clock
from hgp_storm.link import Link, connect
from hgp_storm.model import Snapshot
from hgp_storm.settings import Settings


def open_link(settings: Settings, *, cleans_up: bool = False) -> AbstractContextManager[Link]:
    """A command that `cleans_up` obeys a signal only once it has, say, resumed what it paused."""
    log_to_stderr()
    clock = Clock()
    if cleans_up:
        clock.stop_on_signals()
    return connect(settings, clock)


def take_snapshot(settings: Settings, window: float | None) -> Snapshot:
    seconds = window or settings.daemon.window_secs
    with open_link(settings) as link:
        report_step(f"Watching the cluster for {seconds:g} s")
        return link.observer().watch(seconds)
