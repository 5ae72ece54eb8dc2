"""What the options of a worker's JVM fix, whatever the worker holds and wherever it runs."""

import re
from collections.abc import Iterable, Iterator, Mapping

from pydantic import JsonValue

_XMX = re.compile(r"(?:-Xmx|-XX:MaxHeapSize=)(%HEAP-MEM%|\d{1,18})([kmgt]?)", re.IGNORECASE)
_UNIT_MB = {"": 2**-20, "k": 2**-10, "m": 1, "g": 2**10, "t": 2**20}

# The scheduler's FixedPorts has the same patterns, and both are tested on the same cases.
_JMX = re.compile(r"-Dcom\.sun\.management\.jmxremote\.((?:rmi\.|local\.)?port)=(.*)")
_AGENTS = (
    re.compile(r"(?:-agentlib:jdwp=|-Xrunjdwp:)(?=.*\bserver=y).*\baddress=(?:[^,]*:)?([^,]*).*"),
    re.compile(r"-javaagent:[^=]*jmx_prometheus[^=]*=(?:.*:)?([0-9]+):.*"),
    re.compile(r"-javaagent:[^=]*jolokia[^=]*=(?:.*,)?port=([^,]*).*"),
)
_LONGEST_OPTION = 2000  # the patterns backtrack
# Port 0 is any free port. With %ID% or %WORKER-PORT% in it, a port differs from slot to slot.
_PORT = re.compile(r"[1-9][0-9]{0,4}")


def fixed_heap_mb(conf: Mapping[str, JsonValue]) -> float | None:
    """The last -Xmx wins."""
    sizes = _XMX.findall(" ".join(_worker_options(conf)))
    if sizes and sizes[-1][0].isdecimal():
        return int(sizes[-1][0]) * _UNIT_MB[sizes[-1][1].lower()]
    return None


def fixed_ports(conf: Mapping[str, JsonValue]) -> set[int]:
    """The ports on which every worker listens, or the JVM beside it that writes its log."""
    log_writer = _options(conf.get("topology.worker.logwriter.childopts"))
    ports = (*_ports(_worker_options(conf)), *_ports(log_writer))
    return {int(port) for port in ports if _PORT.fullmatch(port) and int(port) < 2**16}


def _ports(options: list[str]) -> Iterator[str]:
    last_set = {found[1]: found[2] for found in map(_JMX.fullmatch, options) if found}
    yield from last_set.values()
    for agent in _AGENTS:
        yield from (found[1] for found in map(agent.fullmatch, options) if found)


def _worker_options(conf: Mapping[str, JsonValue]) -> list[str]:
    """In the order in which a supervisor puts them on the command line."""
    own_gc = conf.get("topology.worker.gc.childopts")
    values = [
        conf.get("worker.childopts"),
        conf.get("topology.worker.childopts"),
        conf.get("worker.gc.childopts") if own_gc is None else own_gc,
        conf.get("worker.profiler.childopts") if conf.get("worker.profiler.enabled") else None,
    ]
    return [option for value in values for option in _options(value)]


def _options(value: JsonValue) -> list[str]:
    parts: Iterable[JsonValue] = value if isinstance(value, list) else [value]
    options = (option for part in parts if isinstance(part, str) for option in part.split())
    return [option for option in options if len(option) <= _LONGEST_OPTION]
