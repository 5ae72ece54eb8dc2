"""Making the record of a move that is yet to begin, or refusing to."""

import logging
import uuid
from typing import Any

from hgp_storm.errors import MoveRefusedError
from hgp_storm.link import ClusterLink
from hgp_storm.model import (
    Layout,
    Move,
    Outcome,
    Proposal,
    Slot,
    Snapshot,
    Step,
    Topology,
    Worker,
    by_slot,
    missing_from,
)
from hgp_storm.model.spread import onto_vacated_slots
from hgp_storm.planning import objections, score
from hgp_storm.planning.topology_model import best_steering

log = logging.getLogger(__name__)


def for_proposal(link: ClusterLink, snapshot: Snapshot, proposal: Proposal, reason: str) -> Move:
    topology = require_running(snapshot, proposal.topology_id, proposal.topology_name)
    faults = _changes(topology, proposal) or objections(
        snapshot, topology, proposal.after, link.settings, spread=proposal.gathers is False
    )
    if faults:
        causes = snapshot.naming_hosts("; ".join(faults))
        raise MoveRefusedError(f"the plan for {topology.name} no longer holds: {causes}")
    gain = proposal.gain if proposal.now and proposal.planned else None
    return _new_move(link, snapshot, topology, proposal.after, reason=reason, predicted_gain=gain)


def for_rollback(link: ClusterLink, snapshot: Snapshot, undone: Move, reason: str) -> Move:
    topology = require_running(snapshot, undone.topology_id, undone.topology_name)
    layout = earlier_layout(snapshot, topology, undone)
    if by_slot(layout) == by_slot(topology.workers):
        raise MoveRefusedError(f"{topology.name} already runs as it did before that move")
    if faults := objections(snapshot, topology, layout, link.settings):
        raise MoveRefusedError(
            f"the earlier layout of {topology.name} no longer holds: {'; '.join(faults)}"
        )
    details = {"kind": "rollback", "reason": reason, "undoes": undone.id}
    return _new_move(link, snapshot, topology, onto_vacated_slots(topology, layout), **details)


def for_hook(link: ClusterLink, snapshot: Snapshot, topology: Topology) -> Move:
    require_running(snapshot, topology.id, topology.name)
    return _new_move(link, snapshot, topology, topology.workers, kind="hook", reason="add the hook")


def for_hook_removal(link: ClusterLink, snapshot: Snapshot, undone: Move, reason: str) -> Move:
    topology = require_running(snapshot, undone.topology_id, undone.topology_name)
    details = {"kind": "hook", "reason": reason, "undoes": undone.id}
    return _new_move(link, snapshot, topology, topology.workers, **details)


def for_lost_record(link: ClusterLink, topology_id: str, fault: str) -> Move | None:
    """A move that only resumes the topology once its workers are ready, if it may be paused."""
    if link.nimbus.status(topology_id) not in ("inactive", "rebalancing"):
        return None
    snapshot = link.observer().look(only=topology_id)
    if (topology := snapshot.topology(topology_id)) is None:
        return None
    move = _new_move(link, snapshot, topology, topology.workers, reason=fault)
    detail = "its record was unreadable, so it was taken to have been active"
    return move.model_copy(
        update={
            "step": Step.START,
            "was_active": True,
            "outcome": Outcome.INTERRUPTED,
            "detail": detail,
        }
    )


def earlier_layout(snapshot: Snapshot, topology: Topology, undone: Move) -> Layout:
    """The workers as they were before a move, each on a free port of its supervisor."""
    known = {executor.first_task for executor in topology.executors}
    if known != {executor for worker in undone.before for executor in worker.executors} or (
        topology.requested_workers != undone.requested_workers
    ):
        raise MoveRefusedError(f"{topology.name} has been rebalanced to another size since then")
    running = {(w.supervisor, frozenset(w.executors)): w for w in topology.workers}
    kept = {w: running.get((w.supervisor, frozenset(w.executors))) for w in undone.before}
    taken = {w.slot for t in snapshot.topologies if t.id != topology.id for w in t.workers}
    taken |= {worker.slot for worker in kept.values() if worker}
    layout = []
    for worker, survivor in kept.items():
        layout.append(survivor or _on_a_free_port(worker, snapshot, topology, taken))
        taken.add(layout[-1].slot)
    return tuple(layout)


def _on_a_free_port(
    worker: Worker, snapshot: Snapshot, topology: Topology, taken: set[Slot]
) -> Worker:
    free = [
        port
        for node in snapshot.nodes
        for supervisor in node.supervisors
        for port in supervisor.ports
        if supervisor.id == worker.supervisor
        and node.takes_workers
        and (supervisor.id, port) not in taken
    ]
    if not free:
        raise MoveRefusedError(
            snapshot.naming_hosts(
                f"{worker.supervisor}, on which {topology.name} ran, is gone, closed or full"
            )
        )
    in_use = by_slot(topology.workers)
    port = min(free, key=lambda port: ((worker.supervisor, port) in in_use, port != worker.port))
    return worker.model_copy(update={"port": port})


def require_running(snapshot: Snapshot, topology_id: str, name: str) -> Topology:
    topology = snapshot.topology(topology_id)
    if topology is None or topology.status == "killed":
        again = any(t.name == name and t.id != topology_id for t in snapshot.topologies)
        raise MoveRefusedError(f"{name} has been killed{' and submitted again' if again else ''}")
    if topology.status == "rebalancing":
        raise MoveRefusedError(f"{name} is being rebalanced")
    return topology


def _changes(topology: Topology, proposal: Proposal) -> list[str]:
    if by_slot(topology.workers) == by_slot(proposal.after):
        return ["it has been applied already"]
    changes = [
        f"the worker on port {worker.port} of {worker.supervisor} is gone or has other executors"
        for worker in missing_from(topology.workers, proposal.before)
    ] or [
        f"there is a new worker on port {worker.port} of {worker.supervisor}"
        for worker in missing_from(proposal.before, topology.workers)
    ]
    if proposal.needs_steering and not (topology.steered or proposal.steers):
        changes.append("its acks are no longer steered")
    if topology.requested_workers != proposal.requested_workers:
        asked = f"{topology.requested_workers} workers, not {proposal.requested_workers}"
        changes.insert(0, f"its owner now asks for {asked}")
    return changes


def _new_move(
    link: ClusterLink, snapshot: Snapshot, topology: Topology, after: Layout, **details: Any
) -> Move:
    measured, steering = topology.measurement, None
    if topology.steered:
        try:
            steering = best_steering(snapshot, topology, after, link.settings)
        except Exception:
            # Storm then chooses the ackers, which is no reason to hold up a rollback.
            log.exception("No shares of the ackers were found for %s", topology.name)
    return Move(
        id=uuid.uuid4().hex[:12],
        topology_id=topology.id,
        topology_name=topology.name,
        requested_workers=topology.requested_workers,
        before=topology.workers,
        after=after,
        steering=steering,
        actor=link.actor,
        started_at=link.clock.time(),
        was_active=topology.status == "active",
        health_before=measured.health if measured else None,
        cost_before=score(snapshot, topology, link.settings).cost if measured else None,
        **details,
    )
