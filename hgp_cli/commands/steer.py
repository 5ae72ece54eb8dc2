"""`hgp steer`."""

from pathlib import Path

import click

from hgp_cli.connecting import open_link
from hgp_cli.options import config_option, json_option, require_settings
from hgp_cli.terminal import print_json, report_step, say
from hgp_storm.moving.operations import steer, stop_steering

_WINDOW_SECS = 3.0


@click.command()
@click.argument("topology")
@config_option
@click.option("--off", is_flag=True, help="Leave the choice of ackers to Storm again.")
@json_option
def command(topology: str, config: Path | None, off: bool, as_json: bool) -> None:
    """Have each spout of TOPOLOGY use the ackers nearest to where its tuples are acked.

    Nothing is paused or restarted. It returns when every spout has its shares.
    """
    with open_link(require_settings(config)) as link:
        if off:
            stop_steering(link, topology)
            steering = None
        else:
            report_step(f"Measuring {topology}")
            steering = steer(link, topology, _WINDOW_SECS)
    if as_json:
        print_json({"topology_name": topology, "steering": steering})
    elif steering is None:
        say(f"{topology}: Storm chooses its ackers")
    else:
        say(f"{topology}: its acks are steered, for a predicted gain of {steering.gain:.0%}")
