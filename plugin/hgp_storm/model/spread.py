"""How widely a topology's workers must be spread."""

import re
from dataclasses import dataclass

from hgp_core import InputError
from hgp_storm.model.conf import FIXED_PORTS, MAX_WORKERS_PER_NODE, MIN_RACKS, Conf
from hgp_storm.model.topology import Topology

_WHOLE = re.compile(r"[1-9][0-9]{0,8}")


@dataclass(frozen=True)
class Spread:
    max_workers_per_node: int | None = None
    """A node is a host, with all its supervisors."""

    min_racks: int = 1
    fixed_ports: frozenset[int] = frozenset()
    """Every worker listens on these, so no two workers with one of them can share a host."""


def read_spread(topology: Topology) -> Spread:
    """Raises InputError for a value that cannot be understood."""
    conf = topology.conf
    return Spread(_count(conf, MAX_WORKERS_PER_NODE), _count(conf, MIN_RACKS) or 1, _ports(conf))


def _count(conf: Conf, key: str) -> int | None:
    if conf.get(key) is None:
        return None
    if not _WHOLE.fullmatch(text := str(conf[key]).strip()):
        raise InputError(f"{key} must be a whole number, 1 or more")
    return int(text)


def _ports(conf: Conf) -> frozenset[int]:
    given = conf.get(FIXED_PORTS)
    listed = [] if given is None else given if isinstance(given, list) else str(given).split(",")
    ports = [str(port).strip() for port in listed]
    if not all(_WHOLE.fullmatch(port) and int(port) < 2**16 for port in ports):
        raise InputError(f"{FIXED_PORTS} must be a list of ports, from 1 to 65535")
    return frozenset(map(int, ports))
