"""`hgp uncordon`."""

from pathlib import Path

import click

from hgp_cli.connecting import open_link
from hgp_cli.options import config_option, json_option, require_settings
from hgp_cli.terminal import print_json, say
from hgp_storm.moving.maintenance import uncordon


@click.command()
@click.argument("hosts", nargs=-1, required=True, metavar="HOST...")
@config_option
@json_option
def command(hosts: tuple[str, ...], config: Path | None, as_json: bool) -> None:
    """Let these hosts or racks take workers again. That moves nothing by itself."""
    with open_link(require_settings(config)) as link:
        opened = uncordon(link, hosts)
    if as_json:
        print_json({"uncordoned": opened})
    else:
        say(f"Open to workers again: {', '.join(opened)}" if opened else "None was cordoned.")
