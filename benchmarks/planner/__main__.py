"""python -m benchmarks.planner: cost, CPU time and memory of a plan, beside the last release's."""

import json
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import click

from benchmarks.planner import round_trial, trial
from benchmarks.planner.instances import INSTANCES
from benchmarks.release import RELEASE, ROOT, environment_with, install_release
from hgp_storm.model import Snapshot, Worker
from hgp_storm.planning import objections
from hgp_storm.planning.cluster import Cluster
from hgp_storm.planning.scoring import cost_of
from hgp_storm.planning.topology_model import TopologyModel

_ROUND = "round-20000"
_WARM_UP = "acked-120"


class Figures(NamedTuple):
    cost: float
    seconds: float
    memory_mb: float


def round_seconds(packages: list[Path]) -> float:
    output = subprocess.check_output(
        [sys.executable, round_trial.__file__], env=environment_with(packages)
    )
    return float(output.splitlines()[-1])


def release_sources(folder: Path) -> Path:
    """Its own benchmark of a round, which speaks to its own store."""
    archive = ["git", "-C", str(ROOT), "archive", RELEASE, "benchmarks", "tests"]
    subprocess.run(["tar", "-xC", folder], input=subprocess.check_output(archive), check=True)
    return folder


def save(name: str, folder: Path) -> Snapshot:
    snapshot = INSTANCES[name]()
    (folder / name).write_bytes(pickle.dumps(snapshot.model_dump()))
    return snapshot


def run(snapshot: Snapshot, file: Path, packages: list[Path]) -> Figures:
    """In a process of its own. One evaluator prices the layouts of both, and checks their rules."""
    command = [sys.executable, trial.__file__, str(file.with_name(_WARM_UP)), str(file)]
    result = json.loads(subprocess.check_output(command, env=environment_with(packages)))
    settings, cluster, cost = trial.settings_without_spread(), Cluster(snapshot), 0.0
    for topology, workers in zip(snapshot.topologies, result["layouts"], strict=True):
        layout = tuple(map(Worker.model_validate, workers))
        if broken := objections(snapshot, topology, layout, settings):
            raise click.ClickException(f"{file.name}, planned by {packages[0]}: {broken[0]}")
        cost += cost_of(*TopologyModel(cluster, topology, settings).predict(layout), settings.costs)
    return Figures(cost, result["seconds"], result["memory_mb"])


@click.command(help=__doc__)
@click.argument("names", nargs=-1, type=click.Choice([*INSTANCES, _ROUND]))
@click.option("--keep", type=Path, help="A folder that keeps the release and its compiled kernels.")
def main(names: tuple[str, ...], keep: Path | None) -> None:
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        contenders = [install_release(keep or folder)], [ROOT, ROOT / "plugin"]
        save(_WARM_UP, folder)
        click.echo("| Snapshot | Cost ÷ release | Seconds | ÷ release | Added MB | Release's |")
        click.echo("| --- " * 6 + "|")
        for name in names or (*INSTANCES, _ROUND):
            if name == _ROUND:
                before = round_seconds([*contenders[0], release_sources(folder)])
                now = round_seconds([*contenders[1], ROOT / "monitoring"])
                click.echo(f"| {name} | | {now:.2f} | {now / before:.2f} | | |")
                continue
            snapshot = save(name, folder)
            old, new = (run(snapshot, folder / name, packages) for packages in contenders)
            cost = f"{new.cost / old.cost:.3f}" if old.cost else f"{new.cost:,.0f} for 0"
            click.echo(
                f"| {name} | {cost} | {new.seconds:.2f} | {new.seconds / old.seconds:.2f} "
                f"| {new.memory_mb:,.0f} | {old.memory_mb:,.0f} |"
            )


if __name__ == "__main__":
    main()
