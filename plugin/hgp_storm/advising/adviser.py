"""Advice for each topology, and for the cluster."""

import json
import shlex
from collections.abc import Iterator

import numpy as np

from hgp_core import InputError
from hgp_storm.advising.sizing import Sizer
from hgp_storm.advising.survival import fatal_losses
from hgp_storm.model import ACKER, Snapshot, Topology
from hgp_storm.model.advice import Advice, Sizes, TopologyAdvice
from hgp_storm.model.conf import MAX_SPOUT_PENDING
from hgp_storm.planning.capacity import Capacity
from hgp_storm.planning.cluster import Cluster, cpu_of
from hgp_storm.planning.constraints import read_constraints
from hgp_storm.planning.scoring import measured_score
from hgp_storm.planning.topology_model import why_unplannable
from hgp_storm.profiles.learning import data_rate
from hgp_storm.settings import Settings
from hgp_storm.wording import plural, require_known

_LIMITS_LISTED = 3


def advise(
    snapshot: Snapshot, settings: Settings, *, traffic: float = 1.0, only: str | None = None
) -> Advice:
    """For `traffic` times the measured traffic of every topology, or of `only` the one so named."""
    running = snapshot.running
    if only is not None:
        require_known(only, [topology.name for topology in running])
    cluster = Cluster(snapshot.model_copy(update={"topologies": tuple(running)}))
    entries, cores = [], {}
    for topology in running:
        capacity = _capacity(cluster, topology, settings)
        asked = only in (None, topology.name)
        cores[topology.id] = cpu_of(topology)
        if capacity:
            cores[topology.id] = capacity.cores_by_executor * (traffic if asked else 1.0)
        if asked:
            entries.append(_entry(cluster, topology, capacity, traffic, settings))
    losses = tuple(fatal_losses(cluster, cores))
    return Advice(
        snapshot_taken_at=snapshot.taken_at,
        traffic=traffic,
        topologies=tuple(entries),
        survives_node_loss=all(loss.level != "node" for loss in losses),
        survives_rack_loss=all(loss.level != "rack" for loss in losses),
        fatal_losses=losses,
    )


def _capacity(cluster: Cluster, topology: Topology, settings: Settings) -> Capacity | None:
    if topology.unassigned or why_unplannable(topology):
        return None
    return Capacity(cluster, topology, measured_score(cluster, topology, settings), settings)


def _entry(
    cluster: Cluster,
    topology: Topology,
    capacity: Capacity | None,
    traffic: float,
    settings: Settings,
) -> TopologyAdvice:
    entry = TopologyAdvice(id=topology.id, name=topology.name, workers=len(topology.workers))
    if capacity is None or topology.measurement is None:
        because = why_unplannable(topology) or "some of its executors have no worker"
        return entry.model_copy(update={"unmeasured_because": because})
    limits = capacity.limits()[:_LIMITS_LISTED]
    found: dict[str, object] = {
        "throughput": topology.measurement.health.throughput,
        "limits": tuple(limits),
    }
    if limits:
        first = limits[0]
        found |= {"bottleneck": first.component, "headroom": first.headroom, "cause": first.cause}
    if not (topology.measurement.health.throughput or data_rate(topology.measurement)):
        return entry.model_copy(update={**found, "notes": ("It cannot be sized: no tuples flow.",)})
    try:
        needs = Sizer(cluster, topology, capacity, settings).sizes(traffic)
    except InputError as error:
        return entry.model_copy(update={**found, "notes": (f"It cannot be sized: {error}.",)})
    command = _rebalance_command(topology, needs)
    notes = [*_beyond_a_rebalance(cluster, capacity, needs, traffic)]
    if topology.scheduling.is_resource_aware and needs.workers > len(topology.workers):
        notes.append("ResourceAware chooses its workers by their requests, so raise those.")
    if command and (frozen := read_constraints(topology, settings.planning).frozen):
        reasons = "; ".join(f"{name} {why}" for name, why in sorted(frozen.items()))
        notes.append(f"A rebalance restarts every worker, and {reasons}.")
    if topology.measurement.source == "estimate":
        notes.append("It has no hook, so its loads are estimated, and its spouts' are a guess.")
    found |= {"needs": needs, "command": command, "notes": tuple(notes)}
    return entry.model_copy(update=found)


def _rebalance_command(topology: Topology, needs: Sizes) -> str | None:
    """It only adds. What is oversized is left to the owner, who may know of traffic to come."""
    counts = {
        each.name: max(min(each.executors_needed or 0, each.tasks), each.executors)
        for each in needs.components
    }
    # Storm starts no worker without an executor, and ResourceAware ignores their number.
    workers, options = min(needs.workers, sum(counts.values())), []
    if workers > len(topology.workers) and not topology.scheduling.is_resource_aware:
        options += ["-n", str(workers)]
    for component in needs.components:
        if counts[component.name] > component.executors:
            options += ["-e", f"{component.name}={counts[component.name]}"]
    if needs.max_spout_pending:
        options += ["-t", json.dumps({MAX_SPOUT_PENDING: needs.max_spout_pending})]
    return shlex.join(["storm", "rebalance", topology.name, *options]) if options else None


def _beyond_a_rebalance(
    cluster: Cluster, capacity: Capacity, needs: Sizes, traffic: float
) -> Iterator[str]:
    for component in needs.components:
        name, needed = component.name, component.executors_needed
        if needed is None:
            most = 1 / capacity.load_of(name).indivisible
            verdict = "will carry this traffic" if most < traffic else "leaves it a margin"
            yield (
                f"No number of executors of {name} {verdict}: one of them is full at {most:.1f} "
                "times the measured traffic. Its tuples must be divided otherwise, or be fewer."
            )
        elif needed > component.tasks and name == ACKER:
            yield f"It needs {needed} ackers: redeploy it with topology.acker.executors: {needed}."
        elif needed > component.tasks:
            yield (
                f"{name} needs {needed} executors, but has only {plural(component.tasks, 'task')}. "
                "A rebalance cannot add tasks, so that takes a redeploy."
            )
    if needs.nodes > (usable := len(np.unique(cluster.node[cluster.takes_workers]))):
        yield f"It needs {plural(needs.nodes, 'node')}, and the cluster has {usable} in use."
