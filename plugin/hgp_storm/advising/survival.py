"""Whether the workers of any one node or rack would find room on the others."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from hgp_storm.model.advice import FatalLoss
from hgp_storm.planning.arrays import Floats, Ints, sum_by
from hgp_storm.planning.cluster import UNKNOWN, Cluster, worker_of
from hgp_storm.planning.needs import memory_mb

_RESOURCES: tuple[Literal["slots", "memory", "CPU"], ...] = "slots", "memory", "CPU"
_CPU = _RESOURCES.index("CPU")


def fatal_losses(cluster: Cluster, cores: dict[str, Floats]) -> Iterator[FatalLoss]:
    """`cores` is by topology id and executor. A lost worker starts again as it was."""
    names, supervisors, needs = _workers(cluster, cores)
    ports = [len(supervisor.ports) for supervisor in cluster.supervisors]
    free = np.column_stack([ports, cluster.memory_mb, cluster.cores]).astype(float)
    # Without ResourceAware, a supervisor need declare no memory and no CPU.
    free[:, 1:][free[:, 1:] == 0] = np.inf
    np.subtract.at(free, supervisors, needs)
    levels: dict[Literal["node", "rack"], Ints] = {"node": cluster.node, "rack": cluster.rack}
    for level, places in levels.items():
        for place in np.unique(places[supervisors]):
            lost = np.flatnonzero(places[supervisors] == place)
            others = (places != place) & cluster.takes_workers
            lacking = _lacking(needs[lost], free[others])
            if lacking is not None:
                node = cluster.nodes[supervisors[lost[0]]]
                yield FatalLoss(
                    level=level,
                    name=node.host if level == "node" else node.rack,
                    lacking=_RESOURCES[lacking],
                    topologies=tuple(sorted({names[worker] for worker in lost})),
                    no_other=not others.any(),
                )


def _workers(cluster: Cluster, cores: dict[str, Floats]) -> tuple[list[str], Ints, Floats]:
    """For each its topology's name, its supervisor, and a row of what it takes."""
    names, supervisors, needs = [], [], [np.empty((0, len(_RESOURCES)))]
    for topology in cluster.topologies:
        count, worker = len(topology.workers), worker_of(topology, topology.workers)
        where = [cluster.number[each.supervisor] for each in topology.workers]
        memory = memory_mb(topology).by_executor(worker, np.array([*where, UNKNOWN])[worker])
        sums = [
            sum_by(worker - UNKNOWN, each, count + 1)[1:] for each in (memory, cores[topology.id])
        ]
        names += [topology.name] * count
        supervisors += where
        needs.append(np.column_stack([np.ones(count), *sums]))
    return names, np.array(supervisors, np.int64), np.concatenate(needs)


def _lacking(needs: Floats, free: Floats) -> int | None:
    """The busiest worker goes first, to the supervisor with the most CPU left that can hold it."""
    for need in needs[np.argsort(-needs[:, _CPU], kind="stable")]:
        fits = np.logical_and.accumulate(free >= need, axis=1)
        if not fits[:, -1].any():
            return int(np.argmin(fits.any(axis=0)))
        free[np.argmax(np.where(fits[:, -1], free[:, _CPU], -1))] -= need
    return None
