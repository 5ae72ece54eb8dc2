"""Opening the link to a cluster, the same way for every command."""

from contextlib import AbstractContextManager

from hgp_cli.terminal import log_to_stderr, say
from hgp_storm.clock import Clock
from hgp_storm.link import Link, connect
from hgp_storm.model import Snapshot
from hgp_storm.settings import Settings


def open_link(settings: Settings, *, may_pause: bool = False) -> AbstractContextManager[Link]:
    """A command that `may_pause` a topology resumes it before it obeys a signal to stop."""
    log_to_stderr()
    clock = Clock()
    if may_pause:
        clock.stop_on_signals()
    return connect(settings, clock)


def take_snapshot(settings: Settings, window: float | None) -> Snapshot:
    seconds = window or settings.daemon.window_secs
    with open_link(settings) as link:
        say(f"Watching the cluster for {seconds:g} s", "dim", err=True)
        return link.observer().watch(seconds)
