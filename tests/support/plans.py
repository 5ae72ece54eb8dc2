"""A judge of plans that shares no code with the planner, and a way to put one before it."""

from collections import Counter

from hgp_storm.model import by_slot
from hgp_storm.planning import make_plan, objections
from hgp_storm.settings import Settings
from tests.support.snapshots import running, snapshot

COSTS = {"rack": 100, "node": 50, "worker": 20}
ACK_WEIGHT = 0.7
CEILING = 0.8


def true_cost(topology, machines):
    """What the topology's measured traffic costs, down to the level of workers."""
    node_of = {s.id: node for node in machines for s in node.supervisors}
    place = {
        task: (node_of[w.supervisor].rack, node_of[w.supervisor].host, w.slot)
        for w in topology.workers
        for task in w.executors
    }
    cost = 0.0
    for flow in topology.measurement.flows:
        weight = ACK_WEIGHT if flow.stream.carries_acks else 1
        for sender, receiver, rate in zip(flow.senders, flow.receivers, flow.rates, strict=True):
            levels = zip(COSTS.values(), place[sender], place[receiver], strict=True)
            cost += weight * rate * next((price for price, a, b in levels if a != b), 0)
    return cost


def cpu_by_supervisor(topologies):
    load = Counter()
    for topology in topologies:
        for worker in topology.workers:
            load[worker.supervisor] += sum(topology.measurement.cpu[e] for e in worker.executors)
    return load


def memory_by_supervisor(topologies):
    held = Counter()
    for topology in topologies:
        needs = {e.first_task: e.heap_mb + e.offheap_mb for e in topology.executors}
        for worker in topology.workers:
            held[worker.supervisor] += sum(needs[task] for task in worker.executors)
    return held


def starved(topology):
    """By component, the executors that neither send nor get a data tuple."""
    flows = [flow for flow in topology.measurement.flows if not flow.stream.carries_acks]
    busy = {task for flow in flows for task in (*flow.senders, *flow.receivers)}
    return Counter(e.component for e in topology.executors if e.first_task not in busy)


def after_move(snapshot, job, layout):
    """The snapshot that would be taken once the job runs on the layout."""
    moved = running(job, layout, snapshot.nodes)
    topologies = tuple(moved if t.id == moved.id else t for t in snapshot.topologies)
    return snapshot.model_copy(update={"topologies": topologies})


def check_move(before, after, topology_id, *, cpu_slack=1e-6):
    """Assert what every move must keep to, given the snapshots on either side of it."""
    old, new = before.topology(topology_id), after.topology(topology_id)
    placed = sorted(task for worker in new.workers for task in worker.executors)
    assert placed == sorted(executor.first_task for executor in old.executors)
    assert all(worker.executors for worker in new.workers)
    assert len(new.workers) <= max(old.requested_workers, len(old.workers))
    slots = [worker.slot for topology in after.topologies for worker in topology.workers]
    assert len(slots) == len(set(slots)), "two workers share a slot"

    offered = {
        (supervisor.id, port)
        for node in before.nodes
        for supervisor in node.supervisors
        for port in supervisor.ports
        if not node.blacklisted
    }
    was, now = by_slot(old.workers), by_slot(new.workers)
    assert all(slot in offered for slot in now if now[slot] != was.get(slot))

    stateful = {c.name for c in old.components if c.memory_state}
    stateful |= set(old.conf.get("topology.hgp.immovable", ()))
    held = {e.first_task for e in old.executors if e.component in stateful}
    assert all(now.get(slot) == tasks for slot, tasks in was.items() if tasks & held)

    assert starved(new) <= starved(old)

    memory = memory_by_supervisor(before.topologies), memory_by_supervisor(after.topologies)
    cpu = cpu_by_supervisor(before.topologies), cpu_by_supervisor(after.topologies)
    for node in before.nodes:
        for supervisor in node.supervisors:
            name = supervisor.id
            assert memory[1][name] <= max(memory[0][name], supervisor.memory_mb)
            assert cpu[1][name] <= max(cpu[0][name], CEILING * node.cores) * (1 + cpu_slack)


def propose(machines, job, *others, deciding=None, **planning):
    """The first job's proposal, which has been checked against every rule."""
    cluster = snapshot(machines, job, *others)
    settings = Settings(planning=planning, deciding=deciding or {})
    proposal = make_plan(cluster, settings).proposals[0]
    if proposal.moves:
        assert objections(cluster, cluster.topologies[0], proposal.after, settings) == []
        if not job.conf.get("topology.hgp.state.may.be.lost"):
            check_move(cluster, after_move(cluster, job, proposal.after), proposal.topology_id)
    return proposal
