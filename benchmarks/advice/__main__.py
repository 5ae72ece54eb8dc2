"""Advice taken at a third of the peak, beside what real Storm then does."""

import os
import shlex
import tempfile
from pathlib import Path
from urllib.parse import quote_plus

import click

from benchmarks.advice.trials import Runner, Trial
from benchmarks.redeploy.deployments import Deployment, deployed
from benchmarks.schedulers.jars import Jars, fetch_jar
from benchmarks.schedulers.workloads import WORKLOADS, Program
from hgp_storm.advising import advise
from hgp_storm.jar import find_jdk, find_storm
from hgp_storm.jar.tools import run_tool
from hgp_storm.link import ClusterLink, connect
from hgp_storm.local import ClusterSpec, LocalCluster
from hgp_storm.model.saturation import Cause
from hgp_storm.planning import make_plan
from hgp_storm.settings import Settings
from tests.support.waiting import wait_until

_CORES = len(os.sched_getaffinity(0))
_FULL_SHARE = 0.8
_REBALANCE = "org.apache.storm.command.Rebalance"
# Twice the peak, so that the present executors cannot do.
_ASKED_TRAFFIC = 6


def _waiting(shape: str, executors: int) -> Program:
    conf = {"topology.max.spout.pending": 200}
    return Program("hgp.workloads.Workloads", (shape, shape, str(executors)), True, 2, conf)


_PROGRAMS = {
    "blocking": _waiting("blocking", 2),
    "hot-key": _waiting("hot-key", 4),
    **{
        name: workload.programs[0]
        for name, workload in WORKLOADS.items()
        if workload.is_java and len(workload.programs) == 1 and not workload.shifts
        if not workload.is_variant or name.endswith("heavy")
    },
}
_PLANTED = {"blocking": ("lookup", Cause.EXECUTORS), "hot-key": ("lookup", Cause.HOT_KEY)}


def row(name: str, trial: Trial, settings: Settings) -> list[str]:
    (entry,) = advise(trial.paced.snapshot, settings).topologies
    assert entry.headroom
    # Outside the two that are built to wait, only a full machine is known to be the limit.
    node_is_full = entry.cause is Cause.NODE and trial.peak.cores >= _FULL_SHARE * _CORES
    right = (entry.bottleneck, entry.cause) == _PLANTED[name] if name in _PLANTED else node_is_full
    foreseen, peak = entry.headroom * trial.rate(trial.paced), trial.rate(trial.peak)
    cells = [
        name,
        f"{entry.cause}, {'right' if right else 'wrong'}",
        f"{foreseen:,.0f} ÷ {peak:,.0f} = {foreseen / peak:.2f}",
    ]
    if trial.placed is None:
        return [*cells, "no change"]
    (proposal,) = make_plan(trial.paced.snapshot, settings, capped=False, explain=False).proposals
    assert proposal.cores_saved is not None
    saved = trial.paced.cores - trial.placed.cores
    return [
        *cells,
        f"{proposal.cores_saved:.2f} ÷ {saved:.2f} = {proposal.cores_saved / saved:.2f}",
    ]


def _rebalance(link: ClusterLink, arguments: list[str]) -> None:
    """As `storm rebalance` does it. The local cluster's Storm lacks that command's two jars."""
    storm, leader = find_storm(), link.nimbus.leader()
    artifacts = f"org.apache.storm:storm-core:{storm.version}", "commons-cli:commons-cli:1.9.0"
    classpath = os.pathsep.join([storm.classpath, *(str(fetch_jar(each)) for each in artifacts)])
    seeds = quote_plus(f'nimbus.seeds=["{leader.host}"]')
    options = f"-Dstorm.options={seeds},nimbus.thrift.port={leader.port}"
    command = [str(find_jdk().java), options, "-cp", classpath, _REBALANCE, *arguments]
    run_tool(command, folder=storm.home, failure="Storm refused the command")


def _follow(cluster: LocalCluster, link: ClusterLink, deployment: Deployment, trial: Trial) -> str:
    """Runs the printed command, and offers the traffic that it was for."""
    (entry,) = advise(trial.paced.snapshot, link.settings, traffic=_ASKED_TRAFFIC).topologies
    if not entry.command:
        return "no command"
    before, runner = deployment.pids(), Runner(cluster, link, deployment)
    _, _, *arguments = shlex.split(entry.command)
    _rebalance(link, [*arguments, "-w", "0"])
    wait_until(lambda: not before & deployment.pids(), 120)
    deployment.window()
    asked = _ASKED_TRAFFIC * trial.rate(trial.paced)
    reached = trial.rate(runner.at(asked))
    return f"`{entry.command}`: {reached:,.0f} of {asked:,.0f} tuples a second"


@click.command(help=__doc__)
@click.argument("names", nargs=-1, type=click.Choice(list(_PROGRAMS)))
@click.option("--keep", type=click.Path(path_type=Path), help="A folder for the raw readings.")
def main(names: tuple[str, ...], keep: Path | None) -> None:
    names, followed = names or tuple(_PROGRAMS), None
    click.echo(
        "| Workload | Limit | Peak, foreseen ÷ measured | Cores saved, foreseen ÷ measured |"
    )
    click.echo("| --- " * 4 + "|")
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        jars = Jars(folder, [_PROGRAMS[name] for name in names])
        # One supervisor, since a node must have the cores that it declares.
        conf = {"supervisor.cpu.capacity": 100.0 * _CORES, "supervisor.memory.capacity.mb": 16384.0}
        spec = ClusterSpec(1, slots=16, racks=1, storm_conf=conf, extra_jars=[jars.ours])
        with (
            LocalCluster(folder / "cluster").temporary(spec) as cluster,
            connect(cluster.settings) as link,
        ):
            for name in names:
                with deployed(cluster, link, jars, _PROGRAMS[name]) as deployment:
                    trial = Runner(cluster, link, deployment).run()
                    if keep:
                        (keep / f"{name}.json").write_text(trial.model_dump_json())
                    click.echo(f"| {' | '.join(row(name, trial, link.settings))} |")
                    if name == "blocking":
                        followed = _follow(cluster, link, deployment, trial)
    if followed:
        click.echo(f"\nAsked for {_ASKED_TRAFFIC} times the traffic of blocking, {followed}.")


if __name__ == "__main__":
    main()
