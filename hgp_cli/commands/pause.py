"""`hgp pause`."""

from pathlib import Path

import click

from hgp_cli.connecting import open_link
from hgp_cli.options import config_option, require_settings
from hgp_cli.terminal import say
from hgp_storm.observing import published_cluster
from hgp_storm.store import Pause


@click.command()
@config_option
@click.option("--reason", default="", help="Shown by `hgp status`.")
def command(config: Path | None, reason: str) -> None:
    """Stop every daemon from starting moves. Topologies run on, and so does a move under way."""
    with open_link(require_settings(config)) as link:
        # With a wrong root, the flag would be set where no daemon looks.
        published_cluster(link.store)
        link.store.set_pause(Pause(since=link.clock.time(), actor=link.actor, reason=reason))
    say("Paused: no daemon starts a move until `hgp resume`.")
