"""`hgp resume`."""

from pathlib import Path

import click

from hgp_cli.connecting import open_link
from hgp_cli.options import config_option, require_settings
from hgp_cli.terminal import say
from hgp_cli.views.moves import tell
from hgp_storm.moving import finish_unfinished


@click.command()
@config_option
def command(config: Path | None) -> None:
    """Let daemons start moves again, and finish or undo any move that a dead process has left."""
    with open_link(require_settings(config), cleans_up=True) as link:
        link.store.clear_pause()
        say("Resumed: daemons may start moves.")
        finish_unfinished(link, tell)
