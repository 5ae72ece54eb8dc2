"""The hosts in the view, and the topologies on each."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping

from hgp_monitoring.cordons import cordons_by_host
from hgp_monitoring.findings import Finding, host_findings
from hgp_monitoring.loads import measured_cpu, node_loads, nodes_by_supervisor, total_load
from hgp_monitoring.recorder import LastCpu
from hgp_monitoring.view.topology import Json
from hgp_storm.model import Snapshot, Topology, Worker
from hgp_storm.model.cluster import Cordon


class Hosts:
    """Those with a running supervisor, and those that are cordoned."""

    def __init__(
        self, snapshot: Snapshot, last_cpu: Mapping[str, LastCpu], cordons: Iterable[Cordon] | None
    ) -> None:
        self.by_supervisor = nodes_by_supervisor(snapshot)
        self.cordons = cordons_by_host(snapshot.nodes, cordons)
        self._nodes = {node.host: node for node in snapshot.nodes}
        self.names = dict.fromkeys([*self._nodes, *self.cordons]).keys()
        self._loads = node_loads(snapshot, last_cpu)
        self._workers: dict[str, list[tuple[Topology, Worker]]] = defaultdict(list)
        for topology in snapshot.running:
            for worker in topology.workers:
                self._workers[self.by_supervisor[worker.supervisor].host].append((topology, worker))

    def view(self, host: str) -> Json:
        node, cordon = self._nodes.get(host), self.cordons.get(host)
        supervisors = node.supervisors if node else ()
        sockets = sorted({s.numa_zone for s in supervisors if s.numa_zone is not None})
        return {
            "host": host,
            "rack": node.rack if node else self.cordons[host].rack,
            "running": node is not None,
            "cores": node.cores if node else 0,
            "load": self._loads.get(host),
            "sockets": [s.id for s in node.hardware.sockets] if node and node.hardware else sockets,
            "slots": sum(len(supervisor.ports) for supervisor in supervisors),
            "workers": len(self._workers.get(host, ())),
            "blacklisted": bool(node and node.blacklisted),
            "cordon": cordon and cordon.model_dump(include={"since", "actor", "reason"}),
        }

    def findings(self, host: str) -> list[Finding]:
        node, cordon, load = self._nodes.get(host), self.cordons.get(host), self._loads.get(host)
        found = host_findings(host, node, cordon, load, len(self._workers.get(host, ())))
        return sorted(found, key=lambda finding: finding.severity)

    def topologies_on(self, host: str) -> list[Json]:
        placed = self._workers.get(host, [])
        return [
            _share_of(topology, [worker for owner, worker in placed if owner is topology])
            for topology in {topology.id: topology for topology, _ in placed}.values()
        ]


def _share_of(topology: Topology, workers: list[Worker]) -> Json:
    tasks = {task for worker in workers for task in worker.executors}
    components = Counter(e.component for e in topology.executors if e.first_task in tasks)
    return {
        "name": topology.name,
        "managed": topology.managed,
        "ports": sorted(worker.port for worker in workers),
        "all_workers": len(topology.workers),
        "components": sorted(components.items()),
        "load": total_load(measured_cpu(topology), tasks),
    }
