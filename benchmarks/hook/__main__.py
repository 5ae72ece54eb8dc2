"""`python -m benchmarks.hook`. docs/jar.md has the method."""

import math
import os
import random
import statistics
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import click

from benchmarks.hook.jvm import Turn, worker_jvm
from hgp_storm.jar import build_jar, find_jdk, find_storm
from hgp_storm.jar.tools import run_tool

_COMPILERS = {"quick": ("-XX:TieredStopAtLevel=1",), "optimising": ()}
_COLUMNS = ("Compiler", "Ackers", "A tuple", "Tuples/s", "Control", "Hook", "Steered", "Reporter")
_TUPLES_PER_TURN = 6000
_WARM_UP_TUPLES = {"quick": 200_000, "optimising": 6_000_000}


@dataclass(frozen=True)
class Arm:
    """What one JVM took over all its turns."""

    tuple_ns: float
    tuples_per_sec: float
    reporter_cores: float


@click.command()
@click.option("--compiler", "compilers", type=click.Choice(list(_COMPILERS)), multiple=True)
@click.option("--ackers", type=click.IntRange(0), multiple=True, default=(0, 2))
@click.option("--starts", type=click.IntRange(2), default=8, help="JVMs for each arm.")
@click.option("--turns", type=click.IntRange(2), default=150, help="Turns of each JVM.")
@click.option("--jar", type=click.Path(exists=True), help="Another build of hgp's jar.")
def main(
    compilers: Sequence[str], ackers: Sequence[int], starts: int, turns: int, jar: str | None
) -> None:
    """Print the CPU time that the hook adds to a worker whose bolts do nothing."""
    storm = find_storm()
    with tempfile.TemporaryDirectory() as classes:
        classpath = os.pathsep.join([storm.classpath, jar or str(build_jar(storm)), classes])
        sources = sorted(Path(__file__).parent.glob("*.java"))
        javac = [str(find_jdk().javac), "-proc:none", "-cp", classpath, "-d", classes]
        run_tool([*javac, *sources], failure="The benchmark does not compile")
        click.echo(f"| {' | '.join(_COLUMNS)} |")
        click.echo("| --- " * len(_COLUMNS) + "|")
        for compiler in compilers or _COMPILERS:
            for count in ackers:
                runs = [_compare(classpath, compiler, count, turns) for _ in range(starts)]
                click.echo(f"| {compiler} | {count} | {' | '.join(_cells(runs))} |")


def _compare(classpath: str, compiler: str, ackers: int, turns: int) -> dict[str, Arm]:
    arms = {"plain": "plain", "control": "plain", "hooked": "hooked"}
    if ackers > 1:
        arms["steered"] = "steered"
    options = [*_COMPILERS[compiler], "-cp", classpath]
    with ExitStack() as stack:
        jvms = {name: stack.enter_context(worker_jvm(options, arms[name], ackers)) for name in arms}
        for name, jvm in jvms.items():
            jvm.run(_TUPLES_PER_TURN)
            if arms[name] != "plain":
                jvm.await_report(steered=name == "steered")
        for jvm in jvms.values():
            jvm.run(_WARM_UP_TUPLES[compiler])
        taken: dict[str, list[Turn]] = {name: [] for name in arms}
        for _ in range(turns):
            for name in random.sample(list(arms), len(arms)):
                taken[name].append(jvms[name].run(_TUPLES_PER_TURN))
    return {name: _sum_up(own) for name, own in taken.items()}


def _sum_up(turns: Sequence[Turn]) -> Arm:
    seconds = turns[-1].ended_at - turns[0].ended_at
    return Arm(
        tuple_ns=statistics.mean(turn.executors_ns for turn in turns) / _TUPLES_PER_TURN,
        tuples_per_sec=(len(turns) - 1) * _TUPLES_PER_TURN / seconds,
        reporter_cores=(turns[-1].reporter_ns - turns[0].reporter_ns) / 1e9 / seconds,
    )


def _cells(runs: Sequence[dict[str, Arm]]) -> list[str]:
    def added(name: str, peers: Sequence[str]) -> str:
        """The reporter works by the clock, so it counts as a share of one busy core."""
        if name not in runs[0]:
            return ""
        shares = [
            run[name].tuple_ns / statistics.mean(run[peer].tuple_ns for peer in peers)
            - 1
            + run[name].reporter_cores
            for run in runs
        ]
        error = statistics.stdev(shares) / math.sqrt(len(shares))
        return f"{statistics.mean(shares):+.1%} ± {100 * error:.1f}"

    return [
        f"{statistics.mean(run['plain'].tuple_ns for run in runs):,.0f} ns",
        f"{statistics.mean(run['hooked'].tuples_per_sec for run in runs):,.0f}",
        added("control", ["plain"]),
        added("hooked", ["plain", "control"]),
        added("steered", ["plain", "control"]),
        f"{statistics.mean(run['hooked'].reporter_cores for run in runs):.2%}",
    ]


if __name__ == "__main__":
    main()
