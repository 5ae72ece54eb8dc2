"""The steps of the demo."""

import shutil
import statistics
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from hgp_cli.demo.kept import start_daemon
from hgp_cli.terminal import say
from hgp_cli.views.moves import require_success
from hgp_core import HgpError
from hgp_storm.link import Link, connect
from hgp_storm.local import DEFAULT_FOLDER, ClusterSpec, LocalCluster
from hgp_storm.model import Move, Score, Snapshot
from hgp_storm.moving import apply_plan
from hgp_storm.moving.narration import narrate
from hgp_storm.planning import make_plan, score
from hgp_storm.submit import submit_python, wait_until_running
from hgp_topologies.latency import LATENCY_FILE, read_latencies_ms

TOPOLOGY = "ad-analytics"

_TARGET = "hgp_topologies.ad_analytics:AdAnalytics"
_WARMUP_SECS = 10.0
_WINDOW_SECS = 15.0
_MEASURING_TRIES = 3


@dataclass(frozen=True)
class Reading:
    snapshot: Snapshot
    score: Score
    workers: int
    throughput: float
    latency_ms: float | None


@dataclass(frozen=True)
class DemoResult:
    before: Reading
    after: Reading
    predicted: Score
    move: Move
    kept_in: Path | None = None
    url: str | None = None


class _Progress:
    def __init__(self) -> None:
        self._began = time.monotonic()

    def __call__(self, step: str) -> None:
        say(f"{time.monotonic() - self._began:4.0f} s  {step}", err=True)


def run_demo(folder: Path | None, storm_version: str | None, *, keep: bool) -> DemoResult:
    progress, spec = _Progress(), ClusterSpec(storm_version=storm_version)
    with (
        _home(folder or (DEFAULT_FOLDER if keep else None)) as home,
        LocalCluster(home).temporary(spec, progress) as cluster,
    ):
        with connect(cluster.settings) as link:
            result = _compare(link, cluster.folder / "data" / "latency.log", progress)
        if not keep:
            progress("Stopping the cluster")
            return result
        progress("Starting a daemon in dry run")
        url = start_daemon(cluster)
        cluster.keep()
        return replace(result, kept_in=home, url=url)


@contextmanager
def _home(folder: Path | None) -> Iterator[Path]:
    """A temporary folder is removed again, unless its logs may explain an error."""
    home, is_wanted = folder or Path(tempfile.mkdtemp(prefix="hgp-demo-")), folder is not None
    try:
        yield home
    except HgpError as error:
        if not (home / "logs").exists():
            raise
        is_wanted = True
        raise HgpError(f"{error}\nThe cluster's logs are in {home / 'logs'}.") from None
    finally:
        if not is_wanted:
            shutil.rmtree(home, ignore_errors=True)


def _compare(link: Link, latency_file: Path, progress: _Progress) -> DemoResult:
    progress(f"Submitting {TOPOLOGY}, for Storm's DefaultScheduler to place")
    conf = {"topology.hgp.managed": True, LATENCY_FILE: str(latency_file)}
    topology_id = submit_python(link.nimbus, _TARGET, name=TOPOLOGY, conf=conf)
    wait_until_running(link.nimbus, topology_id)
    progress("Measuring Storm's placement")
    before = _measure(link, topology_id, latency_file)

    progress("Planning")
    plan = make_plan(before.snapshot, link.settings)
    (proposal,) = plan.proposals
    if not (proposal.moves and proposal.planned):
        raise HgpError(f"hgp found no better layout: {proposal.declined or 'none would help'}")
    progress(f"Moving, for a predicted gain of {proposal.gain:.0%}")
    (move,), _ = apply_plan(link, plan, lambda move: progress(f"  {narrate(move)}"))
    require_success(move)

    progress("Measuring hgp's placement")
    return DemoResult(before, _measure(link, topology_id, latency_file), proposal.planned, move)


def _measure(link: Link, topology_id: str, latency_file: Path) -> Reading:
    link.clock.sleep(_WARMUP_SECS)
    for _ in range(_MEASURING_TRIES):
        began = link.clock.time()
        snapshot = link.observer().watch(_WINDOW_SECS)
        topology = snapshot.topology(topology_id)
        if topology and topology.measurement:
            latencies = read_latencies_ms(latency_file, since=began)
            return Reading(
                snapshot=snapshot,
                score=score(snapshot, topology, link.settings),
                workers=len(topology.workers),
                throughput=topology.measurement.health.throughput,
                latency_ms=statistics.median(latencies) if latencies else None,
            )
    why = topology.unmeasured_because if topology else "it is gone"
    raise HgpError(f"{TOPOLOGY} could not be measured: {why}")
