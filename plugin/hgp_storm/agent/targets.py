"""From core plans to CPUs: where the workers of this node are meant to run."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from hgp_storm.agent.cpus import Cpus
from hgp_storm.agent.procfs import WorkerJvm
from hgp_storm.model import Hardware, Worker
from hgp_storm.store import CorePlan, Sample
from hgp_storm.store.documents import same_supervisor


@dataclass(frozen=True)
class PinTarget:
    topology_id: str
    worker: Worker
    """As Storm runs it."""

    socket: Cpus
    cores: Mapping[int, Cpus]
    """By executor."""

    samples: tuple[Sample, ...] = ()
    """They name each executor's thread. Some may be of earlier JVMs, and any may be false."""

    def is_for(self, process: WorkerJvm) -> bool:
        same_port = (process.topology_id, process.port) == (self.topology_id, self.worker.port)
        return same_port and same_supervisor(process.supervisor, self.worker.supervisor)

    def sample_of(self, process: WorkerJvm) -> Sample | None:
        own = (sample for sample in self.samples if sample.pid == process.process.id)
        return max(own, key=lambda sample: sample.started_ms, default=None)


def find_target(
    worker: Worker,
    plan: CorePlan,
    host_of: Mapping[str, str],
    hardware: Hardware,
    samples: Iterable[Sample],
) -> PinTarget | None:
    """The plan follows a worker to any port of its node, as long as its executors stay together."""
    for planned in plan.workers:
        same_node = host_of.get(planned.supervisor) == host_of[worker.supervisor]
        socket = next((s for s in hardware.sockets if s.id == planned.socket), None)
        if socket and same_node and set(planned.executors) == set(worker.executors):
            cpus_of = {core.id: frozenset(core.cpus) for core in socket.cores}
            cores = zip(planned.executors, planned.cores or (), strict=False)
            return PinTarget(
                topology_id=plan.topology_id,
                worker=worker,
                socket=frozenset[int]().union(*cpus_of.values()),
                cores={executor: cpus_of[core] for executor, core in cores if core in cpus_of},
                samples=tuple(sample for sample in samples if sample.describes(worker)),
            )
    return None
