"""`hgp submit`."""

from pathlib import Path
from typing import Any

import click

from hgp_cli.options import config_option, find_settings, require_settings
from hgp_cli.storm_options import set_option
from hgp_cli.terminal import report_step, say
from hgp_core import InputError
from hgp_storm.nimbus import Nimbus
from hgp_storm.settings import NimbusSettings
from hgp_storm.submit import submit_java, submit_python, wait_until_running
from hgp_storm.submit.names import name_fault
from hgp_storm.submit.project import CONFIG_NAME, Environment, Project, read_project
from hgp_storm.submit.target import parse_target
from hgp_storm.wording import plural


@click.command(context_settings={"ignore_unknown_options": True})
@click.argument("target", metavar="MODULE:CLASS | NAME | JAR")
@click.argument("program", nargs=-1, type=click.UNPROCESSED, metavar="[MAIN [ARG]...]")
@config_option
@click.option("--workers", type=click.IntRange(min=1), help="Sets topology.workers.")
@set_option("conf", "Overrides a setting of the topology.")
@click.option("--wait", is_flag=True, help="Return only when tuples flow.")
@click.option("--name", help="streamparse: the topology's name.  [default: from the class]")
@click.option(
    "--environment",
    metavar="NAME",
    help="streamparse: the one of config.json.  [default: the one for this cluster]",
)
@click.option(
    "--include",
    multiple=True,
    type=click.Path(exists=True, path_type=Path),
    help="streamparse: also ship this file, or what this folder holds. Repeatable.",
)
@click.option(
    "--runner",
    metavar="PATH",
    help="streamparse: streamparse_run on the supervisors.  "
    "[default: the environment's, else the one beside hgp]",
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
    hgp submit wordcount --environment prod
    hgp submit app.jar com.example.Main -- --name its-own-option
    """
    if workers:
        conf["topology.workers"] = workers
    if target.lower().endswith(".jar"):
        _check_java_usage(program, python_options)
        nimbus = Nimbus(require_settings(config).nimbus)
        started = _submit_java(nimbus, Path(target), program, conf)
    else:
        _check_python_usage(target, program)
        found = parse_target(target)
        name = python_options["name"]
        if fault := name_fault(found.default_name if name is None else name):
            raise InputError(f"{fault} Choose another with --name.")
        project = read_project(found.project)
        cluster, environment = _destination(project, python_options["environment"], config)
        nimbus, python_options["environment"] = Nimbus(cluster), environment
        started = [submit_python(nimbus, target, conf=conf, report=report_step, **python_options)]
    for topology_id in started:
        say(f"Submitted {topology_id!r}.")
        if wait:
            info = wait_until_running(nimbus, topology_id)
            say(f"Tuples flow in {plural(len(info.workers), 'worker')}.")


def _submit_java(
    nimbus: Nimbus, jar: Path, program: tuple[str, ...], conf: dict[str, Any]
) -> list[str]:
    started = submit_java(nimbus, jar, program[0], program[1:], conf=conf, report=report_step)
    if not started:
        say(f"{program[0]} has ended, and no new topology is running.")
    # The program chooses its names, so they are known only now.
    for topology in nimbus.topologies():
        if topology.id in started and (fault := name_fault(topology.name)):
            say(fault, "yellow", err=True)
    return started


def _destination(
    project: Project, chosen: str | None, config: Path | None
) -> tuple[NimbusSettings, Environment | None]:
    """hgp's settings name the cluster. Without them, the project's environment does."""
    settings = find_settings(config)
    cluster = settings.nimbus if settings else None
    fitting = [project.environment(chosen)] if chosen else project.environments_for(cluster)
    if len(fitting) != 1:
        if project.envs:
            names = ", ".join(project.envs)
            choice = f"Choose an environment of {CONFIG_NAME} with --environment: {names}."
            if cluster is None:
                raise InputError(choice)
            say(
                f"No environment is used, as not just one is for this cluster. {choice}",
                "yellow",
                err=True,
            )
        return cluster or require_settings(config).nimbus, None
    (environment,) = fitting
    if cluster is None and environment.nimbus:
        cluster = NimbusSettings(seeds=(environment.nimbus,))
    cluster = cluster or require_settings(config).nimbus
    if not (config or environment.is_for(cluster)):
        raise InputError(
            f"The environment {environment.name!r} is for {environment.nimbus}, but the settings "
            f"found here are for {', '.join(cluster.seeds)}. Name the right ones with --config."
        )
    report_step(f"Using the environment {environment.name!r} on {', '.join(cluster.seeds)}")
    return cluster, environment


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
