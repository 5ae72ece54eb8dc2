"""`python -m benchmarks.schedulers`."""

import signal
import tempfile
import time
from pathlib import Path
from typing import get_args

import click

from benchmarks.schedulers.arms import open_arms
from benchmarks.schedulers.contest import Contest, Schedule
from benchmarks.schedulers.jars import Jars
from benchmarks.schedulers.networks import NetworkName, check_links_possible, open_network
from benchmarks.schedulers.plot import write_plot
from benchmarks.schedulers.report import report
from benchmarks.schedulers.results import Result, Results
from benchmarks.schedulers.sharing import sharing_conf
from benchmarks.schedulers.workloads import CORE, WORKLOADS, Workload
from hgp_core.errors import HgpError
from hgp_core.files import write_atomically
from hgp_storm.jar import build_jar, find_storm

_NETWORKS = get_args(NetworkName)


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(["all", *WORKLOADS]), metavar="[WORKLOAD]...")
@click.option("--network", "networks", type=click.Choice(_NETWORKS), multiple=True)
@click.option("--repeats", type=click.IntRange(min=1), default=3, show_default=True)
@click.option("--seconds", type=click.FloatRange(min=1), default=2.5, show_default=True)
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default=Path("build/schedulers"),
    show_default=True,
    help="For the readings, the report and the plot. What it holds is not measured again.",
)
def main(
    names: tuple[str, ...],
    networks: tuple[NetworkName, ...],
    repeats: int,
    seconds: float,
    out: Path,
) -> None:
    """Compare DefaultScheduler, ResourceAwareScheduler and hgp on real clusters.

    It runs the named workloads, `all` of them, or else the core set, on both networks.
    """
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    workloads = [WORKLOADS[name] for name in (WORKLOADS if "all" in names else names or CORE)]
    matrix = {
        network: [w for w in workloads if network == "loopback" or w.on_links]
        for network in networks or _NETWORKS
    }
    if not any(matrix.values()):
        linked = ", ".join(name for name, workload in WORKLOADS.items() if workload.on_links)
        raise click.UsageError(f"Only these run on limited links: {linked}.")
    try:
        results = Results(out)
        if any(not results.load(w.name, "links") for w in matrix.get("links", ())):
            check_links_possible()
        for network, chosen in matrix.items():
            if due := [w for w in chosen if not results.load(w.name, network)]:
                _measure(due, network, Schedule(repeats, seconds), results)
        found = (results.load(w.name, network) for network in matrix for w in matrix[network])
        _publish([result for result in found if result], out)
    except (HgpError, OSError) as error:
        raise click.ClickException(str(error)) from None


def _measure(
    workloads: list[Workload], name: NetworkName, schedule: Schedule, results: Results
) -> None:
    build_jar(find_storm(report=_say), _say)
    with tempfile.TemporaryDirectory(prefix="hgp-schedulers-") as folder:
        jars = Jars(Path(folder), [p for workload in workloads for p in workload.programs])
        conf = sharing_conf(Path(folder), jars)
        _say(f"Starting a cluster for each arm, on {name}")
        with (
            open_network(name) as network,
            open_arms(Path(folder), network, jars, storm_conf=conf) as arms,
        ):
            for workload in workloads:
                _say(workload.name)
                snapshot_file = results.folder / f"{workload.name}.{name}.snapshot"
                contest = Contest(workload, arms, schedule, snapshot_file, lambda s: _say(f"  {s}"))
                results.save(
                    Result(
                        workload=workload.name,
                        network=name,
                        window_secs=schedule.window_secs,
                        arms=contest.run(),
                    )
                )


def _publish(results: list[Result], folder: Path) -> None:
    text = report(results)
    write_atomically(folder / "report.md", text)
    write_plot(results, folder / "plot.png")
    click.echo(text)
    _say(f"The report and the plot are in {folder}")


def _say(step: str) -> None:
    click.echo(f"{time.strftime('%H:%M:%S')} {step}", err=True)


if __name__ == "__main__":
    main()
