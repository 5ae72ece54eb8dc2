"""`hgp submit`."""

from pathlib import Path
from typing import Any

import click

from hgp_cli.options import config_option, require_settings
from hgp_cli.storm_options import set_option
from hgp_cli.terminal import report_step, say
from hgp_storm.nimbus import Nimbus
from hgp_storm.submit import submit_java, submit_python, wait_until_running


@click.command(context_settings={"ignore_unknown_options": True})
@click.argument("target", metavar="MODULE:CLASS | JAR")
@click.argument("program", nargs=-1, type=click.UNPROCESSED, metavar="[MAIN [ARG]...]")
@config_option
@click.option("--workers", type=click.IntRange(min=1), help="Sets topology.workers.")
@set_option("conf", "Overrides a setting of the topology.")
@click.option("--wait", is_flag=True, help="Return only when tuples flow.")
@click.option("--name", help="streamparse: the topology's name.  [default: from the class]")
@click.option(
    "--include",
    multiple=True,
    type=click.Path(exists=True, path_type=Path),
    help="streamparse: also ship this file, or what this folder holds. Repeatable.",
)
@click.option(
    "--runner",
    metavar="PATH",
    help="streamparse: streamparse_run on the supervisors.  [default: the one beside hgp]",
)
def command(
    target: str,
    program: tuple[str, ...],
    config: Path | None,
    workers: int | None,
    conf: dict[str, Any],
    wait: bool,
    **python_options: Any,
) -> None:
    """Submit a streamparse topology, or a Java one as `storm jar` would.

    \b
    hgp submit hgp_topologies.ad_analytics:AdAnalytics --set example.rate=100
    hgp submit app.jar com.example.Main -- --name its-own-option
    """
    is_java = target.lower().endswith(".jar")
    if is_java:
        _check_java_usage(program, python_options)
    else:
        _check_python_usage(target, program)
    nimbus = Nimbus(require_settings(config).nimbus)
    if workers:
        conf["topology.workers"] = workers
    if is_java:
        started = submit_java(
            nimbus, Path(target), program[0], program[1:], conf=conf, report=report_step
        )
    else:
        started = [submit_python(nimbus, target, conf=conf, **python_options)]
    if not started:
        say(f"{program[0]} has ended, and no new topology is running.")
    for topology_id in started:
        say(f"Submitted {topology_id!r}.")
        if wait:
            info = wait_until_running(nimbus, topology_id)
            say(f"Tuples flow in {len(info.workers)} workers.")


def _check_java_usage(program: tuple[str, ...], python_options: dict[str, Any]) -> None:
    if not program or program[0].startswith("-"):
        raise click.UsageError("Name the main class after the jar.")
    for option, value in python_options.items():
        if value:
            raise click.UsageError(
                f"--{option} is for streamparse topologies. If it is meant for {program[0]}, "
                "put -- before that program's arguments."
            )


def _check_python_usage(target: str, program: tuple[str, ...]) -> None:
    for word in (target, *program):
        if word.startswith("-"):
            raise click.NoSuchOption(word)
    if program:
        raise click.UsageError(f"{target!r} is no .jar file, so it takes no {program[0]!r}.")
