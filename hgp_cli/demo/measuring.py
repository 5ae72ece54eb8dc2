"""One column of the demo."""

import statistics
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from hgp_core import HgpError
from hgp_storm.link import ClusterLink
from hgp_storm.local.processes import cpu_secs, worker_pids
from hgp_storm.model import LayoutScore, Snapshot
from hgp_storm.planning import score
from hgp_topologies.latency import read_latencies_ms

_WINDOW_SECS = 5.0
_WINDOWS = 3
_MOST_WINDOWS = 8


@dataclass(frozen=True)
class DemoColumn:
    snapshot: Snapshot
    score: LayoutScore
    workers: int
    throughput: float
    latency_ms: float | None
    cores: float
    """Of the workers and their subprocesses."""

    @property
    def cpu_ms_a_tuple(self) -> float:
        return 1000 * self.cores / self.throughput


def latency_file(cluster_folder: Path) -> Path:
    return cluster_folder / "data" / "latency.log"


def measure(link: ClusterLink, cluster_folder: Path, topology_id: str) -> DemoColumn:
    """The median of a few windows, so that one which is disturbed does not count."""
    readings = islice(_windows(link, cluster_folder, topology_id), _WINDOWS)
    return sorted(readings, key=lambda reading: reading.cpu_ms_a_tuple)[_WINDOWS // 2]


def _windows(link: ClusterLink, cluster_folder: Path, topology_id: str) -> Iterator[DemoColumn]:
    why = "it is gone"
    for _ in range(_MOST_WINDOWS):
        pids = worker_pids(cluster_folder)
        began, used_secs = link.clock.time(), cpu_secs(pids)
        snapshot = link.observer().watch(_WINDOW_SECS)
        cores = (cpu_secs(pids) - used_secs) / (link.clock.time() - began)
        topology = snapshot.topology(topology_id)
        if topology and topology.measurement and topology.measurement.health.throughput:
            latencies = read_latencies_ms(latency_file(cluster_folder), since=began)
            yield DemoColumn(
                snapshot=snapshot,
                score=score(snapshot, topology, link.settings),
                workers=len(topology.workers),
                throughput=topology.measurement.health.throughput,
                latency_ms=statistics.median(latencies) if latencies else None,
                cores=cores,
            )
        elif topology:
            why = topology.unmeasured_because or "no tuple flows"
    raise HgpError(f"the topology could not be measured: {why}")
