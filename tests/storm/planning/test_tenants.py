"""Plans under a fallback that books requests or isolates hosts, and under caps on CPU."""

from collections import Counter
from dataclasses import replace

import pytest

from hgp_storm.model import Supervisor
from hgp_storm.model.conf import CPU_CAP, FIXED_HEAP, MAX_HEAP, with_implied_keys
from hgp_storm.model.topology import CPU_REQUEST, Scheduling
from hgp_storm.observing.conf import as_launched
from hgp_storm.planning import make_plan, objections
from hgp_storm.planning.first_layout import first_layout
from hgp_storm.settings import Settings
from tests.storm.planning.test_evacuation import drain
from tests.support.snapshots import Job, Stage, chain, node, running, snapshot

GPU = "gpu.count"
GATHER = Settings(planning={"max_node_share": 1})
PAIRS = Job("pairs", chain(2, 2, grouping="fields"), 2, hosts=("node0", "node1"))
PLUGIN, ENABLED = "storm.resource.isolation.plugin", "storm.resource.isolation.plugin.enable"
DOCKER = {PLUGIN: "org.apache.storm.container.docker.DockerManager", ENABLED: True}
CGROUPS = {PLUGIN: "org.apache.storm.container.cgroup.CgroupManager", ENABLED: True}


def declaring(*resources):
    """node0, node1, ... with these resources."""

    def one(host, declared):
        supervisor = Supervisor(id=host, ports=range(6700, 6708), memory_mb=1e4, resources=declared)
        return node(host, cores=16, supervisors=(supervisor,))

    return tuple(one(f"node{number}", each) for number, each in enumerate(resources))


def cpu(*percents):
    return declaring(*({CPU_REQUEST: percent} for percent in percents))


def requesting(cluster, percent, *, resource_aware=True, gpu=None, **fields):
    """Each executor asks for that much CPU, and those of the component `gpu` for one GPU."""

    def one(topology):
        requests = {
            each.name: {CPU_REQUEST: percent} | ({GPU: 1} if each.name == gpu else {})
            for each in topology.components
        }
        workers = len(topology.workers) if resource_aware else None
        scheduling = Scheduling(requests=requests, resource_aware_workers=workers, **fields)
        return topology.model_copy(update={"scheduling": scheduling})

    return cluster.model_copy(update={"topologies": tuple(map(one, cluster.topologies))})


def planned(cluster, settings=GATHER):
    return make_plan(cluster, settings).proposals[0]


def executors_by_host(*layouts):
    return Counter(w.supervisor for layout in layouts for w in layout for _ in w.executors)


def test_cpu_requests_bind_only_under_resource_aware():
    cluster = snapshot(cpu(399, 399), PAIRS)
    gathered = planned(requesting(cluster, 100, resource_aware=False)).after
    assert len(executors_by_host(gathered)) == 1

    booked = requesting(cluster, 100)
    assert len(executors_by_host(planned(booked).after)) == 2
    (objection,) = objections(booked, booked.topologies[0], gathered, GATHER)
    assert objection.endswith("would need 400 of cpu.pcore.percent, but has 399")


def test_two_plans_do_not_book_the_same_cpu():
    cluster = requesting(snapshot(cpu(600, 400), PAIRS, replace(PAIRS, name="other")), 100)
    proposals = make_plan(cluster, GATHER).proposals
    assert sorted(len(executors_by_host(each.after)) for each in proposals) == [1, 2]
    assert executors_by_host(*(each.after for each in proposals))["node0"] == 6


@pytest.mark.parametrize(("percent", "hosts"), [(199, 2), (220, 1)])
def test_each_worker_books_the_least_cpu_that_nimbus_sets(percent, hosts):
    cluster = requesting(snapshot(cpu(percent, percent), PAIRS), 10, least_worker_cpu_percent=100)
    assert len(executors_by_host(planned(cluster).after)) == hosts


def test_a_drain_finds_the_node_with_a_gpu_or_says_that_there_is_none():
    plain, equipped = {CPU_REQUEST: 400}, {CPU_REQUEST: 400, GPU: 1}
    machines = declaring(equipped, equipped, *[plain] * 12, equipped)
    (proposal,), _ = drain(requesting(snapshot(machines, PAIRS), 10, gpu="s1"), "node0")
    assert [worker.supervisor for worker in proposal.started] == ["node14"]

    proposals, (obstacle,) = drain(
        requesting(snapshot(machines[:-1], PAIRS), 10, gpu="s1"), "node0"
    )
    assert (proposals, obstacle.cause) == ([], "the other hosts have no room for it")


