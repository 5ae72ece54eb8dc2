"""The hard rules, checked on a finished layout.

They bind the workers that a move starts. One that is left running breaks none by staying.
"""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from hgp_core import InputError
from hgp_storm.model import Layout, Snapshot, Topology, Worker, missing_from
from hgp_storm.model.conf import MIN_RACKS
from hgp_storm.planning.arrays import Ints, sum_by
from hgp_storm.planning.cluster import Cluster, Reservations
from hgp_storm.planning.constraints import Constraints, clashing, read_constraints
from hgp_storm.planning.limits import NODE_SHARE, least_racks, limits_of, past_their_share
from hgp_storm.planning.topology_model import TopologyModel, why_unplannable
from hgp_storm.planning.traffic import locate
from hgp_storm.settings import Settings

_ROUNDING = 1e-6


def objections(
    snapshot: Snapshot,
    topology: Topology,
    layout: Layout,
    settings: Settings,
    *,
    spread: bool = False,
) -> list[str]:
    """Why the topology must not be moved to the layout now. CPU counts only where measured.

    With `spread`, `planning.max_node_share` counts too. That rule gives way for want of room, and
    for an undo, so only the caller knows whether it holds.
    """
    cluster = Cluster(snapshot)
    started = missing_from(topology.workers, layout)
    if malformed := [*_coverage(topology, layout), *_slots(cluster, topology, layout, started)]:
        return malformed
    if started and topology.scheduling.declined:
        return [topology.scheduling.declined]
    try:
        constraints = read_constraints(topology, settings.planning)
    except InputError as error:
        return [str(error)]
    return [
        *_frozen(cluster, topology, layout, constraints),
        *_limits(cluster, topology, layout, constraints),
        *(_gathering(cluster, topology, layout, settings) if spread else ()),
        *_clashes(cluster, topology, started, constraints),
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
        number, occupant = cluster.number[worker.supervisor], cluster.occupant.get(worker.slot)
        if not (node := cluster.nodes[number]).takes_workers:
            closed = "kept for an isolated topology" if node.reserved else "blacklisted"
            yield f"{node.host} is {node.cordon or closed}"
        elif worker.port not in cluster.supervisors[number].ports:
            yield f"{_address(cluster, worker)} is not a slot"
        elif occupant and occupant.id != topology.id:
            yield f"{_address(cluster, worker)} is taken by {occupant.name}"


def _frozen(
    cluster: Cluster, topology: Topology, layout: Layout, constraints: Constraints
) -> Iterator[str]:
    component = _components(topology)
    for worker in missing_from(layout, topology.workers):
        for name in sorted({component[t] for t in worker.executors} & constraints.frozen.keys()):
            reason = constraints.frozen[name]
            yield f"{_address(cluster, worker)} would restart with {name}, which {reason}"


def _clashes(
    cluster: Cluster, topology: Topology, started: Layout, constraints: Constraints
) -> Iterator[str]:
    component = _components(topology)
    for worker in started:
        for first, second in clashing(constraints, (component[task] for task in worker.executors)):
            pair = f"two executors of {first}" if first == second else f"{first} and {second}"
            yield f"{pair} may not share {_address(cluster, worker)}"


def _limits(
    cluster: Cluster, topology: Topology, layout: Layout, constraints: Constraints
) -> Iterator[str]:
    where = locate(cluster, topology, layout, pins=False)
    supervisor = np.array([cluster.number[worker.supervisor] for worker in layout], np.int64)
    places: dict[str, Ints] = {"worker": np.arange(len(layout)), "supervisor": supervisor}
    places["node"] = cluster.node[supervisor]
    started = {worker.slot for worker in missing_from(topology.workers, layout)}
    starts = np.array([worker.slot in started for worker in layout], bool)
    racks, least = len(np.unique(where.rack)), least_racks(cluster, topology, constraints)
    if started and racks < least:
        yield f"its workers would span {racks} of the {least} racks that {MIN_RACKS} asks for"
    for limit in limits_of(cluster, topology, constraints, Reservations(cluster)):
        amounts = limit.need.by_executor(where.worker, where.supervisor)
        taken, place = sum_by(where.worker, amounts, len(layout)), places[limit.level]
        held = sum_by(place, taken, 1)[place]
        over = starts & (taken > 0) & (held > limit.allowed[supervisor] + _ROUNDING)
        for index in dict(zip(place[over], np.flatnonzero(over), strict=True)).values():
            at = supervisor[index]
            name = _address(cluster, layout[index]) if limit.level == "worker" else None
            yield f"{name or cluster.nodes[at].host} {limit.describe(at, held[index])}"


def _gathering(
    cluster: Cluster, topology: Topology, layout: Layout, settings: Settings
) -> Iterator[str]:
    share = settings.planning.max_node_share if settings.planning.mode == "balanced" else 1.0
    for host, count in past_their_share(cluster, topology.workers, layout, share).items():
        yield f"{host} would run {count} of its {len(layout)} workers, over {NODE_SHARE.name}"


def _cpu(cluster: Cluster, topology: Topology, layout: Layout, settings: Settings) -> Iterator[str]:
    if why_unplannable(topology):
        return
    for number, cores in TopologyModel(cluster, topology, settings).overloaded_by(layout).items():
        yield (
            f"{cluster.nodes[number].host} would be overloaded, with {cores:.1f} of its "
            f"{cluster.cores[number]:g} cores in use"
        )


def _components(topology: Topology) -> dict[int, str]:
    return {executor.first_task: executor.component for executor in topology.executors}


def _address(cluster: Cluster, worker: Worker) -> str:
    return f"{cluster.host_of(worker)}:{worker.port}"
