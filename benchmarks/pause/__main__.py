"""A move's pause with Storm's default timers, beside the last release's with timers of 1 s."""

import tempfile
from collections.abc import Iterable
from itertools import product
from pathlib import Path
from statistics import median

import click

from benchmarks.pause.moves import KINDS, Result, hgp, make_moves
from benchmarks.release import RELEASE, environment_with, install_release
from hgp_storm.local import ClusterSpec, LocalCluster
from tests.support.timers import default_timers

_STEPS = "pause", "drain", "assign", "start", "resume"


def _of_release(folder: Path, moves: int) -> list[Result]:
    """On the local cluster that the release starts itself, and so with its jar and its timers."""
    environment, cluster = environment_with([install_release(folder)]), LocalCluster(folder / "old")
    try:
        hgp(environment, cluster, "cluster", "up", "--dir", cluster.folder)
        return _told(make_moves(cluster, moves, environment))
    finally:
        cluster.down()


def _of_checkout(folder: Path, moves: int, *, class_archive: bool) -> list[Result]:
    # A move has the hook report quickly in any case. This shortens only the windows around it.
    conf = default_timers() | {"hgp.hook.report.secs": 1}
    spec = ClusterSpec(storm_conf=conf, class_archive=class_archive)
    with LocalCluster(folder / "new").temporary(spec) as cluster:
        return _told(make_moves(cluster, moves))


def _told(results: Iterable[Result]) -> list[Result]:
    kept = []
    for result in results:
        steps = ", ".join(f"{step} {secs:.1f}" for step, secs in result.step_secs.items())
        click.echo(f"{result.kind}: {result.gap_secs:.1f} s, {result.lost} lost. {steps}", err=True)
        kept.append(result)
    return kept


def _gaps(results: list[Result]) -> str:
    gaps = [result.gap_secs for result in results]
    return f"{median(gaps):.1f} ({min(gaps):.1f} to {max(gaps):.1f})" if gaps else "–"


def _row(ours: list[Result], theirs: list[Result]) -> list[object]:
    ratio = theirs and median(r.gap_secs for r in ours) / median(r.gap_secs for r in theirs)
    figures = [len(ours), sum(r.lost for r in ours), _gaps(ours), _gaps(theirs)]
    steps = (f"{median(r.step_secs[step] for r in ours):.1f}" for step in _STEPS)
    return [*figures, f"{ratio:.2f}" if ratio else "–", *steps]


@click.command(help=__doc__)
@click.option("--moves", default=15, type=click.IntRange(0), help="With JVMs as Storm starts them.")
@click.option("--archive-moves", default=15, type=click.IntRange(0), help="With a class archive.")
@click.option("--release-moves", default=9, type=click.IntRange(0))
def main(moves: int, archive_moves: int, release_moves: int) -> None:
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        old = _of_release(folder, release_moves) if release_moves else []
        arms = {
            name: _of_checkout(folder, count, class_archive=name == "yes")
            for name, count in (("no", moves), ("yes", archive_moves))
            if count
        }
    headers = [
        "Archive",
        "Workers go to",
        "Moves",
        "Lost",
        "Gap, s",
        f"{RELEASE}'s",
        "Ratio",
        *_STEPS,
    ]
    click.echo(f"| {' | '.join(headers)} |\n" + "| --- " * len(headers) + "|")
    for (name, new), kind in product(arms.items(), KINDS):
        ours, theirs = ([result for result in side if result.kind == kind] for side in (new, old))
        if ours:
            click.echo(f"| {' | '.join(map(str, [name, kind, *_row(ours, theirs)]))} |")


if __name__ == "__main__":
    main()
