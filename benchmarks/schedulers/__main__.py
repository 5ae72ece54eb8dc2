"""`python -m benchmarks.schedulers`."""

import signal
import time
from pathlib import Path

import click

from benchmarks.schedulers.networks import NETWORKS, NODE_MBITS, NetworkName, check_links_possible
from benchmarks.schedulers.plot import write_plot
from benchmarks.schedulers.report import report
from benchmarks.schedulers.results import Results, Schedule
from benchmarks.schedulers.series import run_series
from benchmarks.schedulers.workloads import CORE, WORKLOADS, Workload
from hgp_core import HgpError, write_atomically


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(["all", *WORKLOADS]), metavar="[WORKLOAD]...")
@click.option("--network", "networks", type=click.Choice(NETWORKS), multiple=True)
@click.option("--repeats", type=click.IntRange(min=1), default=3, show_default=True)
@click.option("--seconds", type=click.FloatRange(min=1), default=6, show_default=True)
@click.option(
    "--node-mbits",
    type=click.IntRange(min=1),
    default=NODE_MBITS,
    show_default=True,
    help="The speed of a node's limited link. A rack's uplink has half.",
)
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
    node_mbits: int,
    out: Path,
) -> None:
    """Compare DefaultScheduler, ResourceAwareScheduler and hgp on real clusters.

    It runs the named workloads, `all` of them, or else the core set, on both networks.
    """
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    workloads = [WORKLOADS[name] for name in (WORKLOADS if "all" in names else names or CORE)]
    matrix = {
        network: [w for w in workloads if network == "loopback" or w.on_links]
        for network in networks or NETWORKS
    }
    if not any(matrix.values()):
        linked = ", ".join(name for name, workload in WORKLOADS.items() if workload.on_links)
        raise click.UsageError(f"Only these run on limited links: {linked}.")
    try:
        schedule = Schedule(repeats=repeats, window_secs=seconds, node_mbits=node_mbits)
        results = Results(out, schedule)
        failures = _measure(matrix, results)
        _publish(results)
    except (HgpError, OSError) as error:
        raise click.ClickException(str(error)) from None
    if failures:
        raise click.ClickException("\n".join(failures))


def _measure(matrix: dict[NetworkName, list[Workload]], results: Results) -> list[str]:
    done = {(result.workload, result.network) for result in results.all()}
    due = {
        network: missing
        for network, workloads in matrix.items()
        if (missing := [w for w in workloads if (w.name, network) not in done])
    }
    if "links" in due:
        check_links_possible()
    return [failure for name in due for failure in run_series(due[name], name, results, _say)]


def _publish(results: Results) -> None:
    if measured := results.all():
        text = report(measured)
        write_atomically(results.folder / "report.md", text)
        write_plot(measured, results.folder / "plot.png")
        click.echo(text)
        _say(f"The report and the plot are in {results.folder}")


def _say(step: str) -> None:
    click.echo(f"{time.strftime('%H:%M:%S')} {step}", err=True)


if __name__ == "__main__":
    main()
