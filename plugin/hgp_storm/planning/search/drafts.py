"""Drafts from which a search starts, and the layout that a draft stands for."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from hgp_storm.model import Layout, Worker
from hgp_storm.planning.arrays import Ints
from hgp_storm.planning.cluster import UNKNOWN, Bookings
from hgp_storm.planning.search.annealing import Draft
from hgp_storm.planning.search.room import Room


def as_it_runs(room: Room, supervisors: Ints, gathered: Ints) -> Draft:
    """Executors that have no worker are dealt out to the new workers, or else to all."""
    running = len(room.homes)
    spare = gathered if len(gathered) else supervisors
    homes = np.append(room.homes, np.resize(spare, room.workers - running))
    worker_of = room.case.running.worker.copy()
    takers = np.arange(running, room.workers) if running < room.workers else thawed(room)
    homeless = worker_of == UNKNOWN
    worker_of[homeless] = np.resize(takers, homeless.sum())
    return Draft(worker_of, np.searchsorted(supervisors, homes))


def matched(room: Room, running: Draft, sites: Ints, group_of: Ints) -> Draft:
    """The solver's groups, each as the running worker that it is most like."""
    loose, workers = ~room.pinned, thawed(room)
    shared = np.zeros((len(sites), room.workers))
    np.add.at(shared, (group_of, running.worker_of[loose]), 1)
    shared += 0.5 * (sites[:, None] == running.site)
    chosen = workers[linear_sum_assignment(shared[:, workers], maximize=True)[1]]
    draft = Draft(running.worker_of.copy(), running.site.copy())
    draft.worker_of[loose], draft.site[chosen] = chosen[group_of], sites
    return draft


def thawed(room: Room) -> Ints:
    return np.delete(np.arange(room.workers), room.frozen)


def with_ports(room: Room, draft: Draft, supervisors: Ints, bookings: Bookings) -> Layout:
    """Workers that are as they run keep their ports. The others get free ones while those last."""
    cluster, topology = room.case.cluster, room.case.topology
    tasks = np.array([executor.first_task for executor in topology.executors])
    running = {(w.supervisor, frozenset(w.executors)): w for w in topology.workers}
    groups = [
        (supervisor, sorted(members))
        for worker, supervisor in enumerate(supervisors[draft.site].tolist())
        if (members := tasks[draft.worker_of == worker].tolist())
    ]
    kept = [running.pop((cluster.supervisors[s].id, frozenset(m)), None) for s, m in groups]
    ports = {supervisor: bookings.ports_on(supervisor) for supervisor, _ in groups}
    for stopped in running.values():
        ports.get(cluster.number[stopped.supervisor], []).append(stopped.port)
    layout = [
        worker
        or Worker(supervisor=cluster.supervisors[s].id, port=ports[s].pop(0), executors=members)
        for worker, (s, members) in zip(kept, groups, strict=True)
    ]
    return tuple(sorted(layout, key=lambda w: (cluster.number[w.supervisor], w.port)))
