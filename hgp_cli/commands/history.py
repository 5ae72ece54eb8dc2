"""`hgp history`."""

from pathlib import Path

import click

from hgp_cli.connecting import open_link
from hgp_cli.options import config_option, json_option, require_settings
from hgp_cli.terminal import print_json, say
from hgp_cli.views.moves import move_as_json, print_history
from hgp_cli.views.steering import print_steering_history


@click.command()
@click.argument("topology", required=False)
@config_option
@json_option
def command(topology: str | None, config: Path | None, as_json: bool) -> None:
    """List past moves and steering, of TOPOLOGY or of all, with their gains."""
    with open_link(require_settings(config)) as link:
        moves = [move for move in link.store.history() if topology in (None, move.topology_name)]
        changes = [c for c in link.store.steering_history() if topology in (None, c.topology_name)]
    if as_json:
        print_json({"moves": [move_as_json(move) for move in moves], "steerings": changes})
        return
    if changes:
        print_steering_history(changes)
        say()
    if moves:
        print_history(moves)
    else:
        say("No moves so far.")
