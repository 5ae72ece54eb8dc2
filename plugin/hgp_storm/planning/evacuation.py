"""The moves that empty cordoned hosts."""

from collections.abc import Collection
from typing import NamedTuple

from hgp_core import InputError, UnsupportedError
from hgp_storm.model import Layout, Proposal, Snapshot, Topology
from hgp_storm.model.conf import IMMOVABLE, STATE_MAY_BE_LOST
from hgp_storm.model.pause import expected_pause_secs
from hgp_storm.planning.cluster import Cluster, Reservations
from hgp_storm.planning.constraints import read_constraints
from hgp_storm.planning.losses import keyed_restarts, warnings
from hgp_storm.planning.proposer import Proposer
from hgp_storm.planning.rules import objections
from hgp_storm.planning.topology_model import TopologyModel, why_unplannable
from hgp_storm.profiles.expecting import ExpectedTraffic
from hgp_storm.settings import Settings

_MORE_ROOM = "Uncordon another host, add slots or hosts, or kill a topology."


class Obstacle(NamedTuple):
    """Why some of a topology's workers stay."""

    topology_name: str
    workers: int
    cause: str
    remedy: str


class Evacuation(NamedTuple):
    proposals: list[Proposal]
    """To be applied in this order."""

    obstacles: list[Obstacle]


def workers_on(snapshot: Snapshot, topology: Topology, hosts: Collection[str]) -> Layout:
    there = {s.id for node in snapshot.nodes if node.host in hosts for s in node.supervisors}
    return tuple(worker for worker in topology.workers if worker.supervisor in there)


def plan_evacuation(
    snapshot: Snapshot, hosts: Collection[str], allowed: Collection[str], settings: Settings
) -> Evacuation:
    """The snapshot has the hosts cordoned. The names in `allowed` count as opted in."""
    proposals, obstacles = [], []
    for topology in snapshot.running:
        if not (leaving := workers_on(snapshot, topology, hosts)):
            continue
        if bar := _bar(topology, allowed):
            obstacles.append(Obstacle(topology.name, len(leaving), *bar))
            continue
        try:
            leaving, held = _without_frozen(topology, leaving, settings)
            obstacles += held
            after = _elsewhere(snapshot, topology, leaving, settings) if leaving else None
        except InputError as error:
            obstacles.append(Obstacle(topology.name, len(leaving), str(error), "Mend that key."))
        except UnsupportedError as error:
            obstacles.append(Obstacle(topology.name, len(leaving), str(error), _MORE_ROOM))
        else:
            if after:
                proposals.append(_proposal(topology, after))
                snapshot = snapshot.with_topology(topology.model_copy(update={"workers": after}))
    return Evacuation(proposals, obstacles)


def _bar(topology: Topology, allowed: Collection[str]) -> tuple[str, str] | None:
    if not (topology.managed or topology.name in allowed):
        return "it has not opted in", "Name it with --topology, or list it under `managed`."
    if topology.scheduling.declined:
        remedy = "Rebalance it with Storm. The fallback scheduler keeps it off cordoned hosts."
        return topology.scheduling.declined, remedy
    if topology.status == "rebalancing" or topology.unassigned:
        return "Storm is placing its workers", "Try again when they run."
    return None


def _without_frozen(
    topology: Topology, leaving: Layout, settings: Settings
) -> tuple[Layout, list[Obstacle]]:
    frozen = read_constraints(topology, settings.planning).frozen
    component = {e.first_task: e.component for e in topology.executors if e.component in frozen}
    free = tuple(worker for worker in leaving if component.keys().isdisjoint(worker.executors))
    held = sorted({component[t] for worker in leaving for t in worker.executors if t in component})
    if not held:
        return free, []
    cause = ", and ".join(f"{name} {frozen[name]}" for name in held)
    remedy = (
        f"Its owner can change {STATE_MAY_BE_LOST} or {IMMOVABLE}, or redeploy it, which keeps it "
        "off cordoned hosts. Stopping the host loses that state."
    )
    return free, [Obstacle(topology.name, len(leaving) - len(free), cause, remedy)]


def _elsewhere(
    snapshot: Snapshot, topology: Topology, leaving: Layout, settings: Settings
) -> Layout:
    """Raises `UnsupportedError` if there is no room."""
    update = {
        "workers": tuple(worker for worker in topology.workers if worker not in leaving),
        "requested_workers": len(topology.workers),
        "measurement": topology.measurement
        or ExpectedTraffic(topology, topology.peak).measurement(),
    }
    short = topology.model_copy(update=update)
    if because := why_unplannable(short):
        raise UnsupportedError(because)
    cluster = Cluster(snapshot.with_topology(short))
    model = TopologyModel(cluster, short, settings)
    faults = ["the other hosts have no room for it"]
    for layout in Proposer(
        model, Reservations(cluster), 1.0, capped=False, explain=False
    ).relocate():
        if not (faults := objections(snapshot, topology, layout, settings)):
            return layout
    raise UnsupportedError(faults[0])


def _proposal(topology: Topology, after: Layout) -> Proposal:
    update = {
        "after": after,
        "expected_pause_secs": expected_pause_secs(topology, after),
        "keyed_restarts": keyed_restarts(topology, after),
        "notes": tuple(warnings(topology, after)),
    }
    return Proposal.unchanged(topology).model_copy(update=update)
