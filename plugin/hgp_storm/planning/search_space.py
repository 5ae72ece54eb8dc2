"""What one topology may use: how many workers, how large, and on which supervisors."""

import heapq
from typing import NamedTuple

import numpy as np

from hgp_storm.model import ACKER, Mode
from hgp_storm.model.conf import IMMOVABLE, MIN_RACKS, STATE_MAY_BE_LOST
from hgp_storm.planning.arrays import Flags, Floats, Ints, sum_by
from hgp_storm.planning.cluster import UNKNOWN, Reservations
from hgp_storm.planning.constraints import Constraints
from hgp_storm.planning.cpu_cap import planned_cpu_cap
from hgp_storm.planning.limits import (
    NODE_SHARE,
    Rule,
    least_racks,
    limits_of,
    share_of_a_node,
    worker_limit,
)
from hgp_storm.planning.topology_model import TopologyModel

# For balance every executor counts at least this much, since its thread wakes even when idle.
THREAD_CORES = 0.01
# Workers differ in size, so a supervisor that holds only some of them counts as this much smaller.
_SIZE_MARGIN = 1.1
_SPARES_NEARBY = 4
_SPARES_ANYWHERE = 2
_IDLE_ACKS = 1.0  # a second

CEILING = Rule("planning.ceiling on its nodes' CPU", "nodes with more free cores")
BALANCE = Rule(
    "the balance of its workers", "a higher planning.imbalance and a lower planning.least_load"
)
IDLE_ACKERS = Rule("the rule against a worker with only idle ackers", "fewer workers")
CPU_CAPS = Rule("the caps on its workers' CPU", "higher requests of CPU")
_FROZEN = Rule(
    "the workers that must not restart", f"a change of {STATE_MAY_BE_LOST} or {IMMOVABLE}"
)
_CLASHES = Rule("its rules on who may share a worker", "looser topology.ras.* keys")
_RACKS = Rule(MIN_RACKS, "a lower value")
_HINTS = Rule("its favored and unfavored nodes", "other topology.scheduler.* lists")


class SolveOptions(NamedTuple):
    """What one solve is asked for."""

    mode: Mode
    relieve: bool = False
    reuse_ports: bool = False
    most_restarts: int | None = None
    even: bool = False
    """Hold light workers to the same limits as the others."""

    without: tuple[Rule, ...] = ()
    keeps_running: bool = False
    """Only executors that have no worker are placed."""

    vacated: tuple[int, ...] = ()
    """Running workers, by position, whose executors are placed anew whatever that costs."""

    unstarted: bool = False
    """The layout that it starts from does not run yet, so no worker restarts."""

    guessed: bool = False
    """Its CPU is not known, so no executor may get more from shuffles than the busiest does now."""


