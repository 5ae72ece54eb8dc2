"""`hgp cluster up|down|status`."""

import shlex
import signal
import sys
from pathlib import Path
from typing import Any, get_args

import click

from hgp_cli.options import json_option
from hgp_cli.storm_options import set_option, storm_version_option
from hgp_cli.terminal import print_json, report_step, say
from hgp_storm.local import DEFAULT_FOLDER, ClusterSpec, LocalCluster, Scheduler, describe
from hgp_storm.local.spec import Security
from hgp_storm.wording import plural

_folder_option = click.option(
    "--dir",
    "folder",
    type=click.Path(file_okay=False, path_type=Path),
    default=DEFAULT_FOLDER,
    show_default=True,
    help="The folder of the cluster's settings, data and logs.",
)


@click.group(context_settings={"show_default": True})
def command() -> None:
    """Start, inspect or stop a Storm cluster of real processes on this machine."""


@command.command()
@_folder_option
@click.option("--supervisors", default=ClusterSpec.supervisors, help="How many supervisors.")
@click.option("--slots", default=ClusterSpec.slots, help="Worker ports on each supervisor.")
@click.option("--racks", default=ClusterSpec.racks, help="Racks to spread the supervisors over.")
@click.option("--nimbuses", default=ClusterSpec.nimbuses, help="More than one, for failover.")
@click.option(
    "--scheduler",
    type=click.Choice(get_args(Scheduler), case_sensitive=False),
    default=ClusterSpec.scheduler,
    help="hgp's, or Storm's DefaultScheduler or ResourceAwareScheduler.",
)
@click.option(
    "--security",
    type=click.Choice(get_args(Security), case_sensitive=False),
    default=ClusterSpec.security,
    help="Have Nimbus and ZooKeeper ask for SASL. Kerberos needs MIT's KDC installed.",
)
@storm_version_option
@set_option("storm_conf", "A storm.yaml key for every daemon.")
def up(folder: Path, **spec: Any) -> None:
    """Start ZooKeeper, Nimbus and supervisors, and leave them running."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # clean up as after Ctrl-C
    cluster = LocalCluster(folder).up(ClusterSpec(**spec), report_step)
    _print_status(describe(cluster))
    say()
    if folder == DEFAULT_FOLDER:
        say("Stop it with: hgp cluster down")
    else:
        say(f"Give other commands: --config {shlex.quote(str(folder / cluster.config_file.name))}")
        say(f"Stop it with: hgp cluster down --dir {shlex.quote(str(folder))}")


@command.command()
@_folder_option
def down(folder: Path) -> None:
    """End every process of the cluster. Its logs stay."""
    cluster = LocalCluster(folder)
    if count := cluster.down():
        say(f"Stopped the cluster in {cluster.folder} ({count} processes).")
    else:
        say(f"No cluster is running in {cluster.folder}.")


@command.command()
@_folder_option
@json_option
def status(folder: Path, as_json: bool) -> None:
    """Show daemons, topologies and workers. The exit code is 1 if the cluster is down."""
    state = describe(LocalCluster(folder))
    if as_json:
        print_json(state)
    else:
        _print_status(state)
    sys.exit(0 if state["running"] else 1)


def _print_status(state: dict[str, Any]) -> None:
    say(
        f"Storm {state['storm_version']} with the {state['scheduler']} scheduler "
        f"is {'running' if state['running'] else 'down'}."
    )
    if state["security"] != "none":
        say(f"Security: {state['security']}")
    say(f"Settings: {state['config']}")
    say(f"Logs:     {state['logs']}")
    say()
    for daemon in state["daemons"]:
        life = f"pid {daemon['pid']}" if daemon["pid"] else "stopped"
        slots = plural(len(daemon["slots"]), "slot")
        place = f"{daemon['rack']}, {slots}" if daemon["rack"] else ""
        say(f"  {daemon['name']:15}{daemon['address']:20}{life:13}{place}".rstrip())
    for topology in state["topologies"]:
        say()
        say(f"{topology['name']!r} is {topology['status']}")
        for worker in topology["workers"]:
            say(f"  {worker['supervisor']:15}port {worker['port']:<15}pid {worker['pid']}")
    if state["problem"]:
        say()
        say(state["problem"])
