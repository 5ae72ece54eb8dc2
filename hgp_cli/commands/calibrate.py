"""`hgp calibrate`."""

from collections.abc import Iterator
from pathlib import Path

import click

from hgp_cli.connecting import open_link
from hgp_cli.options import Number, config_option, json_option, require_settings
from hgp_cli.terminal import print_json, report_step
from hgp_storm.calibration import Calibration, calibrate
from hgp_storm.model import LEVELS

_WAYS = {
    "same_core": "on the same core",
    "core": "to another core of the same worker",
    "worker": "to another worker",
    "socket": "to another socket",
    "node": "to another node",
    "rack": "to another rack",
}


@click.command()
@config_option
@click.option(
    "--seconds",
    type=Number(min=12, max=600),
    default=40,
    show_default=True,
    help="How long to measure, after half as long to warm up.",
)
@click.option(
    "--tuple-bytes",
    type=click.IntRange(1, 4096),
    default=100,
    show_default=True,
    help="The size of the probe's tuples.",
)
@json_option
def command(config: Path | None, seconds: float, tuple_bytes: int, as_json: bool) -> None:
    """Measure what a tuple costs at each level, and print the `costs` for the settings.

    It runs a small topology in up to four free slots, which keeps about one core busy, and removes
    it again. The output is YAML, to paste as it is.
    """
    with open_link(require_settings(config), cleans_up=True) as link:
        found = calibrate(link, seconds, tuple_bytes, report_step)
    if as_json:
        print_json(found)
    else:
        click.echo("\n".join(_lines(found)))


def _lines(found: Calibration) -> Iterator[str]:
    yield f"# CPU for one tuple of {found.tuple_bytes} bytes, at both ends together:"
    for route, ns in found.cpu_ns.items():
        yield f"#   {_WAYS[route]:<36}{ns:>8,.0f} ns"
    for level, reason in found.unmeasured.items():
        yield f"#   {_WAYS[level]:<36}not measured: {reason}"
    yield from (f"# {note}" for note in found.notes)
    yield "costs:"
    for level in LEVELS:
        remark = "  # not measured" if level in found.unmeasured else ""
        yield f"  {level}: {found.costs.of(level):g}{remark}"
    if found.crossing_cpu_ns:
        yield "planning:"
        yield f"  crossing_cpu_ns: {found.crossing_cpu_ns:.0f}"
