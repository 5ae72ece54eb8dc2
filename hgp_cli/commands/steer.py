"""`hgp steer`."""

from pathlib import Path

import click

from hgp_cli.connecting import open_link
from hgp_cli.options import config_option, json_option, require_settings
from hgp_cli.terminal import print_json, report_step
from hgp_cli.views.steering import SteeringLog
from hgp_storm.moving.operations import steer, stop_steering


@click.command()
@click.argument("topology")
@config_option
@click.option("--off", is_flag=True, help="Leave the choice of ackers to Storm, until told anew.")
@json_option
def command(topology: str, config: Path | None, off: bool, as_json: bool) -> None:
    """Have each spout of TOPOLOGY use the ackers nearest to where its tuples are acked.

    Nothing is paused or restarted. It returns when every spout has its shares and the topology
    has run well with them. If they do harm, it takes them back.
    """
    log, shares = SteeringLog(), None
    with open_link(require_settings(config)) as link:
        if off:
            stop_steering(link, topology, log)
        else:
            report_step(f"Measuring {topology}")
            shares = steer(link, topology, log)
    if as_json:
        print_json({"topology_name": topology, "steering": shares, "change": log.changes[-1]})
