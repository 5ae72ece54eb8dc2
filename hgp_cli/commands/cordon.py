"""`hgp cordon`."""

from pathlib import Path

import click

from hgp_cli.connecting import open_link
from hgp_cli.options import config_option, json_option, require_settings
from hgp_cli.terminal import print_json, say
from hgp_storm.moving.maintenance import cordon


@click.command()
@click.argument("hosts", nargs=-1, required=True, metavar="HOST...")
@config_option
@click.option("--reason", default="", help="Shown by `hgp status`.")
@json_option
def command(hosts: tuple[str, ...], config: Path | None, reason: str, as_json: bool) -> None:
    """Keep new workers off these hosts or racks. Those that run there stay."""
    with open_link(require_settings(config)) as link:
        cordons = cordon(link, hosts, reason)
    if as_json:
        print_json({"cordons": cordons})
    else:
        say(f"Cordoned, until `hgp uncordon`: {', '.join(each.host for each in cordons)}")
