"""`hgp daemon`."""

import logging
from pathlib import Path

import click

from hgp_cli import options
from hgp_cli.connecting import open_link
from hgp_cli.options import Number
from hgp_cli.terminal import log_to_stderr
from hgp_monitoring import serve
from hgp_storm.daemon import Daemon
from hgp_storm.model import Authority, Mode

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
def command(
    config: Path | None,
    apply: bool,
    on_rebalance: bool,
    window: float | None,
    cooldown: float | None,
    mode: Mode | None,
    engine: str | None,
    listen: str | None,
) -> None:
    """Observe, plan and decide in rounds. A dry run unless told otherwise."""
    if apply and on_rebalance:
        raise click.UsageError("Give one of --apply and --on-rebalance: --apply does both.")
    authority: Authority = "apply" if apply else "on-rebalance" if on_rebalance else "dry-run"
    settings = (
        options.require_settings(config)
        .changed("daemon", window_secs=window, listen=listen)
        .changed("deciding", cooldown_secs=cooldown)
        .changed("planning", mode=mode, engine=engine)
    )
    with open_link(settings, cleans_up=True) as link:
        log_to_stderr(timestamps=True)
        daemon = Daemon(link, authority)
        with serve(settings.daemon.listen, daemon.state) as url:
            log.info("%s. Serving %s", _INTENTIONS[authority], url)
            daemon.run(url)
    log.info("Stopped")
