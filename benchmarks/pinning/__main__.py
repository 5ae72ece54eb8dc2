"""`python -m benchmarks.pinning`."""

import json
import signal
import tempfile
import time
from dataclasses import asdict
from pathlib import Path
from statistics import median
from typing import Any

import click

from benchmarks.pinning.arms import ARMS, UNPINNED, Arms, pinning_agent
from benchmarks.pinning.workload import STAGES, UNLIMITED, Reading, Workload
from hgp_cli.storm_options import set_option
from hgp_core import write_atomically
from hgp_storm.agent import discover
from hgp_storm.link import connect
from hgp_storm.local import ClusterSpec, LocalCluster
from hgp_storm.model import Hardware

_SHARE_OF_PEAK = 0.3
_WARM_UP_SECS = 15
_PLANNING_SECS = 6
_SETTLING_SECS = 0.5

Readings = dict[str, list[Reading]]


@click.command()
@click.option("--rounds", type=click.IntRange(min=1), default=8, show_default=True)
@click.option("--seconds", type=click.IntRange(min=1), default=3, show_default=True)
@set_option("conf", "Overrides a setting of the topologies.")
@click.option("--out", type=click.Path(dir_okay=False, path_type=Path), help="Save every reading.")
def main(rounds: int, seconds: int, conf: dict[str, Any], out: Path | None) -> None:
    """Compare throughput and latency unpinned, pinned at random and pinned by plan.

    It starts a Storm cluster of its own on this machine. In each round every arm runs for the
    given seconds; the second unpinned arm shows how much is noise.
    """
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    hardware = discover("this machine")
    with tempfile.TemporaryDirectory(prefix="hgp-pinning-") as folder:
        steady, peak = _run(Path(folder), hardware, rounds, seconds, conf)
    click.echo(_table(steady, peak))
    if out:
        readings = {"steady": steady, "peak": peak}
        saved = {"version": 1, "hardware": hardware.model_dump(), "readings": readings}
        write_atomically(out, json.dumps(saved, default=asdict, indent=1) + "\n")


def _run(
    folder: Path, hardware: Hardware, rounds: int, seconds: int, conf: dict[str, Any]
) -> tuple[Readings, Readings]:
    cores = [len(socket.cores) for socket in hardware.sockets]
    workload = Workload(folder, cores)
    spec = ClusterSpec(supervisors=1, racks=1, slots=len(cores))
    with (
        LocalCluster(folder / "cluster").temporary(spec, report=_say) as cluster,
        pinning_agent(cluster.config_file, folder),
        connect(cluster.settings) as link,
    ):
        _say(f"Running {sum(cores)} pipelines of {STAGES} stages; cores by socket: {cores}")
        workload.start(cluster.nimbus, conf)
        workload.set_rate(UNLIMITED)
        time.sleep(_WARM_UP_SECS)
        rate = _SHARE_OF_PEAK * workload.measure(seconds).tuples_per_sec
        workload.set_rate(rate)
        lease = link.store.move_lock.try_take(link.actor)
        assert lease, "nothing else uses this cluster"
        arms = Arms(link, lease, link.observer().watch(_PLANNING_SECS), hardware)
        _say(f"Planned cores: {[plan.workers[0].cores for plan in arms.planned]}")
        _say(f"Latency, at {rate:,.0f} tuples a second")
        steady = _alternate(arms, workload, rounds, seconds)
        _say("Throughput, unthrottled")
        workload.set_rate(UNLIMITED)
        return steady, _alternate(arms, workload, rounds, seconds)


def _alternate(arms: Arms, workload: Workload, rounds: int, seconds: int) -> Readings:
    """Each round starts with another arm, so that a drift of the machine favours none."""
    readings: Readings = {arm: [] for arm in ARMS}
    for number in range(rounds):
        first = number % len(ARMS)
        for arm in ARMS[first:] + ARMS[:first]:
            arms.enforce(arm)
            time.sleep(_SETTLING_SECS)
            readings[arm].append(workload.measure(seconds))
        _say(f"  round {number + 1} of {rounds}")
    return readings


def _table(steady: Readings, peak: Readings) -> str:
    rows = [
        ["", "Peak tuples a second", "Median latency, ms", "99th percentile, ms"],
        ["---"] * 4,
        *(
            [
                arm.capitalize(),
                _cell(peak, arm, "tuples_per_sec", ",.0f"),
                _cell(steady, arm, "median_ms", ".2f"),
                _cell(steady, arm, "p99_ms", ".1f"),
            ]
            for arm in ARMS
        ),
    ]
    legend = "Medians, with the median and range of the ratio to unpinned in the same round."
    return "\n".join([*(f"| {' | '.join(row)} |" for row in rows), "", legend])


def _cell(readings: Readings, arm: str, field: str, style: str) -> str:
    own, base = ([getattr(r, field) for r in readings[name]] for name in (arm, UNPINNED))
    ratios = [one / other for one, other in zip(own, base, strict=True)]
    spread = f", ×{median(ratios):.2f} ({min(ratios):.2f}–{max(ratios):.2f})"
    return f"{median(own):{style}}{'' if arm == UNPINNED else spread}"


def _say(step: str) -> None:
    click.echo(step, err=True)


if __name__ == "__main__":
    main()
