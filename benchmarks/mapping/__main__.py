"""python -m benchmarks.mapping: cost and time beside the peers, remapping, and growth with size."""

import resource
from collections.abc import Iterable
from statistics import geometric_mean

import click
import numpy as np

from benchmarks.mapping.fairness import relieved
from benchmarks.mapping.instances import (
    LARGE,
    MESHES,
    STREAMS,
    Instance,
    Integers,
    generate,
    shifted,
)
from benchmarks.mapping.peers import PEERS, scotch
from benchmarks.mapping.running import Result, run_hgp, run_peer
from hgp_core import Change

PRESETS = ("fast", "default", "strong")
_SCOTCH_EDGE_RATIOS = (1e-4, 1e-3, 0.01, 0.1, 1, 10)

_seed = click.option("--seed", default=0, help="Of the generator.")
_names = click.argument("names", nargs=-1, type=click.Choice([*STREAMS, *MESHES]))


def _row(*cells: object) -> None:
    click.echo("| " + " | ".join(map(str, cells)) + " |")


def _header(*cells: str) -> None:
    _row(*cells)
    _row(*["---"] * len(cells))


def _cell(figures: Iterable[tuple[float, float] | None]) -> str:
    known = list(figures)
    if None in known:
        return "–"
    ratio, seconds = map(geometric_mean, zip(*known, strict=True))
    return f"{ratio:.3f}, {seconds:.2g} s" if seconds < 10 else f"{ratio:.3f}, {seconds:.0f} s"


@click.group()
def main() -> None:
    """Each command prints a Markdown table."""
    run_hgp(generate("single-60", 0), preset="fast")  # loads the kernels


@main.command()
@_names
@_seed
def compare(names: tuple[str, ...], seed: int) -> None:
    """Cost over that of the best peer, and CPU time."""
    peers = {name: peer for name, peer in PEERS.items() if peer.installed}
    if not peers:
        raise click.ClickException("no peer is installed: see docs/engine.md")
    _header("Instance", *PRESETS, *peers)
    rows = {}
    for name in names or [*STREAMS, *MESHES]:
        instance = generate(name, seed)
        theirs = [run_peer(peer, instance) for peer in peers.values()]
        ours: list[Result | None] = [run_hgp(instance, preset=preset) for preset in PRESETS]
        best = min((result.cost for result in theirs if result), default=np.nan)
        rows[name] = [(r.cost / best, r.seconds) if r else None for r in ours + theirs]
        _row(name, *(_cell([figure]) for figure in rows[name]))
    for label, family in ("streams", STREAMS), ("meshes", MESHES):
        if members := [row for name, row in rows.items() if name in family]:
            _row(f"**{label}**", *map(_cell, zip(*members, strict=True)))


@main.command()
@_names
@_seed
def remap(names: tuple[str, ...], seed: int) -> None:
    """The share of a fresh solve's gain that a third of its moves wins, after traffic shifts."""
    _header(
        "Instance",
        "Fresh solve gains",
        "and moves",
        "hgp wins",
        "and moves",
        "Scotch wins",
        "and moves",
    )
    for name in names or STREAMS:
        before = generate(name, seed)
        _row(
            name,
            *_remapping_cells(shifted(before, np.random.default_rng(seed)), run_hgp(before).leaves),
        )


def _remapping_cells(instance: Instance, start: Integers) -> list[object]:
    def moved(leaves: Integers) -> int:
        return int(np.count_nonzero(leaves != start))

    stale, fresh = instance.cost(start), run_hgp(instance, seed=1)
    cap = moved(fresh.leaves) // 3
    answers = [run_hgp(instance, start=start, change=Change(cap=cap)).leaves]
    if PEERS["Scotch"].installed:
        # It takes no cap. Of its answers, take the cheapest within ours, or else the nearest.
        tries = (
            relieved(instance, scotch(instance, start, ratio)) for ratio in _SCOTCH_EDGE_RATIOS
        )
        feasible = [leaves for leaves in tries if leaves is not None]
        answers += sorted(feasible, key=lambda x: (max(moved(x), cap), instance.cost(x)))[:1]
    cells: list[object] = [f"{1 - fresh.cost / stale:.0%}", moved(fresh.leaves)]
    for leaves in answers:
        cells += [
            f"{(stale - instance.cost(leaves)) / max(stale - fresh.cost, 1):.0%}",
            moved(leaves),
        ]
    return cells


@main.command()
@click.option("--preset", type=click.Choice(PRESETS), default="default")
@_seed
def scale(preset: str, seed: int) -> None:
    """CPU time, and the peak memory of the whole process, as the problem grows tenfold."""
    _header("Instance", "Edges", "Leaves", "Time", "Peak memory")
    for name in LARGE:
        instance = generate(name, seed)
        seconds = run_hgp(instance, preset=preset).seconds
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        sizes = f"{instance.graph.nnz // 2:,}", f"{instance.leaf_count:,}"
        _row(name, *sizes, f"{seconds:.1f} s", f"{megabytes:.0f} MB")


if __name__ == "__main__":
    main()
