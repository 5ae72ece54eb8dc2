"""Giving the chosen layouts their sockets and cores, and their scores."""

import numpy as np

from hgp_storm.model import Flow, Layout, Proposal, Snapshot, Topology
from hgp_storm.pinning.placement import place_on_cores
from hgp_storm.planning.case import Case
from hgp_storm.planning.scoring import describe
from hgp_storm.planning.traffic import Traffic, locate
from hgp_storm.settings import Settings


def finish(
    snapshot: Snapshot, cases: dict[str, Case], proposals: list[Proposal], settings: Settings
) -> tuple[Proposal, ...]:
    """`proposals` are in the order of the snapshot's topologies, and `cases` the measured ones."""
    moving = {proposal.topology_id: proposal.after for proposal in proposals if proposal.moves}
    predicted = {key: cases[key].predict(layout)[0] for key, layout in moving.items()}
    if moving and any(node.hardware for node in snapshot.nodes):
        topologies = tuple(
            _as_planned(t, moving[t.id], predicted[t.id]) if t.id in moving else t
            for t in snapshot.topologies
        )
        planned = snapshot.model_copy(update={"topologies": topologies})
        seated = place_on_cores(planned, settings, held=cases.keys() - moving.keys())
        moving = {key: seated[key] for key in moving}
    return tuple(
        _scored(proposal, case, moving.get(key), predicted.get(key))
        if (case := cases.get(key := proposal.topology_id))
        else proposal
        for proposal in proposals
    )


def _scored(
    proposal: Proposal, case: Case, after: Layout | None, predicted: Traffic | None
) -> Proposal:
    cluster, topology = case.cluster, case.topology
    changes: dict[str, object] = {}
    if case.complete:
        places = locate(cluster, topology, topology.workers, pins=True)
        now = describe(case.measured, places, cluster, topology, case.settings)
        changes = {"now": now, "planned": now}
    if after and predicted:
        places = locate(cluster, topology, after, pins=True)
        planned = describe(predicted, places, cluster, topology, case.settings)
        changes |= {"after": after, "planned": planned}
        if case.routing.fluid.any():
            changes["planned_cpu"] = _by_executor(topology, predicted)
    return proposal.model_copy(update=changes)


def _as_planned(topology: Topology, layout: Layout, predicted: Traffic) -> Topology:
    """The topology as it would be measured after the move."""
    assert topology.measurement
    tasks = np.array([executor.first_task for executor in topology.executors])
    sizes = {flow.stream: flow.tuple_bytes for flow in topology.measurement.flows}
    flows = tuple(
        Flow(
            stream=rates.stream,
            senders=tasks[rates.senders].tolist(),
            receivers=tasks[rates.receivers].tolist(),
            rates=np.maximum(rates.rates, 0).tolist(),
            tuple_bytes=sizes[rates.stream],
        )
        for rates in predicted.streams
    )
    cpu = _by_executor(topology, predicted)
    measurement = topology.measurement.model_copy(update={"flows": flows, "cpu": cpu})
    return topology.model_copy(update={"workers": layout, "measurement": measurement})


def _by_executor(topology: Topology, traffic: Traffic) -> dict[int, float]:
    tasks = (executor.first_task for executor in topology.executors)
    return dict(zip(tasks, traffic.cpu.tolist(), strict=True))
