"""`hgp resume`."""

from pathlib import Path

import click

from hgp_cli.connecting import open_link
from hgp_cli.options import config_option, require_settings
from hgp_cli.terminal import say
from hgp_cli.views.moves import tell
from hgp_storm.moving.operations import end_pauses


@click.command()
@config_option
def command(config: Path | None) -> None:
    """Let daemons start moves again, and finish or undo any move that a dead process has left.

    It succeeds only once every topology that hgp has paused runs again.
    """
    with open_link(require_settings(config), cleans_up=True) as link:
        try:
            end_pauses(link, tell)
        finally:
            link.store.clear_pause()
        say("Resumed: daemons may start moves, and hgp keeps no topology paused.")
