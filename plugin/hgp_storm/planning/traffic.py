"""A measurement and a layout as arrays. Here an executor is its position in the topology's list."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hgp_storm.model import LEVELS, Flow, Layout, Stream, Topology
from hgp_storm.planning.arrays import Floats, Ints
from hgp_storm.planning.cluster import UNKNOWN, Cluster, cpu_of
from hgp_storm.settings import PlanningSettings

NO_LEVEL = len(LEVELS)
WORKER_LEVEL = LEVELS.index("worker")


class Rates(NamedTuple):
    """The tuples a second on one stream, with a row for each pair of executors."""

    stream: Stream
    weight: float
    senders: Ints
    receivers: Ints
    rates: Floats


class Traffic(NamedTuple):
    """Measured, or predicted."""

    streams: list[Rates]
    cpu: Floats


def read_traffic(topology: Topology, settings: PlanningSettings) -> Traffic:
    tasks = np.array([executor.first_task for executor in topology.executors], np.int64)
    order = np.argsort(tasks)

    def read(flow: Flow) -> Rates:
        ends = np.array([flow.senders, flow.receivers], np.int64)
        senders, receivers = order[np.searchsorted(tasks, ends, sorter=order)]
        return Rates(flow.stream, settings.weight(flow), senders, receivers, np.array(flow.rates))

    flows = topology.measurement.flows if topology.measurement else ()
    return Traffic([read(flow) for flow in flows], cpu_of(topology))


@dataclass(frozen=True)
class Places:
    """Where each executor runs. What is not known, or not placed, is `UNKNOWN`."""

    rack: Ints
    node: Ints
    socket: Ints
    worker: Ints
    core: Ints
    supervisor: Ints
    storm_rack: Ints

    def crossed(self, senders: Ints, receivers: Ints) -> Ints:
        """The topmost level at which each pair is known to differ, else `NO_LEVEL`."""
        levels = np.full(len(senders), NO_LEVEL)
        for level in reversed(range(NO_LEVEL)):
            groups = getattr(self, LEVELS[level])
            first, second = groups[senders], groups[receivers]
            levels[(first != second) & (first != UNKNOWN) & (second != UNKNOWN)] = level
        return levels


def locate(cluster: Cluster, topology: Topology, layout: Layout, *, pins: bool) -> Places:
    """Without `pins`, cores are unknown, and so are sockets unless NUMA zones fix them."""
    position = {executor.first_task: index for index, executor in enumerate(topology.executors)}
    worker, supervisor, socket, core = np.full((4, len(position)), UNKNOWN, np.int64)
    for index, placed in enumerate(layout):
        members = [position[task] for task in placed.executors]
        worker[members] = index
        supervisor[members] = number = cluster.number[placed.supervisor]
        socket[members] = cluster.zone[number]
        if pins and placed.socket is not None:
            socket[members] = placed.socket
        if pins and placed.cores is not None:
            core[members] = placed.cores
    rack, node, storm_rack = (
        np.append(groups, UNKNOWN)[supervisor]
        for groups in (cluster.rack, cluster.node, cluster.storm_rack)
    )
    return Places(rack, node, socket, worker, core, supervisor, storm_rack)
