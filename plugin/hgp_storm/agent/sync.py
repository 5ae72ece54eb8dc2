"""Publishing the hardware and reading core plans, on a thread so that an outage blocks nothing."""

import contextlib
import logging
import time
from dataclasses import dataclass

from hgp_core import HgpError
from hgp_storm.agent.discovery import discover
from hgp_storm.agent.hosts import own_hosts, own_names
from hgp_storm.agent.log_once import LogOnce
from hgp_storm.agent.targets import PinTarget, find_target
from hgp_storm.clock import Clock, Stopped
from hgp_storm.model import Hardware
from hgp_storm.settings import AgentSettings
from hgp_storm.store import ClusterState, Store, TopologyState
from hgp_storm.wording import plural

_REPUBLISH_SECS = 10.0


@dataclass(frozen=True)
class WantedPinning:
    targets: tuple[PinTarget, ...] = ()
    missing: str | None = None
    """Why there are no targets."""


class AgentSync:
    def __init__(self, store: Store, settings: AgentSettings) -> None:
        self.wanted = WantedPinning()
        """The latest that could be read."""

        self.pinning = settings.pin
        """Whether to tell the cluster that sockets and cores are enforced here."""

        self._store = store
        self._settings = settings
        self._names: list[str] = []
        self._hardware: Hardware | None = None
        self._published: tuple[set[str], bool] = (set(), False)
        self._published_at = 0.0
        self._hardware_log, self._host_log = LogOnce(), LogOnce()

    def run(self, clock: Clock) -> None:
        failures = LogOnce()
        with contextlib.suppress(Stopped):
            while True:
                failure = self._try_exchange()
                failures.log(None if clock.stopping else failure, logging.WARNING)
                clock.sleep(self._settings.poll_secs)

    def _try_exchange(self) -> str | None:
        try:
            self._exchange()
        except Exception as error:  # if this thread ended, the masks would follow no new plan
            # The session may be a new one by the next turn, and lack the hardware's node.
            self._hardware = None
            self._hardware_log.log(None)
            cause = str(error) if isinstance(error, HgpError) else repr(error)
            return f"{cause.rstrip('.')}. Trying again, and keeping to the latest plans."
        return None

    def _exchange(self) -> None:
        self._names = self._names or ([self._settings.host] if self._settings.host else own_names())
        cluster = self._store.cluster()
        hosts = self._own_hosts(cluster)
        hardware = self._publish(hosts or {self._names[0]})
        if self._settings.pin:
            self.wanted = (
                self._read_wanted(cluster, hosts, hardware) if cluster else WantedPinning()
            )

    def _own_hosts(self, cluster: ClusterState | None) -> set[str]:
        hosts = {supervisor.host for supervisor in cluster.supervisors} if cluster else set()
        if not self._settings.all_supervisors:
            hosts = own_hosts(hosts, self._names)
        warning = None
        if cluster is None:
            warning = "hgp's scheduler has not reported the cluster yet; `hgp doctor` tells why."
        elif not hosts:
            warning = (
                f"No supervisor runs on {self._names[0]!r}. "
                "If Storm knows this node by another name, give that in agent.host."
            )
        self._host_log.log(warning, logging.WARNING)
        return hosts

    def _publish(self, hosts: set[str]) -> Hardware:
        state = hosts, self.pinning
        is_fresh = time.monotonic() - self._published_at < _REPUBLISH_SECS
        if self._hardware and is_fresh and state == self._published:
            return self._hardware
        found = discover(self._names[0])
        for host in sorted(hosts):
            self._store.publish_hardware(
                found.model_copy(update={"host": host, "pinning": state[1]})
            )
        self._hardware, self._published, self._published_at = found, state, time.monotonic()
        self._hardware_log.log(f"Published {_describe(found)} for {_list(hosts)}.")
        return found

    def _read_wanted(
        self, cluster: ClusterState, hosts: set[str], hardware: Hardware
    ) -> WantedPinning:
        host_of = {s.id: s.host for s in cluster.supervisors if s.host in hosts}
        local = [t for t in cluster.topologies if any(w.supervisor in host_of for w in t.workers)]
        if not local:
            return WantedPinning(missing="no worker runs on this node" if hosts else None)
        targets = tuple(
            target for t in local for target in self._read_targets(t, host_of, hardware)
        )
        return WantedPinning(targets, None if targets else self._why_no_plan())

    def _read_targets(
        self, topology: TopologyState, host_of: dict[str, str], hardware: Hardware
    ) -> list[PinTarget]:
        plan = self._store.core_plan(topology.id)
        if plan is None:
            return []
        workers = [worker for worker in topology.workers if worker.supervisor in host_of]
        samples = {
            s: self._store.samples(topology.id, s)[0] for s in {w.supervisor for w in workers}
        }
        targets = (find_target(w, plan, host_of, hardware, samples[w.supervisor]) for w in workers)
        return [target for target in targets if target]

    def _why_no_plan(self) -> str:
        if any(report.authority == "apply" for report in self._store.reports()):
            return (
                "the daemon has published no core plan for this node's workers yet. "
                "It does so only for managed topologies"
            )
        return (
            "there is no core plan for this node's workers, and no daemon to make one. "
            "Run `hgp daemon --apply`, or `hgp plan --out FILE` and `hgp apply FILE`"
        )


def _describe(hardware: Hardware) -> str:
    cores = [core for socket in hardware.sockets for core in socket.cores]
    counts = {
        "socket": len(hardware.sockets),
        "NUMA node": len({zone for socket in hardware.sockets for zone in socket.numa_nodes}),
        "core": len(cores),
        "logical CPU": sum(len(core.cpus) for core in cores),
    }
    parts = [plural(count, noun) for noun, count in counts.items()]
    quota = f" (quota: {hardware.cpu_quota:g} cores)" if hardware.cpu_quota else ""
    return f"{', '.join(parts[:-1])} and {parts[-1]}{quota}"


def _list(hosts: set[str]) -> str:
    return ", ".join(map(repr, sorted(hosts)))
