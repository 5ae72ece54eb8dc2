"""The hard rules, checked on a finished layout.

They bind the workers that a move starts. One that is left running breaks none by staying.
"""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from hgp_core import InputError
from hgp_storm.model import Layout, Snapshot, Topology, Worker, missing_from
from hgp_storm.planning.case import Case, out_of_reach
from hgp_storm.planning.cluster import Cluster
from hgp_storm.planning.constraints import Constraints, clashing, read_constraints
from hgp_storm.settings import Settings

_ROUNDING = 1e-6


def objections(
    snapshot: Snapshot, topology: Topology, layout: Layout, settings: Settings
) -> list[str]:
    """Why the topology must not be moved to the layout now. CPU counts only where measured."""
    cluster = Cluster(snapshot)
    started = missing_from(topology.workers, layout)
    if malformed := [*_coverage(topology, layout), *_slots(cluster, topology, layout, started)]:
        return malformed
    try:
        constraints = read_constraints(topology, settings.planning)
    except InputError as error:
        return [str(error)]
    return [
        *_frozen(cluster, topology, layout, constraints),
        *_workers(cluster, topology, started, constraints),
        *_spread(cluster, topology, layout, constraints),
        *_memory(cluster, topology, layout),
        *_cpu(cluster, topology, layout, settings),
    ]


def _coverage(topology: Topology, layout: Layout) -> Iterator[str]:
    placed = Counter(task for worker in layout for task in worker.executors)
    known = {executor.first_task for executor in topology.executors}
    if missing := known - placed.keys():
        yield f"executor {min(missing)} has no worker"
    if unknown := placed.keys() - known:
        yield f"the topology has no executor {min(unknown)}"
    if repeated := [task for task, count in placed.items() if count > 1]:
        yield f"executor {min(repeated)} is placed twice"
    if not all(worker.executors for worker in layout):
        yield "a worker has no executors"
    if len({worker.slot for worker in layout}) < len(layout):
        yield "two workers have the same slot"


def _slots(cluster: Cluster, topology: Topology, layout: Layout, started: Layout) -> Iterator[str]:
    for worker in started:
        if worker.supervisor not in cluster.number:
            yield f"supervisor {worker.supervisor} is gone"
            continue
        number, tenant = cluster.number[worker.supervisor], cluster.tenant.get(worker.slot)
        if cluster.blacklisted[number]:
            yield f"{cluster.nodes[number].host} is blacklisted"
        elif worker.port not in cluster.supervisors[number].ports:
            yield f"{_address(cluster, worker)} is not a slot"
        elif tenant and tenant.id != topology.id:
            yield f"{_address(cluster, worker)} is taken by {tenant.name}"


def _frozen(
    cluster: Cluster, topology: Topology, layout: Layout, constraints: Constraints
) -> Iterator[str]:
    component = _components(topology)
    for worker in missing_from(layout, topology.workers):
        for name in sorted({component[t] for t in worker.executors} & constraints.frozen.keys()):
            reason = constraints.frozen[name]
            yield f"{_address(cluster, worker)} would restart with {name}, which {reason}"


def _workers(
    cluster: Cluster, topology: Topology, started: Layout, constraints: Constraints
) -> Iterator[str]:
    executors = {executor.first_task: executor for executor in topology.executors}
    for worker in started:
        held = [executors[task] for task in worker.executors]
        heap_mb = sum(executor.heap_mb for executor in held)
        if heap_mb > constraints.max_heap_mb + _ROUNDING:
            yield (
                f"{_address(cluster, worker)} would need {heap_mb:g} MB of heap, "
                f"over the cap of {constraints.max_heap_mb:g} MB"
            )
        for first, second in clashing(constraints, (executor.component for executor in held)):
            pair = f"two executors of {first}" if first == second else f"{first} and {second}"
            yield f"{pair} may not share {_address(cluster, worker)}"


def _spread(
    cluster: Cluster, topology: Topology, layout: Layout, constraints: Constraints
) -> Iterator[str]:
    component = _components(topology)

    def count(workers: Layout) -> Counter[tuple[str, str]]:
        hosts = (cluster.nodes[cluster.number[worker.supervisor]].host for worker in workers)
        pairs = zip(hosts, workers, strict=True)
        return Counter((host, component[task]) for host, w in pairs for task in w.executors)

    planned = count(layout)
    for host, name in count(missing_from(topology.workers, layout)):
        if planned[host, name] > (most := constraints.most_per_node.get(name, np.inf)):
            yield f"{host} would run {planned[host, name]} executors of {name}, but may run {most}"


def _memory(cluster: Cluster, topology: Topology, layout: Layout) -> Iterator[str]:
    before, after = cluster.usage(topology, topology.workers), cluster.usage(topology, layout)
    now = cluster.used.memory_mb
    planned = now - before.memory_mb + after.memory_mb
    for number in np.flatnonzero(planned > np.maximum(now, cluster.memory_mb) + _ROUNDING):
        yield (
            f"{cluster.nodes[number].host} would need {planned[number]:g} MB of memory, "
            f"but has {cluster.memory_mb[number]:g} MB"
        )


def _cpu(cluster: Cluster, topology: Topology, layout: Layout, settings: Settings) -> Iterator[str]:
    """Plans fill a node to the ceiling at most, so the margin above it absorbs noise."""
    if out_of_reach(topology):
        return
    case = Case(cluster, topology, settings)
    cpu = case.predict(layout)[0].cpu
    after = cluster.usage(topology, layout, cpu).cpu
    others = cluster.measured_cpu - cluster.measured_load(topology, topology.workers)
    planned = others + cluster.measured_load(topology, layout, cpu)
    limit = (settings.planning.ceiling + settings.planning.hot_margin) * cluster.cores
    for number in np.flatnonzero((planned > limit) & (after > case.most_cpu + _ROUNDING)):
        yield (
            f"{cluster.nodes[number].host} would be overloaded, with {planned[number]:.1f} of its "
            f"{cluster.cores[number]:g} cores in use"
        )


def _components(topology: Topology) -> dict[int, str]:
    return {executor.first_task: executor.component for executor in topology.executors}


def _address(cluster: Cluster, worker: Worker) -> str:
    return f"{cluster.nodes[cluster.number[worker.supervisor]].host}:{worker.port}"
