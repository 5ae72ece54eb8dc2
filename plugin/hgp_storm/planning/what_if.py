"""Snapshots of a cluster that might be."""

import math

from hgp_core import InputError
from hgp_storm.internal_errors import InternalErrors
from hgp_storm.model import Measurement, Snapshot
from hgp_storm.profiles.peak import at_peak, is_quiet
from hgp_storm.settings import Settings

_MOST_TRAFFIC = 1e6
_HOSTS_NAMED = 10


def without_node(snapshot: Snapshot, host: str) -> Snapshot:
    """The node is lost, and the executors that ran on it have no worker."""
    kept = tuple(node for node in snapshot.nodes if node.host.lower() != host.strip().lower())
    if len(kept) == len(snapshot.nodes):
        hosts = sorted(node.host for node in snapshot.nodes)
        named = ", ".join(hosts[:_HOSTS_NAMED]) + (", ..." if len(hosts) > _HOSTS_NAMED else "")
        raise InputError(f"the snapshot has no node {host!r}; it has {named or 'none'}")
    alive = {supervisor.id for node in kept for supervisor in node.supervisors}
    topologies = tuple(
        t.model_copy(update={"workers": tuple(w for w in t.workers if w.supervisor in alive)})
        for t in snapshot.topologies
    )
    return snapshot.model_copy(update={"nodes": kept, "topologies": topologies})


def at_peaks(snapshot: Snapshot, settings: Settings) -> Snapshot:
    """Each quiet topology has the traffic of its remembered peak. If none is, the same object."""
    quiet = [t for t in snapshot.topologies if settings.planning.for_peak and is_quiet(t)]
    if not quiet:
        return snapshot
    topologies, errors = {t.id: t for t in snapshot.topologies}, InternalErrors()
    for topology in quiet:
        with errors.caught(topology):
            topologies[topology.id] = at_peak(topology)
    return snapshot.model_copy(update={"topologies": tuple(topologies.values())})


def with_traffic(snapshot: Snapshot, factor: float) -> Snapshot:
    """Every measured rate and every executor's CPU is multiplied, and peaks are left out."""
    if not (math.isfinite(factor) and 0 < factor <= _MOST_TRAFFIC):
        raise InputError(
            f"the factor of traffic must be over 0 and at most {_MOST_TRAFFIC:,.0f}, not {factor:g}"
        )
    topologies = tuple(
        t.model_copy(update={"measurement": _scaled(t.measurement, factor), "peak": None})
        if t.measurement
        else t
        for t in snapshot.topologies
    )
    return snapshot.model_copy(update={"topologies": topologies})


def _scaled(measurement: Measurement, factor: float) -> Measurement:
    health = measurement.health
    executed = {name: rate * factor for name, rate in health.executed.items()}
    return measurement.model_copy(
        update={
            "flows": tuple(
                flow.model_copy(update={"rates": tuple(rate * factor for rate in flow.rates)})
                for flow in measurement.flows
            ),
            "cpu": {executor: cores * factor for executor, cores in measurement.cpu.items()},
            "executing": {task: share * factor for task, share in measurement.executing.items()},
            "transport_cores": measurement.transport_cores and measurement.transport_cores * factor,
            "health": health.model_copy(
                update={"throughput": health.throughput * factor, "executed": executed}
            ),
        }
    )
