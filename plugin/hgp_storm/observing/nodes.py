"""From Storm's supervisors to machines in racks."""

from collections import defaultdict
from collections.abc import Mapping

from hgp_storm.model import Hardware, Node, Supervisor
from hgp_storm.settings import Settings
from hgp_storm.store.documents import NUMA_SEPARATOR, ClusterState, SupervisorState


def find_nodes(
    cluster: ClusterState, hardware: Mapping[str, Hardware], settings: Settings
) -> tuple[Node, ...]:
    """One node for each host, however many supervisors Storm makes of its NUMA zones."""
    by_host: dict[str, list[SupervisorState]] = defaultdict(list)
    for supervisor in sorted(cluster.supervisors, key=lambda s: (s.host, s.id)):
        by_host[supervisor.host].append(supervisor)
    racks = {host.lower(): rack for rack, hosts in settings.racks.items() for host in hosts}
    return tuple(
        _node(supervisors, hardware.get(host), racks.get(host.lower()))
        for host, supervisors in by_host.items()
    )


def _node(supervisors: list[SupervisorState], hardware: Hardware | None, rack: str | None) -> Node:
    first = supervisors[0]
    declared_rack = next((s.meta["rack"] for s in supervisors if s.meta.get("rack")), None)
    return Node(
        host=first.host,
        rack=rack or declared_rack or first.rack,
        storm_rack=first.rack,
        cores=_cores(hardware) if hardware else sum(s.cpu_percent for s in supervisors) / 100,
        supervisors=tuple(
            Supervisor(
                id=s.id,
                ports=s.ports,
                memory_mb=s.memory_mb,
                resources=s.resources,
                numa_zone=_zone(s.id),
            )
            for s in supervisors
        ),
        blacklisted=any(supervisor.blacklisted for supervisor in supervisors),
        reserved=any(supervisor.reserved for supervisor in supervisors),
        hardware=hardware,
    )


def _cores(hardware: Hardware) -> float:
    cores = sum(len(socket.cores) for socket in hardware.sockets)
    return min(cores, hardware.cpu_quota or cores)


def _zone(supervisor_id: str) -> int | None:
    zone = supervisor_id.partition(NUMA_SEPARATOR)[2]
    return int(zone) if zone.isdecimal() else None
