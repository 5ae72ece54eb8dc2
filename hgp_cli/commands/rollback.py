"""`hgp rollback`."""

from pathlib import Path

import click

from hgp_cli.connecting import open_link
from hgp_cli.options import config_option, json_option, require_settings
from hgp_cli.views.moves import conclude, tell
from hgp_storm.moving import roll_back


@click.command()
@click.argument("topology", required=False)
@config_option
@click.option("--force", is_flag=True, help="Go on if it does not drain. Queued tuples are lost.")
@json_option
def command(topology: str | None, config: Path | None, force: bool, as_json: bool) -> None:
    """Return TOPOLOGY, or else the one moved last, to the layout before its last move.

    The daemon does not try the undone layout again.
    """
    with open_link(require_settings(config), cleans_up=True) as link:
        move = roll_back(link, topology, tell, force=force)
    conclude([move], as_json, undoing=True)
