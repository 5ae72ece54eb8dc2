"""One topology in the view: its shape, its streams, and its present and proposed layouts."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from hgp_monitoring.findings.effects import gain_of
from hgp_monitoring.loads import measured_cpu, total_load
from hgp_storm.model import (
    LEVELS,
    Layout,
    LayoutScore,
    Level,
    Node,
    Proposal,
    Stream,
    Topology,
    Worker,
    WorkerTraffic,
    is_system,
)
from hgp_storm.model.saturation import Saturation

Json = dict[str, Any]
Cpu = Mapping[int, float] | None


def topology_summary(topology: Topology, proposal: Proposal) -> Json:
    """For the list of topologies, and for the search."""
    changes = proposal.planned and (_has_new_layout(proposal) or proposal.steers)
    return {
        "name": topology.name,
        "executors": len(topology.executors),
        "workers": len(topology.workers),
        "components": [c.name for c in topology.components if not is_system(c.name)],
        "cost": proposal.now and proposal.now.cost,
        "planned_cost": proposal.planned.cost if proposal.planned and changes else None,
        "cores_saved": proposal.cores_saved if changes else None,
        "headroom": proposal.saturation_now and proposal.saturation_now.headroom,
    }


def topology_view(topology: Topology, proposal: Proposal, nodes: Mapping[str, Node]) -> Json:
    cpu = measured_cpu(topology)
    now = _layout(proposal.before, proposal.stopped, proposal.now, cpu, nodes)
    planned = None
    if _has_new_layout(proposal):
        planned_cpu = proposal.planned_cpu or cpu
        planned = _layout(proposal.after, proposal.started, proposal.planned, planned_cpu, nodes)
    return {
        **topology.model_dump(include={"id", "name", "status", "managed", "unmeasured_because"}),
        **proposal.model_dump(include={"lower_bound", "declined", "keyed_restarts", "notes"}),
        **proposal.model_dump(include={"cores_saved", "stays_because", "expected_pause_secs"}),
        **proposal.model_dump(include={"exposure_before", "exposure_after"}),
        "saturation_now": _saturation(proposal.saturation_now),
        "saturation_planned": _saturation(proposal.saturation_planned),
        "restores_spread": bool(proposal.benefit and proposal.benefit.restores_spread),
        "components": _components(topology, cpu),
        "executors": [
            {
                "first_task": executor.first_task,
                "last_task": executor.last_task,
                "component": executor.component,
                "load": total_load(cpu, [executor.first_task]),
            }
            for executor in topology.executors
        ],
        "measurement": _measurement(topology),
        "now": now,
        "planned": planned,
        "gain": gain_of(proposal),
        "steering": _steering(topology, proposal),
        "streams": _streams(proposal),
    }


def _has_new_layout(proposal: Proposal) -> bool:
    """A change of sockets or cores can gain something and restart nothing."""
    return proposal.moves or round(proposal.gain, 2) > 0


def _saturation(saturation: Saturation | None) -> Json | None:
    if saturation is None:
        return None
    words = {"sentence": saturation.sentence, "remedy": saturation.remedy}
    return saturation.model_dump(mode="json") | words


def _steering(topology: Topology, proposal: Proposal) -> Json | None:
    if (steering := proposal.steering) is None:
        return None
    return {
        "steered": topology.follows_shares,
        "gain_won": steering.gain_won if topology.steered else 0.0,
        "gain_left": steering.gain_left,
        "planned": proposal.steers,
        "barred": topology.steering_barred,
    }


def _components(topology: Topology, cpu: Cpu) -> list[Json]:
    """In the order of the data, Storm's own last. It must be steady, since it sets the colours."""
    members = defaultdict(list)
    for executor in topology.executors:
        members[executor.component].append(executor.first_task)
    spouts = topology.spouts
    depths = _depths(spouts, topology.streams)
    return [
        {
            "name": name,
            "kind": "spout" if name in spouts else "bolt",
            "executors": len(members[name]),
            "load": total_load(cpu, members[name]),
        }
        for name in sorted(members, key=lambda n: (n.startswith("__"), depths.get(n, 0), n))
    ]


def _depths(spouts: set[str], streams: tuple[Stream, ...]) -> dict[str, int]:
    """The fewest streams from a spout to each component that one reaches."""
    depths: dict[str, int] = {}
    reached, depth = spouts, 0
    while reached:
        depths |= dict.fromkeys(reached, depth)
        reached = {stream.target for stream in streams if stream.source in reached} - set(depths)
        depth += 1
    return depths


def _measurement(topology: Topology) -> Json | None:
    if (measurement := topology.measurement) is None:
        return None
    return {
        **measurement.model_dump(include={"source", "seconds", "sample_age_secs"}),
        **measurement.health.model_dump(include={"throughput", "latency_ms"}),
    }


def _layout(
    layout: Layout,
    restarting: Layout,
    score: LayoutScore | None,
    cpu: Cpu,
    nodes: Mapping[str, Node],
) -> Json:
    restarting_slots = {worker.slot for worker in restarting}
    workers = [
        {
            **worker.model_dump(include={"port", "executors", "cores"}),
            "socket": _socket(worker, nodes[worker.supervisor]),
            "node": nodes[worker.supervisor].host,
            "load": total_load(cpu, worker.executors),
            "restarts": worker.slot in restarting_slots,
        }
        for worker in layout
    ]
    return {
        "workers": workers,
        "flows": _flows(score.links, layout, nodes) if score else [],
        "node_flows": _flows(score.node_links, layout, nodes) if score else [],
        "cost": score.cost if score else None,
        "leaving_share": score.leaving_share if score else None,
        "overload": score.overload if score else None,
        "tuples": _crossings(score.data_by_level, score.data_total) if score else None,
        "acks": _crossings(score.acks_by_level, score.acks_total) if score else None,
    }


def _flows(
    links: tuple[WorkerTraffic, ...], layout: Layout, nodes: Mapping[str, Node]
) -> list[Json]:
    return [
        {
            "workers": link.workers,
            "rate": link.rate,
            "level": _level_between(layout[link.workers[0]], layout[link.workers[1]], nodes),
        }
        for link in links
    ]


def _level_between(one: Worker, other: Worker, nodes: Mapping[str, Node]) -> Level:
    here, there = nodes[one.supervisor], nodes[other.supervisor]
    if here.rack != there.rack:
        return "rack"
    if here.host != there.host:
        return "node"
    return "worker" if len({_socket(one, here), _socket(other, there)} - {None}) < 2 else "socket"


def _socket(worker: Worker, node: Node) -> int | None:
    """As the agent pins it, or else as Storm's NUMA zones do."""
    if worker.socket is not None:
        return worker.socket
    return next(s.numa_zone for s in node.supervisors if s.id == worker.supervisor)


def _crossings(by_level: Mapping[Level, float], total: float) -> dict[str, float]:
    leaving: dict[str, float] = {
        level: by_level.get(level, 0.0) for level in LEVELS if level != "core"
    }
    inside = total - sum(leaving.values())
    return {**leaving, "inside": inside if inside > 1e-9 * total else 0.0}


def _streams(proposal: Proposal) -> list[Json]:
    if proposal.now is None:
        return []
    planned = {s.stream: s.cost for s in proposal.planned.streams} if proposal.planned else {}
    return [
        {
            **score.stream.model_dump(),
            "carries_acks": score.stream.carries_acks,
            "rate": score.rate,
            "tuples": _crossings(score.rate_by_level, score.rate),
            "cost": score.cost,
            "planned_cost": planned.get(score.stream),
        }
        for score in sorted(proposal.now.streams, key=lambda score: (-score.cost, -score.rate))
    ]
