"""`hgp snapshot`."""

from pathlib import Path

import click

from hgp_cli.connecting import take_snapshot
from hgp_cli.options import FILE, config_option, json_option, require_settings, window_option
from hgp_cli.terminal import say
from hgp_storm.model import Topology
from hgp_storm.model.files import save
from hgp_storm.wording import plural


@click.command()
@config_option
@window_option
@click.option("--out", type=FILE, help="The file to write.")
@json_option
def command(config: Path | None, window: float | None, out: Path | None, as_json: bool) -> None:
    """Watch the cluster for one window, and save what was seen."""
    if not (out or as_json):
        raise click.UsageError("Say where the snapshot goes: --out FILE, or --json to print it.")
    snapshot = take_snapshot(require_settings(config), window)
    if out:
        save(snapshot, out)
    if as_json:
        click.echo(snapshot.model_dump_json())
        return
    for topology in snapshot.topologies:
        say(f"{topology.name}: {_describe(topology)}")
    say(f"Saved the snapshot in {out}.")


def _describe(topology: Topology) -> str:
    executors, workers = len(topology.executors), len(topology.workers)
    size = f"{plural(executors, 'executor')} in {plural(workers, 'worker')}"
    if (measured := topology.measurement) is None:
        return f"{size}; not measured: {topology.unmeasured_because}"
    how = "counted by the hook" if measured.source == "hook" else "estimated, as it has no hook"
    return f"{size}; {measured.health.throughput:,.0f} tuples a second, {how}"
