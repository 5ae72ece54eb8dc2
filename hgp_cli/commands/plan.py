"""`hgp plan`."""

from pathlib import Path

import click

from hgp_cli import options
from hgp_cli.connecting import saved_or_watched
from hgp_cli.options import FILE
from hgp_cli.terminal import print_json, say
from hgp_cli.views.plan import how_to_apply, plan_as_json, print_plan
from hgp_core import write_atomically
from hgp_monitoring import render_page
from hgp_storm.model import Mode, Snapshot
from hgp_storm.model.files import save
from hgp_storm.planning import make_plan, with_traffic, without_node
from hgp_storm.planning.warm_up import warm_up


@click.command()
@options.config_option
@options.snapshot_option
@options.window_option
@options.mode_option
@options.engine_option
@click.option("--without-node", "lost", multiple=True, metavar="HOST", help="What if it were gone?")
@options.traffic_option
@click.option("--out", type=FILE, help="Save the plan, for `hgp apply`.")
@click.option("--html", type=FILE, help="Save it as a web page.")
@options.json_option
def command(
    config: Path | None,
    saved: Path | None,
    window: float | None,
    mode: Mode | None,
    engine: str | None,
    lost: tuple[str, ...],
    traffic: float | None,
    out: Path | None,
    html: Path | None,
    as_json: bool,
) -> None:
    """Propose the best layout, whatever the daemon's gates would say. Changes nothing."""
    files = [path.resolve() for path in (saved, out, html) if path]
    if len(set(files)) < len(files):
        raise click.UsageError("--snapshot, --out and --html must be different files.")
    settings, snapshot = saved_or_watched(config, saved, window, meanwhile=warm_up)
    snapshot, what_if = _suppose(snapshot, lost, traffic)
    settings = settings.changed("planning", mode=mode, engine=engine)
    plan = make_plan(snapshot, settings, capped=False)
    plan = plan.model_copy(update={"what_if": what_if})
    if out:
        save(plan, out)
    if html:
        write_atomically(html, render_page(snapshot, plan))
    if as_json:
        print_json(plan_as_json(plan))
        return
    print_plan(plan, snapshot)
    if out and not what_if:
        say(f"Saved. {how_to_apply(plan, snapshot, out)}")


def _suppose(
    snapshot: Snapshot, lost: tuple[str, ...], traffic: float | None
) -> tuple[Snapshot, str | None]:
    suppositions = []
    for host in dict.fromkeys(lost):
        snapshot = without_node(snapshot, host)
        suppositions.append(f"without {host}")
    if traffic:
        snapshot = with_traffic(snapshot, traffic)
        suppositions.append(f"with {traffic:g} times the traffic")
    return snapshot, ", ".join(suppositions) or None
