"""`hgp plan`."""

from pathlib import Path

import click

from hgp_cli import options
from hgp_cli.connecting import take_snapshot
from hgp_cli.options import FILE, Number
from hgp_cli.terminal import log_to_stderr, print_json, say
from hgp_cli.views.plan import how_to_apply, plan_as_json, print_plan
from hgp_core import write_atomically
from hgp_monitoring import render_page
from hgp_storm.model import Mode, Snapshot
from hgp_storm.model.files import load, save
from hgp_storm.planning import make_plan, with_traffic, without_node
from hgp_storm.settings import Settings


@click.command()
@options.config_option
@click.option("--snapshot", "saved", type=FILE, help="Plan offline, from a saved snapshot.")
@options.window_option
@options.mode_option
@options.engine_option
@click.option("--without-node", "lost", multiple=True, metavar="HOST", help="What if it were gone?")
@click.option(
    "--traffic",
    type=Number(min=0, max=1e6, min_open=True),
    metavar="FACTOR",
    help="What if rates and loads were this many times as high?",
)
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
    log_to_stderr()
    if saved and window:
        raise click.UsageError("--window is for watching the cluster, which --snapshot does not.")
    files = [path.resolve() for path in (saved, out, html) if path]
    if len(set(files)) < len(files):
        raise click.UsageError("--snapshot, --out and --html must be different files.")
    if saved:
        settings, snapshot = options.find_settings(config) or Settings(), load(Snapshot, saved)
    else:
        settings = options.require_settings(config)
        snapshot = take_snapshot(settings, window)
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
