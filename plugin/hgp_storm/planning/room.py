"""What one topology may use: how many workers, how large, and on which supervisors."""

import heapq
from typing import NamedTuple

import numpy as np

from hgp_storm.model import Mode
from hgp_storm.planning.arrays import Flags, Floats, Ints, sum_by
from hgp_storm.planning.case import Case
from hgp_storm.planning.cluster import UNKNOWN, Bookings
from hgp_storm.planning.constraints import Constraints
from hgp_storm.planning.limits import limits_of

# For balance every executor counts at least this much, since its thread wakes even when idle.
THREAD_CORES = 0.01
# Workers are not all of the average size.
_HEADROOM = 1.1
_SPARES_NEARBY = 4
_SPARES_ANYWHERE = 2


class Brief(NamedTuple):
    """What one solve is asked for."""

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
        self.case, self.constraints, self.bookings, self.brief = case, constraints, bookings, brief
        cluster, topology = case.cluster, case.topology
        self.homes = np.array([cluster.number[w.supervisor] for w in topology.workers], np.int64)
        self.own_workers = np.bincount(self.homes, minlength=len(cluster))
        self.frozen = _frozen_workers(case, constraints)
        self.pinned = np.isin(case.running.worker, self.frozen)

        welcome = self._welcome() & ~cluster.blacklisted
        self.free_ports = bookings.free_ports * welcome
        self.reusable = self._has_its_ports() & welcome
        restartable = np.bincount(np.delete(self.homes, self.frozen), minlength=len(cluster))
        self.ports = self.free_ports + restartable * self.reusable * brief.reuse_ports

        # A node that is already past the ceiling may stay so, but must get no worse.
        self.cpu = np.maximum(case.spare_cpu - bookings.added.cpu, case.most_cpu)
        self.limits = list(limits_of(cluster, topology, constraints, bookings.added.memory_mb))

        running = len(self.homes)
        possible = min(running + self.free_ports.sum(), len(self.frozen) + (~self.pinned).sum())
        self.workers = max(running, int(min(topology.requested_workers, possible)))
        self.heap_mb = np.array([executor.heap_mb for executor in topology.executors])
        self.demands = case.routing.even_cpu + THREAD_CORES
        balanced = brief.mode == "balanced"
        self.least_cores, self.most_cores = self._balance() if balanced else (0.0, np.inf)

    def shortlist(self) -> Ints:
        """The supervisors worth the solver's time.

        First come those that have room for all workers as near together as can be, then the
        topology's own, and a few with room to which single workers might go.
        """
        wanted, held = self.workers - len(self.frozen), self._share_held()
        if self.brief.mode == "balanced":
            holds = np.minimum(np.floor(np.minimum(held, 1) * wanted), self.ports)
        else:
            holds = wanted * np.minimum(np.minimum(held, 1), self.ports * self._share_of_a_worker())
        order = self._nearest_first(holds, wanted)
        order = order[self.ports[order] > 0]
        nearest = order[holds[order] > 0]
        nearest = nearest[: np.searchsorted(np.cumsum(holds[nearest]), wanted) + 1]
        if holds.sum() < wanted:
            # Workers smaller than the average may still fit where a whole one does not.
            nearest = np.append(
                nearest, order[np.argsort(-self.cpu[order], kind="stable")][:wanted]
            )
        listed = np.concatenate([nearest, self.homes, self._spares(held)])
        return listed[np.sort(np.unique(listed, return_index=True)[1])]

    def _spares(self, held: Floats) -> Ints:
        rack = self.case.cluster.rack
        roomiest = np.argsort(-held, kind="stable")
        roomiest = roomiest[(self.free_ports[roomiest] > 0) & (self.own_workers[roomiest] == 0)]
        own_in_rack = np.bincount(rack[self.homes], minlength=len(rack))[rack]
        nearby = roomiest[np.argsort(-own_in_rack[roomiest], kind="stable")]
        return np.append(nearby[:_SPARES_NEARBY], roomiest[:_SPARES_ANYWHERE])

    def _share_of_a_worker(self) -> Floats:
        """The share of the executors that may move which fits in one worker."""
        case, loose = self.case, ~self.pinned
        if self.constraints.clashes:
            return np.full(len(case.cluster), 1 / max(self.workers - len(self.frozen), 1))
        socket_cores = case.settings.planning.ceiling * case.cluster.worker_cores
        by_heap = self.constraints.max_heap_mb / max(self.heap_mb[loose].sum(), 1.0)
        return np.minimum(socket_cores / max(case.routing.even_cpu[loose].sum(), 1e-9), by_heap)

    def _share_held(self) -> Floats:
        """The share of the executors that may move for which a supervisor has room."""
        case, where = self.case, self.case.running.supervisor[self.pinned]
        cpu = np.where(case.hot & self.brief.relieve, case.relieved_at, self.cpu)
        shared = [(limit.room, limit.takes) for limit in self.limits if limit.level != "worker"]
        shares = np.full(len(cpu), np.inf)
        for room, takes in [(cpu, case.routing.even_cpu), *shared]:
            left = np.maximum(room - sum_by(where, takes[self.pinned], len(cpu)), 0)
            shares = np.minimum(shares, (left + 1e-9) / max(takes[~self.pinned].sum(), 1e-12))
        return np.where(shares >= 1, shares, shares / _HEADROOM)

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
