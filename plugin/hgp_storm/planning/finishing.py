"""Giving the chosen layouts their sockets and cores, and their scores."""

from collections.abc import Mapping

import numpy as np

from hgp_storm.internal_errors import InternalErrors
from hgp_storm.model import Layout, LayoutScore, Proposal, Snapshot, StreamFlow, Topology
from hgp_storm.model.steering import WORTH_STEERING
from hgp_storm.pinning.placement import assign_cores
from hgp_storm.planning.capacity import Capacity
from hgp_storm.planning.cluster import Cluster
from hgp_storm.planning.notes import exposure
from hgp_storm.planning.scoring import describe
from hgp_storm.planning.topology_model import TopologyModel
from hgp_storm.planning.traffic import Places, Traffic, locate
from hgp_storm.planning.transport import arrivals, cores_saved
from hgp_storm.settings import Settings


def finish(
    snapshot: Snapshot,
    models: dict[str, TopologyModel],
    proposals: list[Proposal],
    settings: Settings,
    errors: InternalErrors,
    pinned: Mapping[str, Layout] | None,
) -> tuple[Proposal, ...] | None:
    """None if it has added to `errors`.

    `proposals` are in the order of the snapshot's topologies, and `models` the measured ones.
    """
    earlier, cluster = (
        len(errors),
        next((c.cluster for c in models.values()), None) or Cluster(snapshot),
    )
    has_agents = any(node.hardware for node in snapshot.nodes)
    if pinned is None and has_agents:
        pinned = assign_cores(
            snapshot, settings, [p.topology_id for p in proposals if p.declined], errors
        )
    running = {
        t.id: t.model_copy(update={"workers": pinned[t.id]}) if pinned and has_agents else t
        for t in snapshot.topologies
    }
    finished = []
    for proposal in proposals:
        key = proposal.topology_id
        with errors.caught(running[key]):
            after, predicted = proposal.after if proposal.declined else running[key].workers, None
            if proposal.moves:
                predicted, places = models[key].predict(proposal.after)
                after = proposal.after
                if has_agents:
                    planned = _as_planned(running[key], after, predicted, places)
                    after = _pin_new_workers(snapshot, running, planned, settings, errors)
            risks = {"exposure_before": proposal.before, "exposure_after": after}
            update = {name: exposure(cluster, layout) for name, layout in risks.items()}
            draft = proposal.model_copy(update=update)
            finished.append(
                _scored(draft, models[key], after, predicted) if key in models else draft
            )
    return tuple(finished) if len(errors) == earlier else None


def _pin_new_workers(
    snapshot: Snapshot,
    running: dict[str, Topology],
    planned: Topology,
    settings: Settings,
    errors: InternalErrors,
) -> Layout:
    """Around the workers that run, since no other proposal need be applied."""
    hosts = {worker.supervisor for worker in planned.workers if worker.cores is None}
    nodes = tuple(node for node in snapshot.nodes if any(s.id in hosts for s in node.supervisors))
    there = {supervisor.id for node in nodes for supervisor in node.supervisors}
    # Those that stay put count for their load alone.
    neighbours = (
        _with_flows(t, ())
        for t in running.values()
        if t.id != planned.id and any(worker.supervisor in there for worker in t.workers)
    )
    moved = snapshot.model_copy(update={"nodes": nodes, "topologies": (planned, *neighbours)})
    with_cores = assign_cores(moved, settings, running, errors)[planned.id]
    pairs = zip(planned.workers, with_cores, strict=True)
    return tuple(new if old.supervisor in there else old for old, new in pairs)


def _scored(
    proposal: Proposal, model: TopologyModel, after: Layout, predicted: Traffic | None
) -> Proposal:
    def scored(traffic: Traffic, layout: Layout) -> LayoutScore:
        places = locate(model.cluster, model.topology, layout, pins=True)
        return describe(traffic, places, model.cluster, model.topology, model.settings)

    now = scored(model.measured, proposal.before) if model.complete else None
    planned = now if after == proposal.before else scored(predicted or model.measured, after)
    follows = model.routing.follows_input.any()
    cpu = _by_executor(model.topology, predicted) if predicted and follows else None
    scores = {"now": now, "planned": planned, **_steering(proposal, model)}
    scored_proposal = proposal.model_copy(update={"after": after, "planned_cpu": cpu, **scores})
    if now is None or planned is None:
        return scored_proposal
    if scored_proposal.steers and not predicted:
        predicted, planned = model.modelled, scored(model.modelled, after)
    capacity = Capacity(model.cluster, model.topology, now, model.settings)
    limit = capacity.first_limit(proposal.before, now)
    outlook = {
        "saturation_now": limit,
        "saturation_planned": capacity.first_limit(after, planned, predicted.cpu)
        if predicted
        else limit,
        "cores_saved": _cores_saved(model, after, predicted) if predicted else 0.0,
    }
    return scored_proposal.model_copy(update=outlook)


def _cores_saved(model: TopologyModel, after: Layout, predicted: Traffic) -> float:
    now = arrivals(model.measured, model.running)
    planned = arrivals(predicted, locate(model.cluster, model.topology, after, pins=False))
    return cores_saved(model.topology, now, planned, model.settings.planning)


def _steering(proposal: Proposal, model: TopologyModel) -> dict[str, object]:
    """A layout that was chosen for steered acks needs them, however little they win today."""
    steering = model.steering(proposal.before)
    if not (steering and model.steered):
        return {"steering": steering}
    needed = proposal.moves and len(proposal.after) > 1
    steers = steering.gain_left >= WORTH_STEERING or (needed and not model.topology.steered)
    return {"steering": steering, "steers": steers, "needs_steering": needed}


def _as_planned(topology: Topology, layout: Layout, predicted: Traffic, places: Places) -> Topology:
    """The topology as it would be measured after the move, with the traffic inside its nodes."""
    assert topology.measurement
    tasks = np.array([executor.first_task for executor in topology.executors])
    sizes = {flow.stream: flow.tuple_bytes for flow in topology.measurement.flows}
    flows = tuple(
        StreamFlow(
            stream=rates.stream,
            senders=tasks[rates.senders].tolist(),
            receivers=tasks[rates.receivers].tolist(),
            rates=np.maximum(rates.rates, 0).tolist(),
            tuple_bytes=sizes[rates.stream],
        )
        for rates in (stream.inside_nodes(places) for stream in predicted.streams)
    )
    pinned = {(worker.slot, worker.executors): worker for worker in topology.workers}
    workers = tuple(pinned.get((worker.slot, worker.executors), worker) for worker in layout)
    planned = _with_flows(topology, flows, cpu=_by_executor(topology, predicted))
    return planned.model_copy(update={"workers": workers})


def _with_flows(topology: Topology, flows: tuple[StreamFlow, ...], **changes: object) -> Topology:
    old = topology.measurement
    new = old and old.model_copy(update={"flows": flows, **changes})
    return topology.model_copy(update={"measurement": new})


def _by_executor(topology: Topology, traffic: Traffic) -> dict[int, float]:
    tasks = (executor.first_task for executor in topology.executors)
    return dict(zip(tasks, traffic.cpu.tolist(), strict=True))