class SearchSpace:
    """Arrays are by supervisor, and what the topology uses now counts as free."""

    def __init__(
        self,
        model: TopologyModel,
        constraints: Constraints,
        reservations: Reservations,
        options: SolveOptions,
    ) -> None:
        self.model, self.constraints, self.reservations, self.options = (
            model,
            constraints,
            reservations,
            options,
        )
        cluster, topology = model.cluster, model.topology
        self.worker_supervisors = np.array(
            [cluster.number[w.supervisor] for w in topology.workers], np.int64
        )
        self.own_workers = np.bincount(self.worker_supervisors, minlength=len(cluster))
        self.rules: list[Rule] = []
        """Those in force that might stand in a move's way, but for the balance."""

        frozen = (
            np.arange(len(self.worker_supervisors))
            if options.keeps_running
            else _frozen_workers(model, constraints)
        )
        self.frozen = frozen if self._keeps(_FROZEN, len(frozen) > 0) else frozen[:0]
        self.clashes = sorted(constraints.clashes) * self._keeps(
            _CLASHES, bool(constraints.clashes)
        )
        self.pinned = np.isin(model.running.worker, self.frozen)

        welcome = self._welcome() & cluster.takes_workers
        self.free_ports = reservations.free_ports * welcome
        self.reusable = self._has_its_ports() & welcome
        restartable = np.bincount(
            np.delete(self.worker_supervisors, self.frozen), minlength=len(cluster)
        )
        self.ports = self.free_ports + restartable * self.reusable * options.reuse_ports

        # A node that is already past the ceiling may stay so, but must get no worse.
        self.cpu = np.maximum(model.spare_cpu - reservations.added.cpu, model.most_cpu)
        self._all_limits = list(limits_of(cluster, topology, constraints, reservations))
        self.limits = [
            limit for limit in self._all_limits if self._keeps(limit.rule, limit.can_bind)
        ]
        all_cpu = model.routing.even_cpu.sum()
        self.cpu += 0.0 if self._keeps(CEILING, self.cpu.min(initial=np.inf) < all_cpu) else all_cpu
        cap = None if options.guessed else planned_cpu_cap(model)
        self.cpu_cap = cap if self._keeps(CPU_CAPS, cap is not None) else None
        racks = least_racks(cluster, topology, constraints)
        self.least_racks = racks if self._keeps(_RACKS, racks > 1) else 0

        most = np.full(len(cluster), np.inf)
        for limit in self.limits:
            most = np.minimum(most, limit.allowed) if limit.counts_workers else most
        running, idle = len(self.worker_supervisors), self._idle_ackers()
        slots = np.maximum(self._within(most, self.own_workers + self.free_ports), self.own_workers)
        useful = len(self.frozen) + int((~self.pinned & ~idle).sum())
        self.workers = max(running, int(min(topology.wanted_workers, slots.sum(), useful)))
        balanced = options.mode == "balanced"
        self.least_workers = min(self.workers, max(useful, 1)) if balanced else 1

        self.heap_mb = np.array([executor.heap_mb for executor in topology.executors])
        self.sizes = np.where(idle, 0.0, model.routing.steady_cpu + THREAD_CORES)
        """What an executor counts for balance, beside the load that shuffles bring it."""

        self.demands = self.sizes + model.routing.even_cpu - model.routing.steady_cpu
        even = balanced and BALANCE not in options.without
        least, self.most_cores = self._balance() if even else (0.0, np.inf)
        self.least_cores = max(least, THREAD_CORES * idle.any())

        self.most_on_a_node = self._most_on_a_node(most) if balanced else self.workers
        if self._keeps(NODE_SHARE, self.most_on_a_node < self.workers):
            most = np.minimum(most, self.most_on_a_node)
            self.limits.append(worker_limit(NODE_SHARE, topology, most))
        self._loose_on_node = np.maximum(most - self._on_node(self._frozen_on()), 0)

    def shortlist(self) -> Ints:
        """The supervisors worth the solver's time.

        First come those that have room for all workers as near together as can be, then the
        topology's own, and a few with room to which single workers might go.
        """
        wanted, held = self.workers - len(self.frozen), self._share_held()
        ports = self._within(self._loose_on_node, self.ports)
        if self.options.mode == "balanced":
            holds = np.minimum(np.floor(np.minimum(held, 1) * wanted), self.ports)
            holds = self._within(self._loose_on_node, holds)
        else:
            holds = wanted * np.minimum(np.minimum(held, 1), ports * self._share_of_a_worker())
        order = self._nearest_first(holds, wanted)
        order = order[ports[order] > 0]
        nearest = order[holds[order] > 0]
        nearest = nearest[: np.searchsorted(np.cumsum(holds[nearest]), wanted) + 1]
        if holds.sum() < wanted:
            # Workers smaller than the average may still fit where a whole one does not.
            nearest = np.append(
                nearest, order[np.argsort(-self.cpu[order], kind="stable")][:wanted]
            )
        listed = np.concatenate(
            [nearest, self.worker_supervisors, self._spares(held), self._of_other_racks(order)]
        )
        return listed[np.sort(np.unique(listed, return_index=True)[1])]

    def _keeps(self, rule: Rule, applies: bool = True) -> bool:
        kept = applies and rule not in self.options.without
        if kept:
            self.rules.append(rule)
        return kept

    def _idle_ackers(self) -> Flags:
        """By executor. Ackers that must be kept from other executors need workers to themselves."""
        routing, count = self.model.routing, len(self.pinned)
        apart = any(ACKER in pair for pair in self.clashes) or IDLE_ACKERS in self.options.without
        if apart or ACKER not in routing.names:
            return np.zeros(count, bool)
        acks = (s.received(count) for s in self.model.modelled.streams if s.stream.target == ACKER)
        idle = sum(acks, np.zeros(count)) < _IDLE_ACKS
        return idle & (routing.component == routing.names.index(ACKER))

    def _most_on_a_node(self, allowed: Floats) -> int:
        """The topology's share, or the least above it with which the nodes hold all its workers."""
        wanted, model = self.workers - len(self.frozen), self.model
        holds = np.floor(np.minimum(self._share_held(), 1) * wanted) + self._frozen_on()
        own = np.where(self.reusable, self.own_workers, self._frozen_on())
        holds = np.minimum(holds, own + self.free_ports)
        holds = np.maximum(holds, own * ~(model.hot & self.options.relieve))
        by_node = np.bincount(model.cluster.node, self._within(allowed, holds))
        most = share_of_a_node(self.least_workers, model.settings.planning.max_node_share)
        while np.minimum(by_node, most).sum() < min(self.least_workers, by_node.sum()):
            most += 1
        return most

    def _frozen_on(self) -> Ints:
        return np.bincount(self.worker_supervisors[self.frozen], minlength=len(self.own_workers))

    def _on_node(self, amounts: Floats | Ints) -> Floats:
        return sum_by(self.model.cluster.node, amounts.astype(float), 1)[self.model.cluster.node]

    def _within(self, node_limit: Floats, amounts: Floats | Ints) -> Floats:
        """The amounts, scaled down on each node whose supervisors together pass its limit."""
        together = self._on_node(amounts)
        return amounts * np.minimum(node_limit, together) / np.where(together > 0, together, 1)

    def _of_other_racks(self, order: Ints) -> Ints:
        """The roomiest supervisor in each of the first racks, and in one to spare."""
        rack = self.model.cluster.rack[order]
        firsts = np.sort(np.unique(rack, return_index=True)[1])
        racks = rack[firsts[: self.least_racks + 1 if self.least_racks else 0]]
        usable = np.where(self._loose_on_node > 0, self.cpu, -np.inf)[order]
        return order[[np.where(rack == each, usable, -np.inf).argmax() for each in racks]]

    def _spares(self, held: Floats) -> Ints:
        rack = self.model.cluster.rack
        roomiest = np.argsort(-held, kind="stable")
        roomiest = roomiest[(self.free_ports[roomiest] > 0) & (self.own_workers[roomiest] == 0)]
        own_in_rack = np.bincount(rack[self.worker_supervisors], minlength=len(rack))[rack]
        nearby = roomiest[np.argsort(-own_in_rack[roomiest], kind="stable")]
        return np.append(nearby[:_SPARES_NEARBY], roomiest[:_SPARES_ANYWHERE])

    def _share_of_a_worker(self) -> Floats:
        """The share of the executors that may move which fits in one worker."""
        model, loose = self.model, ~self.pinned
        if self.clashes:
            return np.full(len(model.cluster), 1 / max(self.workers - len(self.frozen), 1))
        socket_cores = model.settings.planning.ceiling * model.cluster.worker_cores
        by_heap = self.constraints.max_heap_mb / max(self.heap_mb[loose].sum(), 1.0)
        return np.minimum(socket_cores / max(model.routing.even_cpu[loose].sum(), 1e-9), by_heap)

    def _share_held(self) -> Floats:
        """The share of the executors that may move for which a supervisor has room."""
        shared = [
            (self._left(limit.allowed, limit.need.own), limit.need.own)
            for limit in self.limits
            if limit.level != "worker"
        ]
        shares = np.full(len(self.cpu), np.inf)
        for left, takes in [(self._cores_left(), self.model.routing.even_cpu), *shared]:
            shares = np.minimum(shares, (left + 1e-9) / max(takes[~self.pinned].sum(), 1e-12))
        return np.where(shares >= 1, shares, shares / _SIZE_MARGIN)

    def _cores_left(self) -> Floats:
        cpu = np.where(self.model.hot & self.options.relieve, self.model.relieved_at, self.cpu)
        return self._left(cpu, self.model.routing.even_cpu)

    def _left(self, allowed: Floats, takes: Floats) -> Floats:
        """What each supervisor has beside the frozen workers. `takes` is by executor."""
        where = self.model.running.supervisor[self.pinned]
        return np.maximum(allowed - sum_by(where, takes[self.pinned], len(allowed)), 0)

    def _nearest_first(self, holds: Floats | Ints, wanted: float) -> Ints:
        """The supervisors, by how much their rack holds, then their node, then they themselves."""
        cluster, keys = self.model.cluster, []
        frozen, on_node = self._frozen_on(), np.minimum(self._on_node(holds), wanted)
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
        if not self._keeps(_HINTS, bool(favoured or unfavoured)):
            return np.ones(len(self.own_workers), bool)
        hosts = [node.host.lower() for node in self.model.cluster.nodes]
        favoured = favoured.intersection(hosts) or frozenset(hosts)
        return np.array([host in favoured - unfavoured for host in hosts]) | (self.own_workers > 0)

    def _has_its_ports(self) -> Flags:
        """A supervisor may have dropped the port of a worker that still runs."""
        offered = np.ones(len(self.own_workers), bool)
        for worker, supervisor in zip(
            self.model.topology.workers, self.worker_supervisors.tolist(), strict=True
        ):
            offered[supervisor] &= worker.port in self.model.cluster.supervisors[supervisor].ports
        return offered

    def _balance(self) -> tuple[float, float]:
        """The least and the most load that a worker may have."""
        planning, count = (
            self.model.settings.planning,
            max(self.least_workers - len(self.frozen), 1),
        )
        demands = self.demands[~self.pinned]
        mean = demands.sum() / count
        least, most = planning.least_load * mean, (1 + planning.imbalance) * mean
        if not self.options.even and planning.light_imbalance > planning.imbalance:
            most = max(most, min((1 + planning.light_imbalance) * mean, 1.0))
            # Else limits finer than one executor would rule out nearly every layout.
            if count < len(demands) < 2 * count and mean + (step := demands.mean()) <= 1.0:
                least, most = min(least, mean - step), max(most, mean + step)
        # Large executors may rule out the wanted balance, so what a greedy deal reaches is allowed.
        loads = [0.0] * count
        for demand in np.sort(demands)[::-1].tolist():
            heapq.heapreplace(loads, loads[0] + demand)
        return min(least, *loads), max(most, *loads)


def _frozen_workers(model: TopologyModel, constraints: Constraints) -> Ints:
    names = model.routing.names
    held = [number for number, name in enumerate(names) if name in constraints.frozen]
    workers = np.unique(model.running.worker[np.isin(model.routing.component, held)])
    return workers[workers != UNKNOWN]
