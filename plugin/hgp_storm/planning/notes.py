"""What a plan tells the owner beside the layout."""

from collections import Counter
from collections.abc import Iterator

from hgp_storm.model import Layout, missing_from
from hgp_storm.model.conf import BATCH_SIZE, FIXED_HEAP, MAX_WORKERS_PER_NODE, MIN_RACKS
from hgp_storm.model.plan import Exposure
from hgp_storm.planning.cluster import Cluster
from hgp_storm.planning.limits import NODE_SHARE, share_of_a_node
from hgp_storm.planning.search_space import SearchSpace
from hgp_storm.planning.topology_model import TopologyModel
from hgp_storm.planning.traffic import batch_waits_ms


def exposure(cluster: Cluster, layout: Layout) -> Exposure | None:
    if not layout:
        return None
    nodes = [cluster.nodes[cluster.number[worker.supervisor]] for worker in layout]
    hosts, racks = Counter(node.host for node in nodes), Counter(node.rack for node in nodes)
    return Exposure(node=max(hosts.values()) / len(nodes), rack=max(racks.values()) / len(nodes))


def own_limits(space: SearchSpace) -> Iterator[str]:
    """What the topology's own configuration rules out, beginning with frozen workers."""
    constraints = space.constraints
    if count := len(space.frozen):
        reasons = "; ".join(f"{name} {why}" for name, why in sorted(constraints.frozen.items()))
        yield f"{count} of {len(space.worker_supervisors)} workers must not restart: {reasons}."
    fixed_mb, cap_mb = constraints.fixed_heap_mb, constraints.max_heap_mb
    if fixed_mb <= cap_mb < space.heap_mb.sum():
        yield (
            f"Its workers have a fixed heap of {fixed_mb:g} MB, so none gets executors that "
            f"request more than {cap_mb:g} MB. {FIXED_HEAP} overrides that."
        )


def caveats(space: SearchSpace, after: Layout) -> Iterator[str]:
    topology, balanced = space.model.topology, space.options.mode == "balanced"
    in_use = {worker.slot for worker in topology.workers}
    if reused := sum(worker.slot in in_use for worker in missing_from(topology.workers, after)):
        fixed = space.constraints.spread.fixed_ports
        cause = "To free a fixed port in time" if fixed else "For want of free ports"
        yield (
            f"{cause}, {reused} of the new workers must reuse a port of the "
            "topology, so the pause lasts longer."
        )
    if len(after) != min(topology.wanted_workers, len(topology.executors)) and balanced:
        yield f"Its owner asked for {topology.wanted_workers} workers, and it has {len(after)}."
    yield from _on_spread(space, after)
    yield from _on_traffic(space.model, after)


def _on_spread(space: SearchSpace, after: Layout) -> Iterator[str]:
    cluster, share = space.model.cluster, space.model.settings.planning.max_node_share
    started = missing_from(space.model.topology.workers, after)
    host, count = Counter(map(cluster.host_of, after)).most_common(1)[0]
    gathered = f"{count} of its {len(after)} workers"
    if space.options.mode == "pack":
        if count == len(after) or count > share * len(after):
            lost = "all of it" if count == len(after) else gathered
            yield f"Pack does not keep it spread: the loss of {host} would stop {lost}."
    elif count > share_of_a_node(len(after), share):
        if host in map(cluster.host_of, started):
            reason = f"Too few nodes have room, so {NODE_SHARE.name} gives way"
            yield f"{reason}: {host} gets {gathered}."
        elif count > space.most_on_a_node:
            yield f"{host} runs {gathered}, over {NODE_SHARE.name}. That alone restarts none."
    spread = space.constraints.spread
    racks = len({cluster.rack[cluster.number[worker.supervisor]] for worker in after})
    if count > (spread.max_workers_per_node or count):
        yield f"{host} runs {gathered}, over {MAX_WORKERS_PER_NODE}. That alone restarts none."
    least = spread.min_racks
    if racks < least:
        yield f"Its workers span {racks} of the {least} racks that {MIN_RACKS} asks for."


def _on_traffic(model: TopologyModel, after: Layout) -> Iterator[str]:
    measurement = model.topology.measurement
    assert measurement
    data = [flow for flow in measurement.flows if not flow.stream.carries_acks]
    if measurement.source == "estimate":
        yield "The traffic is estimated from Storm's statistics, since the topology has no hook."
    if model.cost and not any(flow.tuple_bytes for flow in data):
        yield (
            "The plan weighed tuples but not bytes. Their sizes need the hook, and "
            "topology.serialized.message.size.metrics: true."
        )
    if waits := batch_waits_ms(model.topology):
        traffic, places = model.predict(after)
        reached = {s.stream.target for s in traffic.streams if s.crossing(places)[:-1].any()}
        if slowest := max(sorted(reached & waits.keys()), key=lambda c: waits[c], default=None):
            yield (
                f"Tuples that reach {slowest} from another worker wait {waits[slowest]:,.0f} ms or "
                f"more for a full batch. A lower {BATCH_SIZE} shortens that."
            )
