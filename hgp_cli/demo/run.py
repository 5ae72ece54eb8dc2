"""The steps of the demo."""

import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

from hgp_cli.demo.kept import start_daemon
from hgp_cli.demo.measuring import DemoColumn, latency_file, measure
from hgp_cli.terminal import say
from hgp_cli.views.moves import require_success
from hgp_core import HgpError
from hgp_storm.errors import MoveRefusedError
from hgp_storm.link import ClusterLink, connect
from hgp_storm.local import DEFAULT_FOLDER, ClusterSpec, LocalCluster
from hgp_storm.model import LayoutScore, Move
from hgp_storm.moving import apply_plan
from hgp_storm.moving.narration import narrate, narrate_steering
from hgp_storm.moving.operations import steer
from hgp_storm.planning import make_plan
from hgp_storm.submit import submit_python, wait_until_running
from hgp_topologies.latency import LATENCY_FILE

TOPOLOGY = "ad-analytics"

_TARGET = "hgp_topologies.ad_analytics:AdAnalytics"
_WARMUP_SECS = 10.0
_PLANNING_WINDOW_SECS = 5.0
_TRIES = 3
_CONF = {"topology.hgp.managed": True, "topology.acker.executors": 4}

T = TypeVar("T")


@dataclass(frozen=True)
class DemoResult:
    before: DemoColumn
    steered: DemoColumn
    after: DemoColumn
    predicted: LayoutScore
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
        _cluster_folder(folder or (DEFAULT_FOLDER if keep else None)) as root,
        LocalCluster(root).temporary(spec, progress) as cluster,
    ):
        with connect(cluster.settings) as link:
            result = _compare(link, cluster.folder, progress)
        if not keep:
            progress("Stopping the cluster")
            return result
        progress("Starting a daemon in dry run")
        url = start_daemon(cluster)
        cluster.keep()
        return replace(result, kept_in=root, url=url)


@contextmanager
def _cluster_folder(folder: Path | None) -> Iterator[Path]:
    """A temporary folder is removed again, unless its logs may explain an error."""
    root, is_wanted = folder or Path(tempfile.mkdtemp(prefix="hgp-demo-")), folder is not None
    try:
        yield root
    except HgpError as error:
        if not (root / "logs").exists():
            raise
        is_wanted = True
        raise HgpError(f"{error}\nThe cluster's logs are in {root / 'logs'}.") from None
    finally:
        if not is_wanted:
            shutil.rmtree(root, ignore_errors=True)


def _compare(link: ClusterLink, folder: Path, progress: _Progress) -> DemoResult:
    progress(f"Submitting {TOPOLOGY}, for Storm's DefaultScheduler to place")
    conf = {**_CONF, LATENCY_FILE: str(latency_file(folder))}
    topology_id = submit_python(link.nimbus, _TARGET, name=TOPOLOGY, conf=conf)
    wait_until_running(link.nimbus, topology_id)
    progress("Measuring Storm's placement")
    link.clock.sleep(_WARMUP_SECS)
    before = measure(link, folder, topology_id)

    progress("Steering its acks")
    _retried(
        lambda: steer(link, TOPOLOGY, lambda c: progress(f"  {narrate_steering(c)}")), progress
    )
    progress("Measuring it steered")
    steered = measure(link, folder, topology_id)

    predicted, move = _retried(lambda: _move(link, progress), progress)
    progress("Measuring hgp's placement")
    link.clock.sleep(_WARMUP_SECS)
    return DemoResult(before, steered, measure(link, folder, topology_id), predicted, move)


def _move(link: ClusterLink, progress: _Progress) -> tuple[LayoutScore, Move]:
    progress("Planning")
    plan = make_plan(link.observer().watch(_PLANNING_WINDOW_SECS), link.settings)
    (proposal,) = plan.proposals
    if not (proposal.moves and proposal.planned):
        raise MoveRefusedError(f"hgp found no better layout: {proposal.declined or 'none helps'}")
    progress(f"Moving, for a predicted gain of {proposal.gain:.0%}")
    (move,), _ = apply_plan(link, plan, lambda move: progress(f"  {narrate(move)}"))
    require_success(move)
    return proposal.planned, move


def _retried(step: Callable[[], T], progress: _Progress) -> T:
    """Each step goes by one window, which a busy machine may disturb."""
    for _ in range(_TRIES - 1):
        try:
            return step()
        except MoveRefusedError as refusal:
            progress(f"  Trying again, since {refusal}")
    return step()
