"""How good a layout is, from the running sums alone.

This is `routing.Routing.predict` again, for whole workers and compiled, since the search asks it
of every layout that it passes.
"""

from typing import NamedTuple

import numpy as np

from hgp_core.kernels import inlined
from hgp_storm.planning.arrays import Floats
from hgp_storm.planning.search.state import NOWHERE, Problem, State, Terms

# Sums that are added to and taken from do not come back to exactly zero.
_DUST = 1e-9
# The share of the price of restarts that is spread over the displaced executors. It draws them
# home one by one, though only the last of them saves a restart.
_PULL_HOME = 0.2
_WIDEST_SCOPE = 3
# Added to the cost, so that a surcharge on none is still felt.
LEAST_COST = 0.02


class Scratch(NamedTuple):
    traffic: Floats
    """`[worker, worker]`, as is `offers`."""

    offers: Floats
    inflow: Floats
    """`[component, worker]`."""

    sent: Floats
    """By worker, as are the next five."""

    offered: Floats
    room: Floats
    load: Floats
    starved: Floats
    blame: Floats
    """Above zero if the worker, or its site, is past a limit."""

    site_cpu: Floats
    site_memory_mb: Floats
    site_started: Floats
    site_stopped: Floats
    site_blame: Floats


def make_scratch(problem: Problem) -> Scratch:
    workers = len(problem.terms.home_site)
    inflow = np.zeros((len(problem.components.fluid), workers))
    by_worker, by_site = np.zeros((6, workers)), np.zeros((5, len(problem.sites.node)))
    return Scratch._make([*np.zeros((2, workers, workers)), inflow, *by_worker, *by_site])


@inlined
def evaluate(problem: Problem, state: State, scratch: Scratch) -> tuple[float, float]:
    """The energy, and by how much the rules are broken, in units of about one executor."""
    terms = problem.terms
    restarts, workers, guests = 0, 0, 0
    for worker in range(len(state.site)):
        restarts += terms.home_site[worker] != NOWHERE and _changed(terms, state, worker)
        workers += state.size[worker] > 0
        guests += state.guests[worker]
    if restarts > terms.most_restarts:
        return np.inf, 0.0
    cost = _route(problem, state, scratch) / terms.scale + LEAST_COST
    faults = _load(problem, state, scratch)
    overload, reused, site_faults = _fit_sites(problem, state, scratch)
    restarted = restarts / len(state.site) + _PULL_HOME * guests / len(state.worker_of)
    # A surcharge on the new cost, not the old, leaves no worker out that the next round would move.
    surcharge = terms.restart_price * restarted + terms.reuse_price * reused
    energy = cost * (1 + surcharge + terms.worker_price * workers) + terms.overload_price * overload
    faults += site_faults + _fit_workers(problem, state, scratch) + _spread(problem, state)
    return energy, faults + max(terms.least_workers - workers, 0)


@inlined
def _changed(terms: Terms, state: State, worker: int) -> bool:
    same = state.guests[worker] == 0 and state.size[worker] == terms.home_size[worker]
    return not (same and state.site[worker] == terms.home_site[worker])


@inlined
def _excess(amount: float, limit: float) -> float:
    return amount - limit if amount > limit + _DUST else 0.0


@inlined
def _route(problem: Problem, state: State, scratch: Scratch) -> float:
    """The cost of the traffic. Leaves the inflow of each component in the scratch."""
    channels, components, workers = problem.channels, problem.components, len(state.site)
    for worker in range(workers):
        for other in range(workers):
            scratch.traffic[worker, other] = state.paired[worker, other]
        for component in range(len(components.fluid)):
            scratch.inflow[component, worker] = state.steady_inflow[component, worker]
    for channel in range(len(channels.total)):
        source, total = channels.source[channel], channels.total[channel]
        emits = total / components.total_inflow[source]
        for worker in range(workers):
            fluid_rate = emits * scratch.inflow[source, worker]
            sent = fluid_rate if components.fluid[source] else state.sent[channel, worker]
            scratch.sent[worker] = sent if state.members[source, worker] else 0.0
        if channels.nearest[channel]:
            _offer(state, scratch, channels.target[channel])
            _deliver(problem, state, scratch, channel)
            continue
        for worker in range(workers):
            share = channels.weight[channel] * scratch.sent[worker] / total
            if share > 0:
                for other in range(workers):
                    scratch.traffic[worker, other] += share * state.received[channel, other]
    cost = 0.0
    for worker in range(workers):
        for other in range(workers):
            cost += scratch.traffic[worker, other] * state.distance[worker, other]
    return cost


@inlined
def _offer(state: State, scratch: Scratch, target: int) -> None:
    """Share each worker's tuples among the target's tasks in the nearest scope that has any."""
    workers = len(state.site)
    for worker in range(workers):
        scratch.offered[worker] = scratch.sent[worker] * (state.tasks[target, worker] > 0)
    for worker in range(workers):
        if scratch.sent[worker] == 0 or state.tasks[target, worker] > 0:
            continue
        scope, tasks = _WIDEST_SCOPE, 0.0
        for other in range(workers):
            if state.tasks[target, other] > 0 and state.scope[worker, other] <= scope:
                if state.scope[worker, other] < scope:
                    scope, tasks = state.scope[worker, other], 0.0
                tasks += state.tasks[target, other]
        each = scratch.sent[worker] / tasks
        for other in range(workers):
            offer = each * state.tasks[target, other] * (state.scope[worker, other] == scope)
            scratch.offers[worker, other] = offer
            scratch.offered[other] += offer


