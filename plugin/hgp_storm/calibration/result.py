"""What a calibration found, and what it could not."""

import ipaddress
from typing import Literal

from hgp_storm.calibration.costs import crossing_cpu_ns, derive_costs
from hgp_storm.calibration.routes import ROUTES, ProbePath, ProbeSlots
from hgp_storm.calibration.timings import cpu_ns_per_tuple
from hgp_storm.model import Level
from hgp_storm.model.record import Document
from hgp_storm.settings import Costs
from hgp_storm.store import Sample

_PINNED_ROUTES: tuple[ProbePath, ...] = ("same_core", "core", "socket")


class Calibration(Document):
    format: Literal["hgp-calibration"] = "hgp-calibration"
    tuple_bytes: int
    cpu_ns: dict[ProbePath, float]
    """For one tuple, in the sending and the receiving worker together."""

    unmeasured: dict[ProbePath | Level, str]
    """With the reason."""

    costs: Costs
    crossing_cpu_ns: float | None = None
    """What a tuple takes more if it leaves its worker, for `planning.crossing_cpu_ns`."""

    notes: tuple[str, ...] = ()


def conclude(
    probe_slots: ProbeSlots,
    samples: list[Sample],
    sinks: dict[int, ProbePath],
    tuple_bytes: int,
    present: Costs,
) -> Calibration:
    timed = cpu_ns_per_tuple(samples, sinks)
    pinned = {sinks.get(e.first_task) for s in samples for e in s.executors if e.emitted}
    unmeasured: dict[ProbePath | Level, str] = {}
    for route in ROUTES:
        if route in probe_slots.unreachable:
            unmeasured[route] = probe_slots.unreachable[route]
        elif route not in timed:
            unmeasured[route] = "too few of its tuples were seen; give it more --seconds"
        elif route in _PINNED_ROUTES and route not in pinned:
            unmeasured[route] = "the probe could not pin itself: it needs taskset, and such a CPU"
    unmeasured["rack"] = "its price is bandwidth and delay, which take no CPU"
    cpu_ns = {route: round(timed[route], 1) for route in ROUTES if route not in unmeasured}
    costs, notes = derive_costs(cpu_ns, present)
    if "node" in cpu_ns and _is_loopback(probe_slots.hosts["node"]):
        notes.append(
            "These nodes are one machine, so the cost of a node holds for no real network."
        )
    return Calibration(
        tuple_bytes=tuple_bytes,
        cpu_ns=cpu_ns,
        unmeasured=unmeasured,
        costs=costs,
        crossing_cpu_ns=crossing_cpu_ns(cpu_ns),
        notes=tuple(notes),
    )


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False
