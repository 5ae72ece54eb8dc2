"""What traffic costs on a layout."""

import numpy as np

from hgp_storm.model import (
    LEVELS,
    LayoutScore,
    Level,
    Snapshot,
    StreamScore,
    Topology,
    WorkerTraffic,
)
from hgp_storm.planning.arrays import Floats, sum_by
from hgp_storm.planning.cluster import UNKNOWN, Cluster, measured_share
from hgp_storm.planning.traffic import (
    NO_LEVEL,
    WORKER_LEVEL,
    Places,
    Rates,
    Routed,
    Traffic,
    locate,
    read_traffic,
)
from hgp_storm.settings import Costs, Settings

_MOST_LINKS = 60


def score(snapshot: Snapshot, topology: Topology, settings: Settings) -> LayoutScore:
    """The running layout, as it was measured."""
    return measured_score(Cluster(snapshot), topology, settings)


def measured_score(cluster: Cluster, topology: Topology, settings: Settings) -> LayoutScore:
    places = locate(cluster, topology, topology.workers, pins=True)
    return describe(read_traffic(topology, settings.planning), places, cluster, topology, settings)


def describe(
    traffic: Traffic, places: Places, cluster: Cluster, topology: Topology, settings: Settings
) -> LayoutScore:
    """The score of one topology, while the others run as they do."""
    cost, data, acks = np.zeros((3, NO_LEVEL + 1))
    streams = []
    for rates in traffic.streams:
        crossing = rates.crossing(places)
        paid = crossing * prices_of(rates, settings.costs)
        cost += paid
        tally = acks if rates.stream.carries_acks else data
        tally += crossing
        streams.append(
            StreamScore(
                stream=rates.stream,
                rate=crossing.sum(),
                rate_by_level=_by_level(crossing),
                cost=paid.sum(),
            )
        )
    links, node_links = _links(traffic, places)
    return LayoutScore(
        cost_by_level=_by_level(cost),
        data_by_level=_by_level(data),
        acks_by_level=_by_level(acks),
        data_total=data.sum(),
        acks_total=acks.sum(),
        overload=_overload(traffic, places, cluster, topology, settings.planning.ceiling),
        streams=tuple(streams),
        links=links,
        node_links=node_links,
    )


def cost_of(traffic: Traffic, places: Places, costs: Costs) -> float:
    return float(sum(rates.crossing(places) @ prices_of(rates, costs) for rates in traffic.streams))


def prices_of(rates: Rates | Routed, costs: Costs) -> Floats:
    prices = np.array([*(costs.of(level) for level in LEVELS), 0.0])
    # Inside a worker a tuple is a pointer, whatever it holds.
    prices[: WORKER_LEVEL + 1] *= rates.weight
    return prices


def _by_level(values: Floats) -> dict[Level, float]:
    return dict(zip(LEVELS, values.tolist(), strict=False))


def _overload(
    traffic: Traffic, places: Places, cluster: Cluster, topology: Topology, ceiling: float
) -> float:
    placed = places.supervisor != UNKNOWN
    own = cluster.load(places.supervisor, traffic.cpu * measured_share(topology))
    others = cluster.measured_cpu - cluster.measured_load(topology, topology.workers)
    excess = np.maximum(own + others - ceiling * cluster.cores, 0)
    return float(excess[np.unique(places.supervisor[placed])].sum())


def _links(
    traffic: Traffic, places: Places
) -> tuple[tuple[WorkerTraffic, ...], tuple[WorkerTraffic, ...]]:
    """The heaviest between workers, and between nodes."""
    count = int(places.worker.max(initial=0)) + 1
    # Executors that have no worker are counted in one more, which is then dropped.
    workers, between = places.worker % (count + 1), np.zeros((count + 1, count + 1))
    for rates in traffic.streams:
        if not rates.stream.carries_acks:
            between += rates.between(workers, count + 1)
    _, firsts, node = np.unique(places.node, return_index=True, return_inverse=True)
    first_on_node = np.arange(count + 1)
    first_on_node[workers] = workers[firsts][node]
    cells = (first_on_node[:, None] * (count + 1) + first_on_node).ravel()
    by_node = sum_by(cells, between.ravel(), between.size).reshape(between.shape)
    return _heaviest(between[:count, :count]), _heaviest(by_node[:count, :count])


def _heaviest(between: Floats) -> tuple[WorkerTraffic, ...]:
    rates = np.triu(between + between.T, 1).ravel()
    busy = np.flatnonzero(rates)
    heaviest = busy[np.argsort(-rates[busy], kind="stable")[:_MOST_LINKS]].tolist()
    return tuple(
        WorkerTraffic(workers=divmod(pair, len(between)), rate=rates[pair]) for pair in heaviest
    )
