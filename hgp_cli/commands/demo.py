"""`hgp demo`."""

import signal
from pathlib import Path

import click

from hgp_cli.demo.run import run_demo
from hgp_cli.demo.view import demo_as_json, print_demo
from hgp_cli.options import json_option
from hgp_cli.storm_options import storm_version_option
from hgp_cli.terminal import log_to_stderr, print_json


@click.command()
@click.option("--keep", is_flag=True, help="Leave the cluster and a dry-run daemon running.")
@click.option(
    "--dir",
    "folder",
    type=click.Path(file_okay=False, path_type=Path),
    help="For the cluster's data and logs.  [default: .hgp with --keep, else a temporary one]",
)
@storm_version_option
@json_option
def command(keep: bool, folder: Path | None, storm_version: str | None, as_json: bool) -> None:
    """Start a real Storm cluster, and measure a topology: as placed, steered, and moved."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # clean up as after Ctrl-C
    log_to_stderr()
    result = run_demo(folder, storm_version, keep=keep)
    if as_json:
        print_json(demo_as_json(result))
    else:
        print_demo(result)
