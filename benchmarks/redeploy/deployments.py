"""Submitting one of the scheduler benchmark's programs, and pricing the layout that it gets."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from benchmarks.schedulers.arms import submit_program
from benchmarks.schedulers.jars import Jars
from benchmarks.schedulers.meter import Meter
from benchmarks.schedulers.workloads import TEXT_FILE, Program, sentences
from hgp_storm.link import ClusterLink
from hgp_storm.local import LocalCluster
from hgp_storm.model import Snapshot, Topology
from hgp_storm.planning import make_plan, score
from tests.support.topologies import kill_topologies
from tests.support.waiting import wait_until

_TUPLES_A_SEC = 1000
_WINDOW_SECS = 4


class Price(NamedTuple):
    """For each tuple that the spouts emit."""

    measured: float
    planned: float
    """What a fresh plan predicts for the same window, with its steering."""


class Deployment:
    def __init__(
        self, cluster: LocalCluster, link: ClusterLink, topology_id: str, meter: Meter
    ) -> None:
        self._cluster, self._link, self.id, self.meter = cluster, link, topology_id, meter

    def pids(self) -> set[int]:
        return {worker.pid for worker in self._cluster.workers(self.id)}

    def price(self) -> Price:
        pids = self.pids()
        snapshot, topology = self.window()
        assert pids <= self.pids(), "a worker restarted before its layout was priced"
        assert topology.measurement
        tuples, settings = topology.measurement.health.throughput, self._link.settings
        (proposal,) = make_plan(snapshot, settings, capped=False, explain=False).proposals
        cost = score(snapshot, topology, settings).cost
        planned = cost * (1 - proposal.steering_gain) * (1 - proposal.gain)
        return Price(cost / tuples, planned / tuples)

    def window(self) -> tuple[Snapshot, Topology]:
        """The first whole window from now on."""
        return wait_until(self._window, 120)

    def _window(self) -> tuple[Snapshot, Topology] | None:
        snapshot = self._link.observer().watch(_WINDOW_SECS, self.id)
        topology = snapshot.topology(self.id)
        alone = snapshot.model_copy(update={"topologies": (topology,)})
        return (alone, topology) if topology and topology.measurement else None


@contextmanager
def deployed(
    cluster: LocalCluster, link: ClusterLink, jars: Jars, program: Program
) -> Iterator[Deployment]:
    folder = Path(tempfile.mkdtemp(dir=cluster.folder))
    (folder / TEXT_FILE).write_text(sentences())
    meter = Meter(folder / "meter")
    topology_id = submit_program(cluster, jars, program, meter, hooked=True)
    name = cluster.nimbus.info(topology_id).name
    try:
        wait_until(meter.all_spouts_emit, 120)
        meter.pace(_TUPLES_A_SEC)
        yield Deployment(cluster, link, topology_id, meter)
    finally:
        kill_topologies(cluster, {name})