def test_resource_aware_sets_the_number_of_workers_and_their_heap():
    job = Job("job", chain(6, 2), 3, conf={MAX_HEAP: 768})
    cluster = requesting(snapshot(cpu(400, 400, 400), job), 10)
    packed = planned(cluster, Settings(planning={"mode": "pack"}))
    assert [len(worker.executors) for worker in packed.after] == [6, 6]

    blank = {"workers": (), "measurement": None, "requested_workers": 1}
    new = cluster.topologies[0].model_copy(update=blank)
    first = first_layout(cluster.with_topology(new), new, None, (), Settings()).layout
    assert len(first) == 3 and max(len(worker.executors) for worker in first) <= 6


def test_what_the_fallback_keeps_for_itself_is_declined_with_its_reason():
    cluster, reason = snapshot(cpu(400, 400), PAIRS), "it has hosts of its own"
    declined = requesting(cluster, 10, resource_aware=False, declined=reason)
    assert planned(declined).declined == reason
    assert objections(declined, declined.topologies[0], planned(cluster).after, GATHER) == [reason]
    assert [each.cause for each in drain(declined, "node0").obstacles] == [reason]


def test_a_reserved_host_gets_no_worker():
    machines = (*cpu(400, 400), node("kept", reserved=True), node("open", "far", cores=1))
    (proposal,), _ = drain(snapshot(machines, PAIRS), "node0", "node1")
    assert set(executors_by_host(proposal.after)) == {"open"}


# Four idle executors, and four of 0.2 cores that talk only to each other.
UNEVEN = Job(
    "uneven",
    (
        Stage("source", 2, emits=10_000, secs=4e-5),
        Stage("sink", 2, {"source": "fields"}, secs=4e-5),
        Stage("idle", 4, emits=1),
    ),
    workers=2,
)
LOOSE = Settings(planning={"max_node_share": 1, "imbalance": 5, "least_load": 0})


def fullest(job, layout, machines, cap):
    """The highest share of its cap that a worker uses."""
    used = running(job, layout, machines).measurement.cpu
    return max(sum(used[task] for task in w.executors) / cap(len(w.executors)) for w in layout)


@pytest.mark.parametrize(
    ("given", "cap"), [(True, lambda count: 0.17 * count), (90, lambda _: 0.9)]
)
def test_a_worker_stays_under_the_ceiling_of_its_cpu_cap(given, cap):
    machines = cpu(400, 400)
    job = replace(UNEVEN, conf={MAX_HEAP: 640})

    def after(conf):
        cluster = snapshot(machines, replace(job, conf=job.conf | conf))
        return planned(requesting(cluster, 17, resource_aware=False), LOOSE)

    free, capped = after({}), after({CPU_CAP: given})
    assert fullest(job, free.after, machines, cap) > 0.85
    assert capped.moves and fullest(job, capped.after, machines, cap) <= 0.8


def test_a_cap_that_cannot_be_read_declines_the_topology():
    job = replace(PAIRS, conf={CPU_CAP: "half"})
    assert CPU_CAP in planned(snapshot(cpu(400, 400), job)).declined


@pytest.mark.parametrize(
    ("supervisors", "limits"),
    [
        ([], {FIXED_HEAP: 1024, CPU_CAP: True}),
        ([{"worker.childopts": ["-Xmx%HEAP-MEM%m"]}], {}),
        ([{"worker.childopts": ["-Xmx2g"]}, {"worker.childopts": ["-Xmx3g"]}], {FIXED_HEAP: 2048}),
        ([CGROUPS | {"storm.worker.cgroup.cpu.limit": 150}], {CPU_CAP: 150}),
        ([DOCKER | {"storm.worker.cgroup.cpu.limit": 150}, {}], {CPU_CAP: True}),
        ([DOCKER | {ENABLED: False}], {}),
    ],
)
def test_the_supervisors_set_a_workers_limits_unless_its_owner_does(supervisors, limits):
    from_nimbus = with_implied_keys(DOCKER | {"worker.childopts": "-Xmx1g"}, {})
    found = as_launched(from_nimbus, (), supervisors)
    assert {key: found[key] for key in (FIXED_HEAP, CPU_CAP) if key in found} == limits
    assert as_launched(from_nimbus, {FIXED_HEAP}, supervisors)[FIXED_HEAP] == 1024
