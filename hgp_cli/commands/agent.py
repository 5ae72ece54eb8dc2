"""`hgp agent`."""

import logging
import signal
import threading
from pathlib import Path

import click

from hgp_cli.options import config_option, require_settings
from hgp_storm.agent import run_agent


@click.command()
@config_option
@click.option(
    "--pin/--no-pin",
    default=None,
    help="Pin workers to sockets and executors to cores.  [default: agent.pin, which is off]",
)
def command(config: Path | None, pin: bool | None) -> None:
    """Publish this node's sockets and cores and, with --pin, enforce the core plans.

    It runs until it is stopped, and then gives every thread back the mask that it had.
    """
    settings = require_settings(config).changed("agent", pin=pin)
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(levelname)s %(message)s")
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
            # The handler may have interrupted the thread that holds the event's lock.
            signal.signal(number, lambda *_: threading.Thread(target=stop.set).start())
    run_agent(settings, stop)
