"""`hgp history`."""

from pathlib import Path

import click

from hgp_cli.connecting import open_link
from hgp_cli.options import config_option, json_option, require_settings
from hgp_cli.terminal import print_json, say
from hgp_cli.views.moves import move_as_json, print_history
from hgp_cli.views.steering import print_steering_history
from hgp_storm.wording import require_known


@click.command()
@click.argument("topology", required=False)
@config_option
@json_option
def command(topology: str | None, config: Path | None, as_json: bool) -> None:
    """List past moves and steering, of TOPOLOGY or of all, with their gains."""
    with open_link(require_settings(config)) as link:
        moves, changes = link.store.history(), link.store.steering_history()
        cluster = None if topology is None else link.store.cluster()
    if topology is not None:
        names = {move.topology_name for move in moves} | {each.topology_name for each in changes}
        names |= {each.name for each in cluster.topologies} if cluster else set()
        require_known(topology, sorted(names))
        moves = [move for move in moves if move.topology_name == topology]
        changes = [change for change in changes if change.topology_name == topology]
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
