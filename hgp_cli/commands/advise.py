"""`hgp advise`."""

from pathlib import Path

import click

from hgp_cli import options
from hgp_cli.connecting import saved_or_watched
from hgp_cli.options import FILE
from hgp_cli.terminal import print_json
from hgp_cli.views.advice import print_advice
from hgp_core import write_atomically
from hgp_monitoring.report import render_advice
from hgp_storm.advising import advise


@click.command()
@click.argument("topology", required=False)
@options.config_option
@options.snapshot_option
@options.window_option
@options.traffic_option
@options.json_option
@click.option("--html", type=FILE, help="Save it as a web page.")
def command(
    topology: str | None,
    config: Path | None,
    saved: Path | None,
    window: float | None,
    traffic: float | None,
    as_json: bool,
    html: Path | None,
) -> None:
    """Say what saturates first in TOPOLOGY, or in each, and what it needs. Changes nothing."""
    if saved and html and saved.resolve() == html.resolve():
        raise click.UsageError("--snapshot and --html must be different files.")
    settings, snapshot = saved_or_watched(config, saved, window, name=topology)
    advice = advise(snapshot, settings, traffic=traffic or 1.0, only=topology)
    if html:
        write_atomically(html, render_advice(advice))
    if as_json:
        print_json(advice)
    else:
        print_advice(advice)
