"""Each spout's best shares of the ackers, and where the acks then go.

All the acks of a tuple tree go to one acker, which its spout can choose. So the data is followed
downstream, to learn for every executor from which spouts its tuples descend.
"""

import math
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy import optimize, sparse

from hgp_storm.model import ACKER, AckShares, Steering, Topology
from hgp_storm.model.conf import STEER_ACKS, allows_steering
from hgp_storm.planning.arrays import Floats, Ints, number_names, sum_by
from hgp_storm.planning.scoring import cost_of, prices_of
from hgp_storm.planning.traffic import Places, Rates, Routed, Traffic
from hgp_storm.settings import Settings

# A spout may use only its cheapest ackers: this many, plus twice its even share of all ackers.
_CANDIDATES = 8
# Tie-breakers, as shares of the costliest ack: prefer evenly loaded ackers, then no steering.
_UNEVEN_PRICE = 1e-4
_STEERING_PRICE = 1e-6
_SHARE_DIGITS = 4


def why_unsteerable(topology: Topology) -> str | None:
    measured = topology.measurement
    if not allows_steering(topology):
        return f"its owner has opted out, with {STEER_ACKS}"
    if not topology.hooked:
        return "it has no hook, which `hgp hook` adds"
    if measured is None:
        return topology.unmeasured_because or "it was not measured"
    if topology.unassigned:
        return "some of its executors have no live worker"
    if not measured.steerable:
        return "a worker runs an older jar, until it is restarted with the present one"
    spouts = topology.spouts
    acks = (flow for flow in measured.flows if flow.stream.target == ACKER)
    if not any(flow.stream.source in spouts and any(flow.rates) for flow in acks):
        return "its spouts emit nothing that is acked"
    return None


class Steered(NamedTuple):
    shares: tuple[AckShares, ...]
    traffic: Traffic


class AckModel:
    """For a steerable topology, in a layout that places every executor.

    A *group* is the executors of one component in one worker, which route alike. An *origin* is a
    group of spouts whose tuples are acked.
    """

    def __init__(
        self, topology: Topology, traffic: Traffic, places: Places, settings: Settings
    ) -> None:
        self._traffic, self._places, self._settings = traffic, places, settings
        executors = topology.executors
        self._first_tasks = np.array([executor.first_task for executor in executors])
        self._components = np.array([executor.component for executor in executors])
        pairs = number_names([e.component for e in executors]) * len(executors) + places.worker
        _, self._first_member, self._group = np.unique(pairs, True, True)

        self._ackers = np.flatnonzero(self._components == ACKER)
        tasks = np.array([e.last_task - e.first_task + 1 for e in executors])[self._ackers]
        self._even: Floats = tasks / tasks.sum()
        self._acks = [(s, _other_end(s, len(executors))) for s in traffic.streams if _is_ack(s)]

        spouts = topology.spouts
        started = sum(rates for s, rates in self._acks if s.stream.source in spouts)
        self._origins = np.unique(self._group[np.flatnonzero(started)])
        self._descent = self._follow_data()
        """`[group, origin]`: the share of a group's tuples that descend from each origin."""

    def steer(self) -> Steered:
        chosen = self._choose()
        spouts = tuple(
            AckShares(
                executors=self._first_tasks[self._group == origin].tolist(),
                ackers=self._first_tasks[self._ackers[shares > 0]].tolist(),
                shares=shares[shares > 0].tolist(),
            )
            for origin, shares in zip(self._origins, chosen, strict=True)
            if shares.any()
        )
        return Steered(spouts, self._predict(chosen))

    def steering(self, measured_cost: float | None = None) -> Steering:
        shares, traffic = self.steer()
        unsteered = self._predict(np.zeros((len(self._origins), len(self._ackers))))
        best, random = (
            cost_of(t, self._places, self._settings.costs) for t in (traffic, unsteered)
        )
        now = random if measured_cost is None else measured_cost
        gain, gain_left = (max(1 - best / cost, 0.0) if cost else 0.0 for cost in (random, now))
        return Steering(spouts=shares, gain=gain, gain_left=gain_left)

    def _follow_data(self) -> Floats:
        """What returns along a cycle is taken to have the mix of the rest."""
        descent = np.zeros((len(self._first_member), len(self._origins)))
        descent[self._origins, np.arange(len(self._origins))] = 1
        graph = nx.MultiDiGraph()
        graph.add_edges_from(
            (s.stream.source, s.stream.target, {"rates": s})
            for s in self._traffic.streams
            if not _is_ack(s)
        )
        for component in reversed(list(nx.dfs_postorder_nodes(graph))):
            own = self._groups_of(component)
            inflow = descent[own]
            for source, _, rates in graph.in_edges(component, data="rates"):
                senders = self._groups_of(source)
                both = np.union1d(senders, own)
                between = rates.between(both.searchsorted(self._group) % len(both), len(both))
                into_own = between[np.ix_(both.searchsorted(senders), both.searchsorted(own))]
                inflow += into_own.T @ descent[senders]
            total = inflow.sum(axis=1, keepdims=True)
            descent[own] = inflow / np.where(total > 0, total, 1)
        descent[~descent.any(axis=1)] = 1 / len(self._origins)
        return descent

    def _groups_of(self, component: str) -> Ints:
        return np.unique(self._group[self._components == component])

    def _choose(self) -> Floats:
        """`[origin, acker]`: the shares."""
        places, count = self._places, len(self._first_member)
        _, in_worker, worker = np.unique(places.worker[self._first_member], True, True)
        ends = np.meshgrid(self._first_member[in_worker], self._ackers, indexing="ij")
        levels = places.crossed(*(end.ravel() for end in ends)).reshape(ends[0].shape)
        costs, loads = np.zeros((len(self._origins), len(self._ackers))), np.zeros(count)
        for stream, rates in self._acks:
            by_group = sum_by(self._group, rates, count)
            by_worker = sparse.csr_array((by_group, (worker, np.arange(count)))) @ self._descent
            costs += by_worker.T @ prices_of(stream, self._settings.costs)[levels]
            loads += by_group * (stream.stream.target == ACKER)
        shares = _assign(costs, loads @ self._descent / loads.sum(), self._even, self._most_load())
        return np.floor(shares * 10**_SHARE_DIGITS + 1e-3) / 10**_SHARE_DIGITS

    def _most_load(self) -> Floats:
        """Of all acks. No acker passes the ceiling, or becomes the first executor to saturate."""
        cpu = self._traffic.cpu
        cores = min(self._settings.planning.ceiling, np.delete(cpu, self._ackers).max())
        return np.maximum(self._even, min(cores / max(cpu[self._ackers].sum(), 1e-9), 1))

    def _predict(self, chosen: Floats) -> Traffic:
        shares = chosen + np.outer(1 - chosen.sum(axis=1), self._even)
        by_group = self._descent @ shares
        streams = [stream for stream in self._traffic.streams if not _is_ack(stream)]
        received = np.zeros(len(self._ackers))
        for stream, rates in self._acks:
            active = np.flatnonzero(rates)
            pairs = rates[active, None] * by_group[self._group[active]]
            rows, columns = pairs.nonzero()
            ends = active[rows], self._ackers[columns]
            if stream.stream.target == ACKER:
                received += pairs.sum(axis=0)
            else:
                ends = ends[1], ends[0]
            streams.append(Rates(stream.stream, stream.weight, *ends, pairs[rows, columns]))
        cpu = self._traffic.cpu.copy()
        cpu[self._ackers] = cpu[self._ackers].sum() * received / received.sum()
        return Traffic(streams, cpu)


