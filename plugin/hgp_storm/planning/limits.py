"""The limits on what a worker, a supervisor or a node may hold, and on how few racks may do.

The solver is given this table, and `objections` checks it. A limit binds a place only if a worker
that starts there takes some of it.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Literal, NamedTuple

import numpy as np

from hgp_core import InputError
from hgp_storm.model import Layout, Topology
from hgp_storm.model.conf import MAX_HEAP, MAX_WORKERS_PER_NODE
from hgp_storm.model.spread import read_spread
from hgp_storm.planning.arrays import Floats
from hgp_storm.planning.cluster import Cluster, Reservations
from hgp_storm.planning.constraints import Constraints
from hgp_storm.planning.needs import Need, SharedNeed, heap_mb, memory_mb, requested
from hgp_storm.settings import PlanningSettings


class Rule(NamedTuple):
    """As the operator is told of it."""

    name: str
    remedy: str


NODE_SHARE = Rule("planning.max_node_share", "a higher share, at more risk from the loss of a node")
MEMORY = Rule("the supervisors' memory", "more of it, or smaller requests")


class Limit(NamedTuple):
    rule: Rule
    level: Literal["worker", "supervisor", "node"]
    need: Need
    allowed: Floats
    """By supervisor: that of the places on it, or around it."""

    describe: Callable[[int, float], str]
    """What is wrong with a place, given its supervisor and what it would hold."""

    counts_workers: bool = False

    @property
    def can_bind(self) -> bool:
        return bool(self.need.overheads) or self.allowed.min(initial=np.inf) < self.need.own.sum()


def limits_of(
    cluster: Cluster, topology: Topology, constraints: Constraints, reservations: Reservations
) -> Iterator[Limit]:
    everywhere, cap_mb = np.ones(len(cluster)), constraints.max_heap_mb
    yield Limit(
        Rule(f"the cap of {cap_mb:g} MB on a worker's heap", f"a higher -Xmx or {MAX_HEAP}"),
        *("worker", heap_mb(topology), cap_mb * everywhere),
        lambda _, held: f"would need {held:g} MB of heap, over the cap of {cap_mb:g} MB",
    )

    own_mb = cluster.usage(topology, topology.workers).memory_mb
    others_mb = cluster.used.memory_mb - own_mb + reservations.added.memory_mb
    # DefaultScheduler ignores memory. A supervisor that it has overfilled must only get no worse.
    tolerated_mb = 0.0 if topology.scheduling.is_resource_aware else own_mb
    yield Limit(
        *(MEMORY, "supervisor", memory_mb(topology)),
        np.maximum(cluster.memory_mb - others_mb, tolerated_mb),
        lambda at, held: (
            f"would need {others_mb[at] + held:g} MB of memory, "
            f"but has {cluster.memory_mb[at]:g} MB"
        ),
    )

    def booked(resource: str, own: Floats) -> Limit:
        declared = np.array([s.resources.get(resource, 0.0) for s in cluster.supervisors])
        others = cluster.requested[resource] - own + reservations.requested[resource]
        return Limit(
            Rule(f"the supervisors' {resource}", "more of it, or smaller requests"),
            *("supervisor", requested(topology, resource), np.maximum(declared - others, 0)),
            lambda at, held: (
                f"would need {others[at] + held:g} of {resource}, but has {declared[at]:g}"
            ),
        )

    yield from (booked(*each) for each in cluster.requests(topology, topology.workers).items())

    def counted(component: str, most: int) -> Limit:
        own = np.array([float(e.component == component) for e in topology.executors])
        return Limit(
            Rule(f"the limit of {most} on a node's executors of {component}", "a higher limit"),
            *("node", Need(own), most * everywhere),
            lambda _, held: f"would run {held:g} executors of {component}, but may run {most}",
        )

    yield from (counted(*rule) for rule in constraints.most_per_node.items())
    if most := constraints.spread.max_workers_per_node:
        rule = Rule(f"{MAX_WORKERS_PER_NODE} ({most})", "a higher value")
        yield worker_limit(rule, topology, most * everywhere)
    if ports := constraints.spread.fixed_ports:
        rule = Rule(f"its workers' fixed port {min(ports)}", "%ID% in that port")
        yield worker_limit(rule, topology, _free_to_listen(cluster, topology, ports, reservations))


def worker_limit(rule: Rule, topology: Topology, allowed: Floats) -> Limit:
    """On the workers of a node."""
    count = len(topology.executors)
    return Limit(
        *(rule, "node", Need(np.zeros(count), (SharedNeed(1, np.arange(count)),)), allowed),
        lambda at, held: (
            f"would run {held:g} of its workers, but {rule.name} allows {allowed[at]:g}"
        ),
        counts_workers=True,
    )


def share_of_a_node(workers: int, share: float) -> int:
    return max(math.ceil(share * workers - 1e-9), 1)


def past_their_share(cluster: Cluster, before: Layout, after: Layout, share: float) -> Counter[str]:
    """The workers of each host that a move fills past its share. What runs gathered may stay so."""
    had, gets = (Counter(map(cluster.host_of, layout)) for layout in (before, after))
    most = share_of_a_node(len(after), share)
    return Counter({host: count for host, count in gets.items() if count > max(most, had[host])})


def least_racks(cluster: Cluster, topology: Topology, constraints: Constraints) -> int:
    """As many as the owner asks for, if there are that many workers, and racks with a slot."""
    if constraints.spread.min_racks == 1:
        return 1
    has_slot = [
        any(cluster.occupant.get((s.id, port), topology).id == topology.id for port in s.ports)
        for s in cluster.supervisors
    ]
    racks = len(np.unique(cluster.rack[cluster.takes_workers & np.array(has_slot, bool)]))
    workers = min(max(topology.wanted_workers, len(topology.workers)), len(topology.executors))
    return min(constraints.spread.min_racks, racks, workers)


def spread_shortfall(
    cluster: Cluster, topology: Topology, layout: Layout, settings: PlanningSettings
) -> int:
    """The racks and workers that a drained topology lacks, and its workers past a node's share."""
    if topology.workers_before_drain is None or not layout:
        return 0
    racks = {cluster.rack[cluster.number[worker.supervisor]] for worker in layout}
    lacking = [read_spread(topology).min_racks - len(racks)]
    if settings.mode == "balanced":
        most = share_of_a_node(topology.workers_before_drain, settings.max_node_share)
        lacking.append(topology.workers_before_drain - len(layout))
        lacking += [count - most for count in Counter(map(cluster.host_of, layout)).values()]
    return sum(max(each, 0) for each in lacking)


def _free_to_listen(
    cluster: Cluster, topology: Topology, ports: frozenset[int], reservations: Reservations
) -> Floats:
    """By supervisor, 0 if a worker of another topology listens on one of the ports on its host."""
    free = np.ones(len(cluster))
    for other, workers in (*((t, t.workers) for t in cluster.topologies), *reservations.started):
        with suppress(InputError):
            if other.id != topology.id and ports & read_spread(other).fixed_ports:
                free[[cluster.node[cluster.number[w.supervisor]] for w in workers]] = 0
    return free[cluster.node]
