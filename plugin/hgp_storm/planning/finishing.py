"""Giving the chosen layouts their sockets and cores, and their scores."""

import numpy as np

from hgp_storm.model import Flow, Layout, Proposal, Score, Snapshot, Topology
from hgp_storm.pinning.placement import place_on_cores
from hgp_storm.planning.case import Case
from hgp_storm.planning.scoring import describe
from hgp_storm.planning.traffic import Traffic, locate
from hgp_storm.settings import Settings


def finish(
    snapshot: Snapshot, cases: dict[str, Case], proposals: list[Proposal], settings: Settings
) -> tuple[Proposal, ...]:
    """`proposals` are in the order of the snapshot's topologies, and `cases` the measured ones."""
    layouts = {p.topology_id: p.after for p in proposals if not p.declined}
    predicted = {
        p.topology_id: cases[p.topology_id].predict(p.after)[0] for p in proposals if p.moves
    }
    if any(node.hardware for node in snapshot.nodes):
        topologies = tuple(
            _as_planned(t, layouts[t.id], predicted[t.id]) if t.id in predicted else t
            for t in snapshot.topologies
        )
        planned = snapshot.model_copy(update={"topologies": topologies})
        seated = place_on_cores(planned, settings, {p.topology_id for p in proposals if p.declined})
        layouts = {key: seated[key] for key in layouts}
    return tuple(
        _scored(proposal, cases[key], layouts.get(key, proposal.after), predicted.get(key))
        if (key := proposal.topology_id) in cases
        else proposal
        for proposal in proposals
    )


def _scored(proposal: Proposal, case: Case, after: Layout, predicted: Traffic | None) -> Proposal:
    def scored(traffic: Traffic, layout: Layout) -> Score:
        places = locate(case.cluster, case.topology, layout, pins=True)
        return describe(traffic, places, case.cluster, case.topology, case.settings)

    now = scored(case.measured, proposal.before) if case.complete else None
    planned = now if after == proposal.before else scored(predicted or case.measured, after)
    cpu = _by_executor(case.topology, predicted) if predicted and case.routing.fluid.any() else None
    return proposal.model_copy(
        update={"after": after, "now": now, "planned": planned, "planned_cpu": cpu}
    )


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
