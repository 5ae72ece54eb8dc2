"""`hgp status`."""

from pathlib import Path

import click

from hgp_cli.connecting import open_link
from hgp_cli.options import config_option, json_option, require_settings
from hgp_cli.terminal import inert, print_json
from hgp_cli.views.status import print_status, status_as_json
from hgp_storm.daemon.overview import read_overview
from hgp_storm.errors import ZooKeeperError


@click.command()
@config_option
@json_option
def command(config: Path | None, as_json: bool) -> None:
    """Show the daemons, their latest decisions, and any move under way or left unfinished.

    It fails if a node that governs moves cannot be read.
    """
    with open_link(require_settings(config)) as link:
        overview = read_overview(link.store, link.clock.time())
    if as_json:
        print_json(status_as_json(overview))
    else:
        print_status(overview)
    if overview.unreadable:
        faults = "; ".join(map(str, overview.unreadable))
        raise ZooKeeperError(
            inert(f"{faults}. The leading daemon sets such a node aside, and so does `hgp resume`.")
        )
