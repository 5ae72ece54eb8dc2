"""Running one program at its peak and at a third of it, before and after its plan."""

import time
from collections.abc import Callable

from pydantic import BaseModel

from benchmarks.redeploy.deployments import Deployment
from benchmarks.schedulers.usage import UsageReader
from hgp_cli.views.moves import require_success
from hgp_storm.link import ClusterLink
from hgp_storm.local import LocalCluster
from hgp_storm.model import Snapshot
from hgp_storm.moving import apply_plan
from hgp_storm.planning import make_plan
from tests.support.waiting import wait_until

SHARE_OF_PEAK = 1 / 3
_SETTLING_SECS = 4
_WARMUP_SECS = 8


class Reading(BaseModel):
    """One window, as hgp saw it and as the benchmark's own meter and the kernel did."""

    snapshot: Snapshot
    sends: float
    """Tuples and acks a second. At the spouts alone, the rate would swing with every queue."""

    cores: float


class Trial(BaseModel):
    sends_per_tuple: float
    peak: Reading
    paced: Reading
    placed: Reading | None = None
    """At the same pace, after the plan, if that changes anything."""

    placed_peak: Reading | None = None

    def rate(self, reading: Reading) -> float:
        """Of the tuples from the spouts."""
        return reading.sends / self.sends_per_tuple


class Runner:
    def __init__(self, cluster: LocalCluster, link: ClusterLink, deployment: Deployment) -> None:
        self._cluster, self._link, self._deployment = cluster, link, deployment
        self._meter = deployment.meter

    def run(self) -> Trial:
        peak = self.at_peak()
        ever = self._meter.read()
        sends_per_tuple = ever.sent / ever.emitted
        rate = SHARE_OF_PEAK * peak.sends / sends_per_tuple
        trial = Trial(sends_per_tuple=sends_per_tuple, peak=peak, paced=self.at(rate))
        plan = make_plan(trial.paced.snapshot, self._link.settings, capped=False, explain=False)
        if any(proposal.moves or proposal.steers for proposal in plan.proposals):
            self._drain()
            for move in apply_plan(self._link, plan, lambda _: None)[0]:
                require_success(move)
            trial.placed_peak, trial.placed = self.at_peak(), self.at(rate)
        return trial

    def at_peak(self) -> Reading:
        reading = self._read(self._meter.release, _WARMUP_SECS)
        self._drain()
        return reading

    def at(self, rate: float) -> Reading:
        return self._read(lambda: self._meter.pace(rate), _SETTLING_SECS)

    def _read(self, set_load: Callable[[], None], settling_secs: float) -> Reading:
        set_load()
        time.sleep(settling_secs)
        reader = UsageReader(self._cluster.folder)
        counts, usage = self._meter.read(), reader.read()
        snapshot, _ = self._deployment.window()
        counts, secs = self._meter.read() - counts, reader.read().worker_secs
        cores = (secs - usage.worker_secs) / counts.seconds
        return Reading(snapshot=snapshot, sends=counts.sent / counts.seconds, cores=cores)

    def _drain(self) -> None:
        self._meter.trickle()
        wait_until(self._meter.is_drained, 120)
