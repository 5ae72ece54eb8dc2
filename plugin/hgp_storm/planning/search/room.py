"""What one topology may use: how many workers, how large, and on which supervisors."""

import heapq
from typing import NamedTuple

import numpy as np

from hgp_storm.model import Mode
from hgp_storm.planning.arrays import Flags, Floats, Ints, sum_by
from hgp_storm.planning.case import Case
from hgp_storm.planning.cluster import UNKNOWN, Bookings
from hgp_storm.planning.constraints import Constraints

# For balance every executor counts at least this much, since its thread wakes even when idle.
THREAD_CORES = 0.01
# Workers are not all of the average size.
_HEADROOM = 1.1
_SPARES_NEARBY = 4
_SPARES_ANYWHERE = 2


class Brief(NamedTuple):
    """What one search is asked for."""

    mode: Mode
    relieve: bool = False
    reuse_ports: bool = False
    most_restarts: int | None = None
    even: bool = False
    """Hold light workers to the same limits as the others."""


class Room:
    """Arrays are by supervisor, and what the topology uses now counts as free."""

    def __init__(
        self, case: Case, constraints: Constraints, bookings: Bookings, brief: Brief
    ) -> None:
        self.case, self.constraints, self.brief = case, constraints, brief
        cluster, topology = case.cluster, case.topology
        self.homes = np.array([cluster.number[w.supervisor] for w in topology.workers], np.int64)
        self.own_workers = np.bincount(self.homes, minlength=len(cluster))
        self.frozen = _frozen_workers(case, constraints)
        self.pinned = np.isin(case.running.worker, self.frozen)

        welcome = self._welcome() & ~cluster.blacklisted
        self.free_ports = bookings.free_ports * welcome
        self.reusable = self._has_its_ports() & welcome
        thawed = np.bincount(np.delete(self.homes, self.frozen), minlength=len(cluster))
        slots = self.free_ports + thawed * self.reusable
        self.ports = slots if brief.reuse_ports else self.free_ports

        # A node that is already past a limit may stay so, but must get no worse.
        self.cpu = np.maximum(case.spare_cpu - bookings.added.cpu, case.most_cpu)
        others_mb = cluster.used.memory_mb - case.usage.memory_mb + bookings.added.memory_mb
        self.memory_mb = np.maximum(cluster.memory_mb - others_mb, case.usage.memory_mb)

        running = len(self.homes)
        possible = min(running + self.free_ports.sum(), len(self.frozen) + (~self.pinned).sum())
        self.workers = max(running, int(min(topology.requested_workers, possible)))
        self.heap_mb = np.array([executor.heap_mb for executor in topology.executors])
        self.needs_mb = self.heap_mb + [executor.offheap_mb for executor in topology.executors]
        self.demands = case.routing.even_cpu + THREAD_CORES
        balanced = brief.mode == "balanced"
        self.least_cores, self.most_cores = self._balance() if balanced else (0.0, np.inf)

    def gather(self) -> Ints:
        """A supervisor for each worker that may change, as near together as there is room."""
        wanted = self.workers - len(self.frozen)
        if self.brief.mode == "pack":
            return self._gather_few(wanted)
        holds = np.minimum(np.floor(self._share_held() * wanted), self.ports).astype(np.int64)
        order = self._nearest_first(holds, wanted)
        # Workers smaller than the average may still fit where a whole one does not.
        ports = self.ports - holds
        rest = order[np.argsort(-self.cpu[order], kind="stable")]
        return np.append(np.repeat(order, holds[order]), np.repeat(rest, ports[rest]))[:wanted]

    def spares(self) -> Ints:
        """Supervisors with room, to which single workers might go."""
        rack = self.case.cluster.rack
        roomiest = np.argsort(-self._share_held(limit=np.inf), kind="stable")
        roomiest = roomiest[(self.free_ports[roomiest] > 0) & (self.own_workers[roomiest] == 0)]
        own_in_rack = np.bincount(rack[self.homes], minlength=len(rack))[rack]
        nearby = roomiest[np.argsort(-own_in_rack[roomiest], kind="stable")]
        return np.append(nearby[:_SPARES_NEARBY], roomiest[:_SPARES_ANYWHERE])

    def _gather_few(self, most: int) -> Ints:
        """As few workers as the heap and the nodes allow."""
        cluster, loose = self.case.cluster, ~self.pinned
        socket_cores = self.case.settings.planning.ceiling * cluster.worker_cores
        by_heap = self.constraints.max_heap_mb / max(self.heap_mb[loose].sum(), 1.0)
        by_socket = socket_cores / max(self.case.routing.even_cpu[loose].sum(), 1e-9)
        one_worker = np.minimum(np.minimum(by_socket, by_heap), 1.0)
        if self.constraints.clashes:
            one_worker = np.minimum(one_worker, 1 / max(most, 1))
        shares = np.minimum(self._share_held(), self.ports * one_worker)
        chosen: list[int] = []
        needed = 1.0 if shares.max(initial=0) >= 1 else _HEADROOM
        for supervisor in self._nearest_first(shares, 1.0).tolist():
            if needed <= 1e-9 or len(chosen) >= most:
                break
            taken = min(shares[supervisor], needed)
            chosen += [supervisor] * int(np.ceil(taken / one_worker[supervisor] - 1e-9))
            needed -= taken
        return np.array(chosen[:most], np.int64)

    def _share_held(self, limit: float = 1.0) -> Floats:
        """The share of the executors that may move for which a supervisor has CPU and memory."""
        routing, loose = self.case.routing, ~self.pinned
        cpu, memory_mb = self.left()
        shares = np.minimum(
            cpu / max(routing.even_cpu[loose].sum(), 1e-9),
            memory_mb / max(self.needs_mb[loose].sum(), 1e-9),
        )
        shares = np.where(shares >= 1, shares, shares / _HEADROOM)
        for name, most in self.constraints.most_per_node.items():
            shares = np.minimum(shares, most / len(routing.members[routing.names.index(name)]))
        return np.minimum(shares, limit)

    def left(self) -> tuple[Floats, Floats]:
        """The CPU and memory beside the frozen workers, and on hot nodes under the ceiling."""
        case, where = self.case, self.case.running.supervisor[self.pinned]
        cpu = np.where(case.hot & self.brief.relieve, case.relieved_at, self.cpu)
        cpu = cpu - sum_by(where, case.modelled.cpu[self.pinned], len(cpu))
        memory_mb = self.memory_mb - sum_by(where, self.needs_mb[self.pinned], len(cpu))
        return np.maximum(cpu, 0), np.maximum(memory_mb, 0)

    def _nearest_first(self, holds: Floats | Ints, wanted: float) -> Ints:
        """The supervisors, by how much their rack holds, then their node, then they themselves."""
        cluster, keys = self.case.cluster, []
        frozen = np.bincount(self.homes[self.frozen], minlength=len(cluster))
        on_node = np.minimum(np.bincount(cluster.node, holds), wanted)[cluster.node]
        for groups in (cluster.rack, cluster.node, np.arange(len(cluster))):
            best_node = np.zeros(len(cluster))
            np.maximum.at(best_node, groups, on_node)
            keys += [
                -np.minimum(np.bincount(groups, holds), wanted)[groups],
                -np.bincount(groups, frozen)[groups],
                -best_node[groups],
                -np.bincount(groups, self.own_workers)[groups],
                -np.bincount(groups, self.cpu)[groups],
                groups,
            ]
        return np.lexsort(keys[::-1])

    def _welcome(self) -> Flags:
        """Storm's hints about nodes are followed, except where the topology already runs."""
        favoured, unfavoured = self.constraints.favoured, self.constraints.unfavoured
        if not (favoured or unfavoured):
            return np.ones(len(self.own_workers), bool)
        hosts = [node.host.lower() for node in self.case.cluster.nodes]
        favoured = favoured.intersection(hosts) or frozenset(hosts)
        return np.array([host in favoured - unfavoured for host in hosts]) | (self.own_workers > 0)

    def _has_its_ports(self) -> Flags:
        """A supervisor may have dropped the port of a worker that still runs."""
        offered = np.ones(len(self.own_workers), bool)
        for worker, home in zip(self.case.topology.workers, self.homes.tolist(), strict=True):
            offered[home] &= worker.port in self.case.cluster.supervisors[home].ports
        return offered

    def _balance(self) -> tuple[float, float]:
        """The least and the most load that a worker may have."""
        planning, count = self.case.settings.planning, max(self.workers - len(self.frozen), 1)
        demands = self.demands[~self.pinned]
        mean = demands.sum() / count
        least, most = planning.least_load * mean, (1 + planning.imbalance) * mean
        if not self.brief.even and planning.light_imbalance > planning.imbalance:
            most = max(most, min((1 + planning.light_imbalance) * mean, 1.0))
            # Else limits finer than one executor would rule out nearly every layout.
            if count < len(demands) < 2 * count and mean + (step := demands.mean()) <= 1.0:
                least, most = min(least, mean - step), max(most, mean + step)
        # Large executors may rule out the wanted balance, so what a greedy deal reaches is allowed.
        loads = [0.0] * count
        for demand in np.sort(demands)[::-1].tolist():
            heapq.heapreplace(loads, loads[0] + demand)
        return min(least, *loads), max(most, *loads)


def _frozen_workers(case: Case, constraints: Constraints) -> Ints:
    names = case.routing.names
    held = [number for number, name in enumerate(names) if name in constraints.frozen]
    workers = np.unique(case.running.worker[np.isin(case.routing.component, held)])
    return workers[workers != UNKNOWN]
