"""What the compiled search reads, and the running sums that it keeps.

A *site* is a supervisor under consideration. Worker `w` begins as the topology's `w`th running
worker; those past the running ones begin empty.
"""

from typing import NamedTuple

import numpy as np

from hgp_core.kernels import inlined, kernel
from hgp_storm.planning.arrays import Flags, Floats, Ints

NOWHERE = -1


class Executors(NamedTuple):
    component: Ints
    home: Ints
    """Its running worker, or `NOWHERE`."""

    tasks: Floats
    steady_cpu: Floats
    steady_inflow: Floats
    heap_mb: Floats
    memory_mb: Floats
    sent: Floats
    """`[executor, channel]`, as is `received`."""

    received: Floats
    offsets: Ints
    """With `neighbours` and `weights`, the pairs that keep their rates, listed from both ends."""

    neighbours: Ints
    weights: Floats


class Channels(NamedTuple):
    """Those that are routed anew, upstream first."""

    nearest: Flags
    source: Ints
    target: Ints
    weight: Floats
    total: Floats
    capacity: Floats


class Components(NamedTuple):
    fluid: Flags
    total_inflow: Floats
    cpu_per_tuple: Floats
    executor_cores: Floats
    """The most load that a shuffle may put on one of its executors."""

    starved: Floats
    """So many of its executors get no tuples as it is. No more may."""

    most_per_node: Floats
    clashes: Ints
    """A row for each pair that may not share a worker."""


class Sites(NamedTuple):
    distance: Floats
    """`[site, site]`: the cost between two workers."""

    scope: Ints
    """`[site, site]`: the narrowest shuffle scope that two workers share, from 1 up."""

    node: Ints
    free_ports: Floats
    reusable: Flags
    cpu: Floats
    memory_mb: Floats
    worker_cores: Floats
    hot_above: Floats
    """Load past this is allowed, at a price."""


class Terms(NamedTuple):
    """The limits that are the same everywhere, and the prices, as shares of `scale`."""

    home_site: Ints
    home_size: Ints
    least_workers: int
    most_restarts: int
    least_cores: float
    most_cores: float
    thread_cores: float
    heap_mb: float
    mean_cores: float
    mean_memory_mb: float
    scale: float
    all_crossing: float
    """The cost if every tuple went to another worker on its node."""

    fault_price: float
    restart_price: float
    reuse_price: float
    worker_price: float
    overload_price: float


class Problem(NamedTuple):
    executors: Executors
    channels: Channels
    components: Components
    sites: Sites
    terms: Terms


class State(NamedTuple):
    """A layout. All but its first field are indexed last by worker."""

    worker_of: Ints
    site: Ints
    size: Ints
    guests: Ints
    """Executors whose home is another worker."""

    steady_cpu: Floats
    heap_mb: Floats
    memory_mb: Floats
    members: Floats
    """By component, as are the next two."""

    tasks: Floats
    steady_inflow: Floats
    sent: Floats
    """By channel, as is `received`."""

    received: Floats
    paired: Floats
    """By worker, as are the next two."""

    distance: Floats
    scope: Ints


def make_state(problem: Problem, worker_of: Ints, site: Ints) -> State:
    workers = len(site)
    components, channels = len(problem.components.fluid), len(problem.channels.total)
    state = State(
        worker_of=np.full(len(worker_of), NOWHERE, np.int64),
        site=site.copy(),
        size=np.zeros(workers, np.int64),
        guests=np.zeros(workers, np.int64),
        steady_cpu=np.zeros(workers),
        heap_mb=np.zeros(workers),
        memory_mb=np.zeros(workers),
        members=np.zeros((components, workers)),
        tasks=np.zeros((components, workers)),
        steady_inflow=np.zeros((components, workers)),
        sent=np.zeros((channels, workers)),
        received=np.zeros((channels, workers)),
        paired=np.zeros((workers, workers)),
        distance=np.zeros((workers, workers)),
        scope=np.zeros((workers, workers), np.int64),
    )
    _fill(problem, state, worker_of)
    return state


@kernel
def _fill(problem: Problem, state: State, worker_of: Ints) -> None:
    for worker in range(len(state.site)):
        relocate(problem.sites, state, worker, state.site[worker])
    for executor in range(len(worker_of)):
        tally(problem.executors, state, executor, worker_of[executor], 1)


@inlined
def relocate(sites: Sites, state: State, worker: int, site: int) -> None:
    state.site[worker] = site
    for other in range(len(state.site)):
        apart = other != worker
        distance = sites.distance[site, state.site[other]] * apart
        scope = sites.scope[site, state.site[other]] * apart
        state.distance[worker, other] = state.distance[other, worker] = distance
        state.scope[worker, other] = state.scope[other, worker] = scope


@inlined
def tally(executors: Executors, state: State, executor: int, worker: int, sign: int) -> None:
    """Put an executor into a worker, or with a sign of -1 take it out."""
    component = executors.component[executor]
    state.worker_of[executor] = worker if sign > 0 else NOWHERE
    state.size[worker] += sign
    state.guests[worker] += sign * (executors.home[executor] != worker)
    state.steady_cpu[worker] += sign * executors.steady_cpu[executor]
    state.heap_mb[worker] += sign * executors.heap_mb[executor]
    state.memory_mb[worker] += sign * executors.memory_mb[executor]
    state.members[component, worker] += sign
    state.tasks[component, worker] += sign * executors.tasks[executor]
    state.steady_inflow[component, worker] += sign * executors.steady_inflow[executor]
    for channel in range(len(state.sent)):
        state.sent[channel, worker] += sign * executors.sent[executor, channel]
        state.received[channel, worker] += sign * executors.received[executor, channel]
    for edge in range(executors.offsets[executor], executors.offsets[executor + 1]):
        other = state.worker_of[executors.neighbours[edge]]
        if other != NOWHERE:
            # Which of the two cells holds an edge does not matter, as distances are symmetric.
            state.paired[worker, other] += sign * executors.weights[edge]