def _is_ack(rates: Rates | Routed) -> bool:
    return rates.stream.carries_acks


def _other_end(acks: Rates | Routed, executors: int) -> Floats:
    """By executor, what it sends to the ackers on this stream, or gets from them."""
    return acks.sent(executors) if acks.stream.target == ACKER else acks.received(executors)


def _assign(costs: Floats, loads: Floats, even: Floats, most: Floats) -> Floats:
    """The cheapest shares, as a linear program. It is feasible, since all may be left to Storm.

    The variables are the shares, what each origin leaves to Storm, the load of all that is left,
    and each acker's load past its even part.
    """
    origins, ackers = costs.shape
    width = min(ackers, _CANDIDATES + 2 * math.ceil(ackers / origins))
    rows = np.repeat(np.arange(origins), width)
    columns = np.argsort(costs, axis=1, kind="stable")[:, :width].ravel()
    costs = costs / max((costs.max(axis=1) / np.maximum(loads, 1e-9)).max(), 1e-9)
    of_origin = sparse.csr_array((np.ones(len(rows)), (rows, np.arange(len(rows)))))
    of_acker = sparse.csr_array((loads[rows], (columns, np.arange(len(rows)))), (ackers, len(rows)))
    constraints = sparse.block_array([
        [of_origin, sparse.eye_array(origins), None, None],
        [None, loads[None, :], [[-1.0]], None],
        [of_acker, None, even[:, None], -sparse.eye_array(ackers)],
    ])  # fmt: skip
    upper = np.r_[np.ones(origins), 0, even]
    lower = np.r_[np.ones(origins), 0, np.zeros(ackers) - most]
    steered = costs[rows, columns] + _STEERING_PRICE * loads[rows]
    solved = optimize.milp(
        np.r_[steered, costs @ even, 0, np.full(ackers, _UNEVEN_PRICE)],
        constraints=optimize.LinearConstraint(constraints, lower, upper),
        bounds=optimize.Bounds(0, np.r_[np.ones(len(rows) + origins + 1), most - even]),
    )
    shares = np.zeros(costs.shape)
    shares[rows, columns] = solved.x[: len(rows)].clip(0)
    return shares
