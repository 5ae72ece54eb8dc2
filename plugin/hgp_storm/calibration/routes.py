"""The ways that the probe's tuples can take, and the slots that make them."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, get_args

from hgp_core import HgpError
from hgp_storm.model import Hardware, Slot
from hgp_storm.store import ClusterState

ProbePath = Literal["same_core", "core", "worker", "socket", "node"]
"""The highest level that a tuple crosses."""

ROUTES: tuple[ProbePath, ...] = get_args(ProbePath)


@dataclass(frozen=True)
class ProbeSlots:
    slots: dict[ProbePath, Slot]
    """Where each route ends. All start in the slot of `same_core`."""

    hosts: dict[ProbePath, str]
    unreachable: dict[ProbePath, str]
    """With the reason."""


def find_probe_slots(cluster: ClusterState, hardware: Mapping[str, Hardware]) -> ProbeSlots:
    """Start on the node that reaches the most levels, and go to another node of its rack."""
    free = _free_slots(cluster)
    if not free:
        raise HgpError("the probe needs a free slot, and the cluster has none")
    sockets = {host: len(found.sockets) for host, found in hardware.items()}
    wanted = {host: 3 if sockets.get(host, 1) > 1 else 2 for host in free}
    source_host = max(free, key=lambda host: (min(len(free[host]), wanted[host]), len(free[host])))
    # Of NUMA zones, the worker level takes the source's and the socket level another.
    source, *others = free[source_host]
    slots: dict[ProbePath, Slot] = {"same_core": source, "core": source}
    unreachable: dict[ProbePath, str] = {}
    if others:
        slots["worker"] = others.pop(0)
    else:
        unreachable["worker"] = "no node has two free slots"
    if source_host not in sockets:
        unreachable["socket"] = f"no agent has published the sockets of {source_host!r}"
    elif sockets[source_host] == 1 or not others:
        unreachable["socket"] = "no node has two sockets and three free slots"
    else:
        slots["socket"] = others.pop()
    hosts = dict.fromkeys(slots, source_host)
    rack = {s.host: (s.rack, s.meta.get("rack")) for s in cluster.supervisors}
    if other_hosts := sorted(
        free.keys() - {source_host}, key=lambda host: (rack[host] != rack[source_host], host)
    ):
        slots["node"], hosts["node"] = free[other_hosts[0]][0], other_hosts[0]
    else:
        unreachable["node"] = "no second node has a free slot"
    return ProbeSlots(slots, hosts, unreachable)


def _free_slots(cluster: ClusterState) -> dict[str, list[Slot]]:
    taken = {worker.slot for topology in cluster.topologies for worker in topology.workers}
    free: dict[str, list[Slot]] = defaultdict(list)
    for supervisor in sorted(cluster.supervisors, key=lambda s: (s.host, s.id)):
        for port in sorted(supervisor.ports):
            if (
                not (supervisor.blacklisted or supervisor.cordoned or supervisor.reserved)
                and (supervisor.id, port) not in taken
            ):
                free[supervisor.host].append((supervisor.id, port))
    return free
