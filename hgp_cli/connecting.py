"""Opening the link to a cluster, the same way for every command."""

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path

import click

from hgp_cli.options import find_settings, require_settings
from hgp_cli.terminal import log_to_stderr, showing_progress
from hgp_storm.clock import Clock
from hgp_storm.link import ClusterLink, connect
from hgp_storm.model import Snapshot
from hgp_storm.model.files import load
from hgp_storm.settings import Settings
from hgp_storm.wording import require_known


def open_link(
    settings: Settings, *, cleans_up: bool = False
) -> AbstractContextManager[ClusterLink]:
    """A command that `cleans_up` obeys a signal only once it has, say, resumed what it paused."""
    log_to_stderr()
    clock = Clock()
    if cleans_up:
        clock.stop_on_signals()
    return connect(settings, clock)


def take_snapshot(settings: Settings, window: float | None, name: str | None = None) -> Snapshot:
    """A `name` that no topology has is refused before the wait."""
    seconds = window or settings.daemon.window_secs
    with open_link(settings) as link:
        if name is not None:
            require_submitted(link, name)
        with showing_progress(f"Watching the cluster for {seconds:g} s", seconds):
            return link.observer().watch(seconds)


def saved_or_watched(
    config: Path | None,
    saved: Path | None,
    window: float | None,
    *,
    name: str | None = None,
    meanwhile: Callable[[], None] | None = None,
) -> tuple[Settings, Snapshot]:
    """`meanwhile` runs beside the watching, if there is any."""
    if saved and window:
        raise click.UsageError("--window is for watching the cluster, which --snapshot does not.")
    if saved:
        log_to_stderr()
        return find_settings(config) or Settings(), load(Snapshot, saved)
    settings = require_settings(config)
    beside = threading.Thread(target=meanwhile, daemon=True)
    beside.start()
    snapshot = take_snapshot(settings, window, name)
    beside.join()
    return settings, snapshot


def require_submitted(link: ClusterLink, name: str) -> None:
    require_known(name, [summary.name for summary in link.nimbus.topologies()])
