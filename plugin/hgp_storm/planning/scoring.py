"""What traffic costs on a layout."""

import numpy as np

from hgp_storm.model import LEVELS, Level, Link, Score, Snapshot, StreamScore, Topology
from hgp_storm.planning.arrays import Floats, Ints, sum_by
from hgp_storm.planning.cluster import UNKNOWN, Cluster, is_measured
from hgp_storm.planning.traffic import (
    NO_LEVEL,
    WORKER_LEVEL,
    Places,
    Rates,
    Traffic,
    locate,
    read_traffic,
)
from hgp_storm.settings import Costs, Settings

_MOST_LINKS = 60


def score(snapshot: Snapshot, topology: Topology, settings: Settings) -> Score:
    """The running layout, as it was measured."""
    cluster = Cluster(snapshot)
    places = locate(cluster, topology, topology.workers, pins=True)
    return describe(read_traffic(topology, settings.planning), places, cluster, topology, settings)


def describe(
    traffic: Traffic, places: Places, cluster: Cluster, topology: Topology, settings: Settings
) -> Score:
    """The score of one topology, while the others run as they do."""
    cost, data, acks = np.zeros((3, NO_LEVEL + 1))
    streams = []
    for rates in traffic.streams:
        crossing = _crossing(rates, places)
        paid = crossing * _prices(rates, settings.costs)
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
    return Score(
        cost_by_level=_by_level(cost),
        data_by_level=_by_level(data),
        acks_by_level=_by_level(acks),
        data_total=data.sum(),
        acks_total=acks.sum(),
        overload=_overload(traffic, places, cluster, topology, settings.planning.ceiling),
        streams=tuple(streams),
        links=_links(traffic, places.worker),
        node_links=_links(traffic, _one_worker_a_node(places)),
    )


def cost_of(traffic: Traffic, places: Places, costs: Costs) -> float:
    return float(sum(_crossing(rates, places) @ _prices(rates, costs) for rates in traffic.streams))


def _crossing(rates: Rates, places: Places) -> Floats:
    return sum_by(places.crossed(rates.senders, rates.receivers), rates.rates, NO_LEVEL + 1)


def _prices(rates: Rates, costs: Costs) -> Floats:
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
    cpu = traffic.cpu * is_measured(topology)
    own = sum_by(places.supervisor[placed], cpu[placed], len(cluster))
    others = cluster.measured_cpu - cluster.measured_load(topology, topology.workers)
    excess = np.maximum(own + others - ceiling * cluster.cores, 0)
    return float(excess[np.unique(places.supervisor[placed])].sum())


def _one_worker_a_node(places: Places) -> Ints:
    _, firsts, node = np.unique(places.node, return_index=True, return_inverse=True)
    return places.worker[firsts][node]


def _links(traffic: Traffic, worker: Ints) -> tuple[Link, ...]:
    count = int(worker.max(initial=0)) + 1
    between = np.zeros(count * count)
    for rates in traffic.streams:
        if not rates.stream.carries_acks:
            ends = worker[rates.senders], worker[rates.receivers]
            low, high = np.minimum(*ends), np.maximum(*ends)
            apart = (low != high) & (low != UNKNOWN)
            np.add.at(between, (low * count + high)[apart], rates.rates[apart])
    busy = np.flatnonzero(between)
    heaviest = busy[np.argsort(-between[busy], kind="stable")[:_MOST_LINKS]].tolist()
    return tuple(Link(workers=divmod(pair, count), rate=between[pair]) for pair in heaviest)
