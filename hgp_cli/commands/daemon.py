"""`hgp daemon`."""

import logging
from pathlib import Path

import click

from hgp_cli import logs, options
from hgp_cli.options import Number
from hgp_core import InputError
from hgp_monitoring import serve
from hgp_storm.clock import Clock
from hgp_storm.daemon import Daemon, Reloader
from hgp_storm.link import connect
from hgp_storm.model import Authority, Mode
from hgp_storm.settings import Settings

log = logging.getLogger("hgp_storm.daemon")

_INTENTIONS: dict[Authority, str] = {
    "dry-run": "A dry run: nothing will be changed",
    "on-rebalance": "Plans take effect when an owner rebalances",
    "apply": "Moving the topologies that opted in",
}


@click.command()
@options.config_option
@click.option("--apply", is_flag=True, help="Move the topologies that opted in.")
@click.option(
    "--on-rebalance",
    is_flag=True,
    help="Start no move, but have the latest plan take effect at an owner's `storm rebalance`.",
)
@options.window_option
@click.option(
    "--cooldown",
    type=Number(min=0),
    metavar="SECONDS",
    help="The least time between two moves of a topology.  [default: deciding.cooldown_secs]",
)
@options.mode_option
@options.engine_option
@click.option(
    "--listen", metavar="HOST:PORT", help="For the page and metrics.  [default: daemon.listen]"
)
@logs.level_option
@logs.format_option
def command(
    config: Path | None,
    apply: bool,
    on_rebalance: bool,
    window: float | None,
    cooldown: float | None,
    mode: Mode | None,
    engine: str | None,
    listen: str | None,
    log_level: str,
    log_format: str,
) -> None:
    """Observe, plan and decide in rounds. A dry run unless told otherwise.

    SIGHUP reloads the settings. Options given here still override them.
    """
    if apply and on_rebalance:
        raise click.UsageError("Give one of --apply and --on-rebalance: --apply does both.")
    authority: Authority = "apply" if apply else "on-rebalance" if on_rebalance else "dry-run"
    # Chosen once, so that a reload never falls back to another cluster's file.
    config = config or next(filter(Path.exists, options.DEFAULT_CONFIGS), None)

    def read() -> Settings:
        return (
            options.require_settings(config)
            .changed("daemon", window_secs=window, listen=listen)
            .changed("deciding", cooldown_secs=cooldown)
            .changed("planning", mode=mode, engine=engine)
        )

    def read_again() -> Settings:
        # A pipe would now read as empty, which means every default.
        if config and not config.is_file():
            raise InputError(f"{config} is missing, or is not a regular file")
        return read()

    with logs.logging_to_stderr(log_level, log_format):
        reloader = Reloader(read_again)
        _run(read(), authority, reloader)


def _run(settings: Settings, authority: Authority, reloader: Reloader) -> None:
    clock = Clock()
    clock.stop_on_signals(on_hangup=False)
    with connect(settings, clock) as link:
        daemon = Daemon(link, authority)
        reloader.start(settings, daemon.adopt)
        with serve(settings.daemon.listen, daemon.state) as url:
            log.info("%s. Serving %s", _INTENTIONS[authority], url)
            daemon.run(url)
    log.info("Stopped")