@inlined
def _deliver(problem: Problem, state: State, scratch: Scratch, channel: int) -> None:
    """Turn the offers into traffic. What full receivers refuse goes to those that have room."""
    channels, workers = problem.channels, len(state.site)
    target, weight = channels.target[channel], channels.weight[channel]
    room, refused = 0.0, 0.0
    for worker in range(workers):
        tasks, offered = state.tasks[target, worker], scratch.offered[worker]
        capacity = min(channels.capacity[channel], channels.total[channel]) * tasks
        taken = min(offered, capacity)
        scratch.inflow[target, worker] += taken
        scratch.room[worker] = capacity - taken
        room, refused = room + capacity - taken, refused + offered - taken
        # From here on it holds the share of the offers that is taken.
        scratch.offered[worker] = taken / offered if offered > 0 else 1.0
    spills = refused > _DUST * channels.total[channel] and room > 0
    for worker in range(workers):
        spilled = scratch.sent[worker]
        if state.tasks[target, worker] > 0:
            spilled *= 1 - scratch.offered[worker]
        elif spilled:
            for other in range(workers):
                taken = scratch.offers[worker, other] * scratch.offered[other]
                scratch.traffic[worker, other] += weight * taken
                spilled -= taken
        if spills:
            scratch.inflow[target, worker] += refused * scratch.room[worker] / room
            for other in range(workers):
                scratch.traffic[worker, other] += weight * spilled * scratch.room[other] / room


@inlined
def _load(problem: Problem, state: State, scratch: Scratch) -> float:
    """Work out each worker's load. The faults are receivers that shuffles starve or swamp."""
    components = problem.components
    faults = 0.0
    for worker in range(len(state.site)):
        scratch.load[worker], scratch.starved[worker] = state.steady_cpu[worker], 0.0
    for component in range(len(components.fluid)):
        if components.fluid[component]:
            starved = 0.0
            for worker in range(len(state.site)):
                inflow = scratch.inflow[component, worker]
                load = inflow * components.cpu_per_tuple[component]
                scratch.load[worker] += load
                limit = state.members[component, worker] * components.executor_cores[component]
                faults += _excess(load, limit) / problem.terms.mean_cores
                if inflow < _DUST * components.total_inflow[component]:
                    scratch.starved[worker] += state.members[component, worker]
                    starved += state.members[component, worker]
            faults += _excess(starved, components.starved[component])
    return faults


@inlined
def _fit_sites(problem: Problem, state: State, scratch: Scratch) -> tuple[float, float, float]:
    """The overload, the reused ports, and the faults of ports, CPU and memory."""
    sites, terms = problem.sites, problem.terms
    for site in range(len(sites.node)):
        scratch.site_cpu[site] = scratch.site_memory_mb[site] = 0.0
        scratch.site_started[site] = scratch.site_stopped[site] = 0.0
    for worker in range(len(state.site)):
        site, home = state.site[worker], terms.home_site[worker]
        scratch.site_cpu[site] += scratch.load[worker]
        scratch.site_memory_mb[site] += state.memory_mb[worker]
        if _changed(terms, state, worker):
            scratch.site_started[site] += state.size[worker] > 0
            if home != NOWHERE and sites.reusable[home]:
                scratch.site_stopped[home] += 1
    overload, reused, faults = 0.0, 0.0, 0.0
    for site in range(len(sites.node)):
        earlier = overload + faults
        overload += _excess(scratch.site_cpu[site], sites.hot_above[site])
        lacking = _excess(scratch.site_started[site], sites.free_ports[site])
        reused += lacking
        faults += _excess(lacking, scratch.site_stopped[site])
        faults += _excess(scratch.site_cpu[site], sites.cpu[site]) / terms.mean_cores
        memory_mb = _excess(scratch.site_memory_mb[site], sites.memory_mb[site])
        faults += memory_mb / terms.mean_memory_mb
        scratch.site_blame[site] = overload + faults - earlier
    return overload, reused, faults


@inlined
def _fit_workers(problem: Problem, state: State, scratch: Scratch) -> float:
    """The faults of balance, heap and company in the workers that would start."""
    terms, clashes = problem.terms, problem.components.clashes
    faults = 0.0
    for worker in range(len(state.site)):
        earlier = faults
        if _changed(terms, state, worker):
            load = scratch.load[worker]
            fed = state.size[worker] - scratch.starved[worker]
            cores = _excess(load + terms.thread_cores * state.size[worker], terms.most_cores)
            cores += _excess(terms.least_cores, load + terms.thread_cores * fed)
            cores += _excess(load, problem.sites.worker_cores[state.site[worker]])
            faults += cores / terms.mean_cores
            faults += _excess(state.heap_mb[worker], terms.heap_mb) / terms.mean_memory_mb
            for row in range(len(clashes)):
                first, second = clashes[row, 0], clashes[row, 1]
                others = state.members[second, worker] - (first == second)
                faults += max(min(state.members[first, worker], others), 0.0)
        scratch.blame[worker] = scratch.site_blame[state.site[worker]] + faults - earlier
    return faults


@inlined
def _spread(problem: Problem, state: State) -> float:
    """The faults of starting a component's executors on a node that has its share of them."""
    node, most_per_node = problem.sites.node, problem.components.most_per_node
    faults = 0.0
    for component in range(len(most_per_node)):
        for worker in range(len(state.site) if most_per_node[component] < np.inf else 0):
            if state.members[component, worker] and _changed(problem.terms, state, worker):
                count = 0.0
                for other in range(len(state.site)):
                    if node[state.site[other]] == node[state.site[worker]]:
                        count += state.members[component, other]
                faults += _excess(count, most_per_node[component])
    return faults
