"""Giving the chosen layouts their sockets and cores, and their scores."""

import numpy as np

from hgp_storm.internal_errors import InternalErrors
from hgp_storm.model import Flow, Layout, Proposal, Score, Snapshot, Topology
from hgp_storm.pinning.placement import seat_workers
from hgp_storm.planning.case import Case
from hgp_storm.planning.scoring import describe
from hgp_storm.planning.traffic import Places, Traffic, locate
from hgp_storm.settings import Settings


def finish(
    snapshot: Snapshot,
    cases: dict[str, Case],
    proposals: list[Proposal],
    settings: Settings,
    errors: InternalErrors,
) -> tuple[Proposal, ...] | None:
    """None if it has added to `errors`.

    `proposals` are in the order of the snapshot's topologies, and `cases` the measured ones.
    """
    earlier = len(errors)
    pairs = list(zip(snapshot.topologies, proposals, strict=True))
    has_agents = any(node.hardware for node in snapshot.nodes)
    planned = {t.id: t for t in snapshot.topologies}
    predicted: dict[str, Traffic] = {}
    for topology, proposal in pairs:
        with errors.caught(topology):
            if proposal.moves:
                traffic, places = cases[topology.id].predict(proposal.after)
                predicted[topology.id] = traffic
                if has_agents:
                    planned[topology.id] = _as_planned(topology, proposal.after, traffic, places)
    layouts = {p.topology_id: p.after for p in proposals if not p.declined}
    if has_agents:
        moved = snapshot.model_copy(update={"topologies": tuple(planned.values())})
        seated = seat_workers(moved, settings, planned.keys() - layouts.keys(), errors)
        layouts = {key: seated[key] for key in layouts}
    finished = {proposal.topology_id: proposal for proposal in proposals}
    for key, case in cases.items():
        with errors.caught(case.topology):
            if key not in errors:
                after = layouts.get(key, finished[key].after)
                finished[key] = _scored(finished[key], case, after, predicted.get(key))
    return tuple(finished.values()) if len(errors) == earlier else None


def _scored(proposal: Proposal, case: Case, after: Layout, predicted: Traffic | None) -> Proposal:
    def scored(traffic: Traffic, layout: Layout) -> Score:
        places = locate(case.cluster, case.topology, layout, pins=True)
        return describe(traffic, places, case.cluster, case.topology, case.settings)

    now = scored(case.measured, proposal.before) if case.complete else None
    planned = now if after == proposal.before else scored(predicted or case.measured, after)
    follows = case.routing.follows_input.any()
    cpu = _by_executor(case.topology, predicted) if predicted and follows else None
    return proposal.model_copy(
        update={"after": after, "now": now, "planned": planned, "planned_cpu": cpu}
    )


def _as_planned(topology: Topology, layout: Layout, predicted: Traffic, places: Places) -> Topology:
    """The topology as it would be measured after the move, with the traffic inside its nodes."""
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
        for rates in (stream.inside_nodes(places) for stream in predicted.streams)
    )
    cpu = _by_executor(topology, predicted)
    measurement = topology.measurement.model_copy(update={"flows": flows, "cpu": cpu})
    return topology.model_copy(update={"workers": layout, "measurement": measurement})


def _by_executor(topology: Topology, traffic: Traffic) -> dict[int, float]:
    tasks = (executor.first_task for executor in topology.executors)
    return dict(zip(tasks, traffic.cpu.tolist(), strict=True))
