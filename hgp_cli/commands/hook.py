"""`hgp hook`."""

from pathlib import Path

import click

from hgp_cli.connecting import open_link
from hgp_cli.options import config_option, json_option, require_settings
from hgp_cli.views.moves import conclude, tell
from hgp_storm.moving import add_hook


@click.command()
@click.argument("topology")
@config_option
@click.option("--force", is_flag=True, help="Restart immovable, windowed and stateful bolts too.")
@json_option
def command(topology: str, config: Path | None, force: bool, as_json: bool) -> None:
    """Add the hook to a running TOPOLOGY, paused and drained as for a move.

    All its workers restart. If they do not come back, because a supervisor lacks hgp's jar, the
    hook is taken out again.
    """
    with open_link(require_settings(config), cleans_up=True) as link:
        move = add_hook(link, topology, tell, force=force)
    conclude([move], as_json)
