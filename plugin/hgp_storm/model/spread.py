"""How widely a topology's workers must be spread."""

import re
from dataclasses import dataclass

from hgp_core import InputError
from hgp_storm.model.conf import FIXED_PORTS, MAX_WORKERS_PER_NODE, MIN_RACKS, Conf
from hgp_storm.model.topology import Layout, Topology, Worker, missing_from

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


def onto_vacated_slots(topology: Topology, layout: Layout) -> Layout:
    """With a fixed port, a new worker takes the slot of the one that stops on its supervisor.

    Only within one slot does Storm wait for the old JVM to end, and so to free that port.
    """
    if not read_spread(topology).fixed_ports:
        return layout
    taken = {worker.slot for worker in layout}
    vacated = {w.supervisor: w.port for w in topology.workers if w.slot not in taken}
    started = missing_from(topology.workers, layout)

    def placed(worker: Worker) -> Worker:
        port = vacated.pop(worker.supervisor, worker.port) if worker in started else worker.port
        return worker.model_copy(update={"port": port})

    return tuple(map(placed, layout))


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
