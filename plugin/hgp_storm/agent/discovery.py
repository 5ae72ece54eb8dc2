"""A machine's sockets, NUMA nodes and physical cores, as sysfs shows them."""

import os
from collections import defaultdict
from pathlib import Path

from hgp_core import UnsupportedError
from hgp_storm.agent.cpus import Cpus, format_cpus, parse_cpus
from hgp_storm.agent.quota import cpu_quota
from hgp_storm.model import Core, Hardware, Socket

_SYSTEM = "sys/devices/system"


def discover(host: str, root: Path = Path("/"), allowed: Cpus | None = None) -> Hardware:
    """The online CPUs among those `allowed`, which by default are this process's cpuset."""
    usable = frozenset(os.sched_getaffinity(0)) if allowed is None else allowed
    online = _read_cpus(root / _SYSTEM / "cpu/online") or usable
    if not usable & online:
        raise UnsupportedError(f"none of the CPUs {format_cpus(usable)} is online")
    usable &= online
    cores_by_socket: dict[int, list[Core]] = defaultdict(list)
    seen: set[int] = set()
    for cpu in sorted(usable):
        if cpu not in seen:
            topology = root / _SYSTEM / f"cpu/cpu{cpu}/topology"
            # Siblings, not core_id, tell the core: ids repeat from die to die.
            siblings = _read_cpus(topology / "thread_siblings_list") & usable - seen | {cpu}
            seen |= siblings
            cores_by_socket[_socket_id(topology)].append(Core(id=cpu, cpus=tuple(sorted(siblings))))
    zones = _numa_nodes(root)
    sockets = (_socket(number, cores, zones) for number, cores in sorted(cores_by_socket.items()))
    return Hardware(host=host, sockets=tuple(sockets), cpu_quota=cpu_quota(root))


def _socket(number: int, cores: list[Core], zones: dict[int, Cpus]) -> Socket:
    cpus = {cpu for core in cores for cpu in core.cpus}
    own_zones = sorted(zone for zone, members in zones.items() if members & cpus)
    return Socket(id=number, numa_nodes=tuple(own_zones), cores=tuple(cores))


def _socket_id(topology: Path) -> int:
    """Sandboxes hide the file, and some platforms write -1 in it."""
    try:
        return max(0, int((topology / "physical_package_id").read_text()))
    except (OSError, ValueError):
        return 0


def _numa_nodes(root: Path) -> dict[int, Cpus]:
    folders = (root / _SYSTEM / "node").glob("node[0-9]*")
    return {int(f.name.removeprefix("node")): _read_cpus(f / "cpulist") for f in folders}


def _read_cpus(path: Path) -> Cpus:
    try:
        return parse_cpus(path.read_text())
    except (OSError, ValueError):
        return frozenset()
