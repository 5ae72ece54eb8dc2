"""Which placements on cores are worth telling the agents now."""

from collections.abc import Mapping

from hgp_storm.model import Layout, Snapshot, Topology, Worker, by_slot
from hgp_storm.model.core_plan import CorePlan
from hgp_storm.pinning.placement import place_on_cores
from hgp_storm.settings import Settings


def repin(
    snapshot: Snapshot, published: Mapping[str, CorePlan], settings: Settings, now: float
) -> dict[str, Layout]:
    """The sockets and cores that the running workers should have now.

    A new worker is placed at once, around the others. Those change only after their topology's
    cool-down, and only to relieve a core or for a real gain.
    """
    cooling = {
        topology_id
        for topology_id, plan in published.items()
        if 0 <= now - plan.planned_at < settings.agent.cooldown_secs
    }
    return place_on_cores(_as_enforced(snapshot, published), settings, held=cooling)


def core_plans_due(
    snapshot: Snapshot,
    published: Mapping[str, CorePlan],
    settings: Settings,
    now: float,
    pinned: Mapping[str, Layout] | None = None,
) -> list[CorePlan]:
    """New plans for managed topologies. `pinned` is what `repin` gave for this snapshot."""
    managed = [topology for topology in snapshot.running if topology.managed]
    if pinned is not None:
        # A plan that was published since then is the newer one.
        newer = {
            key for key, plan in published.items() if snapshot.taken_at < plan.planned_at <= now
        }
        managed = [topology for topology in managed if topology.id not in newer]
    if not managed:
        return []
    layouts = pinned or repin(snapshot, published, settings, now)
    due = []
    for topology in managed:
        earlier = published[topology.id].workers if topology.id in published else ()
        placed = tuple(worker for worker in layouts[topology.id] if worker.cores is not None)
        if not set(placed) <= set(earlier):
            workers = placed + _still_wanted(earlier, placed, topology)
            due.append(CorePlan(topology_id=topology.id, planned_at=now, workers=workers))
    return due


def _as_enforced(snapshot: Snapshot, published: Mapping[str, CorePlan]) -> Snapshot:
    """Like an agent, follow a worker to another port of its node."""
    host_of = {s.id: node.host for node in snapshot.nodes for s in node.supervisors}

    def enforced(topology: Topology) -> Topology:
        plan = published.get(topology.id)
        known = {(host_of.get(w.supervisor), w.executors): w for w in plan.workers} if plan else {}

        def with_cores(worker: Worker) -> Worker:
            earlier = known.get((host_of[worker.supervisor], worker.executors))
            if earlier is None or worker.cores is not None:
                return worker
            return worker.model_copy(update={"socket": earlier.socket, "cores": earlier.cores})

        return topology.model_copy(update={"workers": tuple(map(with_cores, topology.workers))})

    return snapshot.model_copy(update={"topologies": tuple(map(enforced, snapshot.topologies))})


def _still_wanted(earlier: Layout, placed: Layout, topology: Topology) -> Layout:
    """The entries of workers that are down, or whose agent is, since both come back."""
    running, replaced = by_slot(topology.workers), by_slot(placed)
    alive = frozenset[int]().union(*running.values())
    return tuple(
        worker
        for worker in earlier
        if worker.slot not in replaced
        and (
            running.get(worker.slot) == set(worker.executors) or alive.isdisjoint(worker.executors)
        )
    )
