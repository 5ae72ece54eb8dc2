"""`hgp apply`."""

from pathlib import Path

import click

from hgp_cli.connecting import open_link
from hgp_cli.options import FILE, config_option, json_option, require_settings
from hgp_cli.terminal import say
from hgp_cli.views.moves import conclude, tell
from hgp_cli.views.steering import SteeringLog
from hgp_storm.errors import MoveRefusedError
from hgp_storm.model import Plan
from hgp_storm.model.files import load
from hgp_storm.moving import apply_plan


@click.command()
@click.argument("file", type=FILE)
@config_option
@click.option(
    "--topology",
    "only",
    multiple=True,
    metavar="NAME",
    help="Move only this one, even if it has not opted in. Repeatable.",
)
@click.option(
    "--verify",
    is_flag=True,
    help="Wait out the warm-up, and roll back if throughput or latency is clearly worse.",
)
@click.option("--force", is_flag=True, help="Apply a layout even if it was rolled back before.")
@json_option
def command(
    file: Path, config: Path | None, only: tuple[str, ...], verify: bool, force: bool, as_json: bool
) -> None:
    """Make exactly the moves of a saved plan, or say what has changed since.

    Acks are steered first, where the plan says so. A topology that moves is then paused, drained,
    moved and resumed. The command returns when tuples flow again, and rolls back if they do not.
    Without the hook that takes long to see, so only --verify waits for it. If a daemon is still
    verifying a move, the command waits for that.
    """
    plan, steering = load(Plan, file), SteeringLog()
    with open_link(require_settings(config), cleans_up=True) as link:
        moves, passed_over = apply_plan(
            link, plan, tell, only=only, verify=verify, force=force, steering_listener=steering
        )
    if passed_over:
        message = (
            f"left alone, for not having opted in: {', '.join(passed_over)}. Set "
            "topology.hgp.managed, list it under `managed` in the settings, or pass --topology."
        )
        if not (moves or steering.changes):
            raise MoveRefusedError(message)
        say(f"Note: {message}", "yellow", err=True)
    elif not moves:
        say("The plan moves no worker.", err=True)
    conclude(moves, as_json, steerings=steering.changes)
