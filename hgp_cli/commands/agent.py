"""`hgp agent`."""

from pathlib import Path

import click

from hgp_cli import logs
from hgp_cli.options import config_option, require_settings
from hgp_storm.agent import run_agent
from hgp_storm.clock import Clock


@click.command()
@config_option
@click.option(
    "--pin/--no-pin",
    default=None,
    help="Pin workers to sockets and executors to cores.  [default: agent.pin, which is off]",
)
@logs.level_option
@logs.format_option
def command(config: Path | None, pin: bool | None, log_level: str, log_format: str) -> None:
    """Publish this node's sockets and cores and, with --pin, enforce the core plans.

    It runs until it is stopped, and then gives every thread back the mask that it had.
    """
    with logs.logging_to_stderr(log_level, log_format):
        settings = require_settings(config).changed("agent", pin=pin)
        clock = Clock()
        clock.stop_on_signals()
        run_agent(settings, clock)
