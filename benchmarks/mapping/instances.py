"""Seeded problems: random stream topologies, clusters of them, and meshes."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, spatial

Integers = NDArray[np.int64]
Floats = NDArray[np.float64]
Workload = tuple[sparse.csr_array, Floats]
"""The traffic from task to task, and each task's work."""

CORE = 1000
_LARGEST_TASK = 650


@dataclass(frozen=True)
class Instance:
    """All in whole numbers, which the peers need."""

    graph: sparse.csr_array
    demands: Integers
    fanouts: tuple[int, ...]
    costs: tuple[int, ...]
    capacity: int

    @property
    def leaf_count(self) -> int:
        return math.prod(self.fanouts)

    def distances(self, ones: Integers, others: Integers) -> Integers:
        found = np.zeros(np.broadcast(ones, others).shape, np.int64)
        for level in reversed(range(len(self.fanouts))):
            span = math.prod(self.fanouts[level + 1 :])
            found[ones // span != others // span] = self.costs[level]
        return found

    def cost(self, leaves: Integers) -> int:
        edges = self.graph.tocoo()
        return int(edges.data @ self.distances(leaves[edges.row], leaves[edges.col])) // 2

    def spare(self, leaves: Integers) -> Floats:
        return self.capacity - np.bincount(leaves, self.demands, self.leaf_count).astype(float)


def _routing(senders: int, receivers: int, random: np.random.Generator) -> Floats:
    """`[sender, receiver]`: shares under one of four groupings, chosen at random."""
    places = [(np.arange(count) + 0.5) / count for count in (senders, receivers)]
    gaps = np.abs(places[0][:, None] - places[1]) * min(senders, receivers)
    grouping = random.choice(["shuffle", "fields", "aligned", "nearby"])
    if grouping in ("shuffle", "fields") and senders * receivers <= 10_000:
        popularity = 1 + random.pareto(2.0, receivers) * (grouping == "fields")
        shares = np.tile(popularity, (senders, 1))
    elif grouping == "aligned":
        shares = (gaps <= 0.6) * 1.0
    else:
        strays = random.random(gaps.shape) < 2 / receivers
        shares = (gaps <= 2) * random.uniform(0.5, 1.5, gaps.shape) + 0.2 * strays
    return np.asarray(shares / shares.sum(axis=1, keepdims=True))


def topology(size: int, random: np.random.Generator) -> Workload:
    """Stages in a row, some also fed by an earlier one, and ackers that hear from every task."""
    stage_count, ackers = int(random.integers(4, 9)), min(int(random.integers(3)), size // 15)
    shares = random.dirichlet(np.full(stage_count, 6.0))
    widths = 1 + random.multinomial(size - ackers - stage_count, shares)
    stages = np.split(np.arange(size - ackers), np.cumsum(widths)[:-1])
    traffic, rates, work = np.zeros((size, size)), np.zeros(size), np.ones(size)
    rates[stages[0]] = random.lognormal(0, 0.25, widths[0])
    for index, stage in enumerate(stages[1:], 1):
        for source in sorted({index - 1, max(index - int(random.geometric(0.6)), 0)}):
            sent = rates[stages[source], None] * random.uniform(0.3, 1.3)
            flows = sent * _routing(widths[source], widths[index], random)
            traffic[np.ix_(stages[source], stage)] = flows * random.lognormal(0, 0.5)
            rates[stage] += flows.sum(axis=0)
        work[stage] = random.lognormal(0, 0.4) * (0.3 + 0.7 * rates[stage] / rates[stage].mean())
    traffic[:, size - ackers :] = 0.05 * rates[:, None]
    return sparse.csr_array(traffic), work * random.lognormal(0, 0.15, size)


def tenants(count: int, size: int, random: np.random.Generator) -> Workload:
    """Topologies that exchange nothing, of very different sizes and rates."""
    shares = random.lognormal(0, 0.7, count)
    sizes = 10 + random.multinomial(size - 10 * count, shares / shares.sum())
    parts = [(*topology(tasks, random), random.lognormal(0, 0.8)) for tasks in sizes]
    traffic = sparse.block_diag([rate * flows for flows, _, rate in parts], format="csr")
    return sparse.csr_array(traffic), np.concatenate([work * rate**0.5 for _, work, rate in parts])


def stream(
    workload: Workload, fanouts: tuple[int, ...], costs: tuple[int, ...], fill: float
) -> Instance:
    traffic, work = workload
    for _ in range(30):
        work = np.minimum(work * fill * CORE * math.prod(fanouts) / work.sum(), _LARGEST_TASK)
    graph = sparse.csr_array(traffic + traffic.T)
    # Some peers add costs up in 32 bits.
    mean_weight = min(100, 2**29 / costs[0] / graph.nnz)
    graph.data = np.ceil(graph.data * mean_weight / graph.data.mean())
    return Instance(graph.astype(np.int64), np.ceil(work).astype(np.int64), fanouts, costs, CORE)


def mesh(
    size: int, dimensions: int, fanouts: tuple[int, ...], random: np.random.Generator
) -> Instance:
    """A Delaunay triangulation with unit weights, and 3% of spare room."""
    points = random.random((size, dimensions))
    offsets, neighbours = spatial.Delaunay(points).vertex_neighbor_vertices
    graph = sparse.csr_array((np.ones(len(neighbours), np.int64), neighbours, offsets))
    capacity = int(1.03 * math.ceil(size / math.prod(fanouts)))
    return Instance(
        graph.sorted_indices(), np.ones(size, np.int64), fanouts, (100, 10, 1), capacity
    )


def shifted(instance: Instance, random: np.random.Generator) -> Instance:
    """A tenth of the tasks take over one another's traffic, as when hot keys move."""
    tasks = np.arange(len(instance.demands))
    chosen = random.choice(tasks, len(tasks) // 10, replace=False)
    tasks[chosen] = random.permutation(chosen)
    return replace(instance, graph=instance.graph[tasks][:, tasks].sorted_indices())


Maker = Callable[[np.random.Generator], Instance]
_DEEP = (100, 30, 5, 1)

STREAMS: dict[str, Maker] = {
    "single-60": lambda random: stream(topology(60, random), (3, 4), (20, 1), 0.75),
    "single-150": lambda random: stream(topology(150, random), (2, 3, 4), (100, 30, 1), 0.9),
    "single-400": lambda random: stream(topology(400, random), (4, 2, 6), (30, 5, 1), 0.6),
    "single-1500": lambda random: stream(topology(1500, random), (2, 4, 2, 6), _DEEP, 0.92),
    "tenants-300": lambda random: stream(tenants(8, 300, random), (4, 2, 6), (30, 5, 1), 0.9),
    "tenants-1000": lambda random: stream(tenants(20, 1000, random), (2, 3, 2, 8), _DEEP, 0.7),
    "tenants-4000": lambda random: stream(tenants(70, 4000, random), (3, 6, 2, 8), _DEEP, 0.88),
}
MESHES: dict[str, Maker] = {
    "mesh2d-8000": lambda random: mesh(8000, 2, (3, 4, 4), random),
    "mesh3d-4000": lambda random: mesh(4000, 3, (2, 4, 4), random),
}
LARGE: dict[str, Maker] = {
    "tenants-20000": lambda random: stream(tenants(210, 20_000, random), (8, 8, 2, 8), _DEEP, 0.82),
    "tenants-200000": lambda random: stream(
        tenants(2100, 200_000, random), (16, 32, 2, 8), _DEEP, 0.82
    ),
}


def generate(name: str, seed: int) -> Instance:
    return (STREAMS | MESHES | LARGE)[name](np.random.default_rng([seed, *name.encode()]))
