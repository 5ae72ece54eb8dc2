"""`hgp drain`."""

from pathlib import Path

import click

from hgp_cli.connecting import open_link, require_submitted
from hgp_cli.options import config_option, json_option, require_settings
from hgp_cli.terminal import inert, print_json, say
from hgp_cli.views.evacuation import evacuation_as_json, print_evacuation
from hgp_cli.views.moves import move_as_json, tell
from hgp_core import HgpError
from hgp_storm.link import ClusterLink
from hgp_storm.model import Snapshot
from hgp_storm.moving.maintenance import cordon, drain_hosts, plan_drain
from hgp_storm.planning.evacuation import Evacuation
from hgp_storm.wording import plural


@click.command()
@click.argument("hosts", nargs=-1, required=True, metavar="HOST...")
@config_option
@click.option("--reason", default="", help="Shown by `hgp status`.")
@click.option(
    "--topology",
    "allowed",
    multiple=True,
    metavar="NAME",
    help="Move this one too, although it has not opted in. Repeatable.",
)
@click.option("--dry-run", is_flag=True, help="Show the steps and the pauses, and change nothing.")
@json_option
def command(
    hosts: tuple[str, ...],
    config: Path | None,
    reason: str,
    allowed: tuple[str, ...],
    dry_run: bool,
    as_json: bool,
) -> None:
    """Cordon these hosts or racks, and move every worker off them.

    Each topology is paused, drained, moved and resumed in turn. The command returns when the hosts
    are empty, and fails if any worker is left. It can be run again at any time.
    """
    with open_link(require_settings(config), cleans_up=not dry_run) as link:
        for name in allowed:
            require_submitted(link, name)
        if dry_run:
            _dry_run(link, hosts, allowed, as_json)
        else:
            _drain(link, [each.host for each in cordon(link, hosts, reason)], allowed, as_json)


def _dry_run(
    link: ClusterLink, names: tuple[str, ...], allowed: tuple[str, ...], as_json: bool
) -> None:
    snapshot, evacuation = plan_drain(link, names, allowed)
    if as_json:
        print_json(evacuation_as_json(evacuation))
    else:
        print_evacuation(snapshot, evacuation)
    if staying := sum(obstacle.workers for obstacle in evacuation.obstacles):
        raise HgpError(f"{plural(staying, 'worker')} would be left")


def _drain(link: ClusterLink, hosts: list[str], allowed: tuple[str, ...], as_json: bool) -> None:
    planned = {}

    def announce(snapshot: Snapshot, evacuation: Evacuation) -> None:
        planned.update(evacuation_as_json(evacuation))
        print_evacuation(snapshot, evacuation, err=as_json)

    moves, refusals, left = drain_hosts(link, hosts, allowed, announce, tell)
    if as_json:
        print_json({**planned, "moves": [move_as_json(move) for move in moves], "left": left})
    faults = refusals + [f"{m.topology_name}: {m.detail}" for m in moves if not m.succeeded]
    if left:
        staying = ", ".join(f"{plural(count, 'worker')} of {name}" for name, count in left.items())
        faults.append(f"still there, under the cordon: {staying}")
    if faults:
        raise HgpError(inert("; ".join(faults)))
    say(f"Empty and cordoned: {', '.join(hosts)}", err=as_json)
