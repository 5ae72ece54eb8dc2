"""Bottlenecks, sizes and survival, on topologies whose true figures are known."""

import shlex

import pytest

from hgp_storm.advising import advise, wording
from hgp_storm.model import Executor
from hgp_storm.model.saturation import Cause
from hgp_storm.model.topology import Scheduling
from hgp_storm.profiles.learning import summarise
from hgp_storm.settings import Settings
from tests.support.snapshots import Job, Stage, chain, node, nodes, snapshot

# So that a component's CPU is all that it takes.
SETTINGS = Settings().changed("planning", crossing_cpu_ns=1e-3)
ROOMY = nodes(4, cores=64)


def pipeline(grouping="shuffle", *, executors=4, secs=4e-4, skew=0.0, **fields):
    """1,000 tuples a second, so `work` is busy for 1000 × `secs` executors."""
    work = Stage("work", executors, {"source": grouping}, secs=secs, skew=skew)
    return Job("job", (Stage("source", 4, emits=1000), work), **fields)


def changed(cluster, **measured):
    (topology,) = cluster.topologies
    measurement = topology.measurement.model_copy(update=measured)
    return cluster.with_topology(topology.model_copy(update={"measurement": measurement}))


def with_spare_tasks(cluster, each):
    """`work` has the last tasks, so its last executor can take more without moving another's."""
    (topology,) = cluster.topologies
    *others, last = topology.executors
    count = sum(executor.component == "work" for executor in topology.executors)
    wide = Executor(**dict(last) | {"last_task": last.first_task + count * (each - 1)})
    return cluster.with_topology(topology.model_copy(update={"executors": (*others, wide)}))


def entry_for(cluster, traffic=1.0):
    (entry,) = advise(cluster, SETTINGS, traffic=traffic).topologies
    return entry


def work(entry):
    return next(each for each in entry.needs.components if each.name == "work")


def test_too_few_executors():
    entry = entry_for(snapshot(ROOMY, pipeline()))
    assert (entry.bottleneck, entry.cause) == ("work", Cause.EXECUTORS)
    assert entry.headroom == pytest.approx(10)
    assert entry.command is None


def test_a_bolt_that_blocks_is_full_without_using_cpu():
    cluster = snapshot(ROOMY, pipeline(secs=1e-6))
    entry = entry_for(changed(cluster, executing=dict.fromkeys(range(5, 9), 0.5)))
    assert (entry.bottleneck, entry.headroom) == ("work", pytest.approx(2))
    assert work(entry).cpu_request == 1


def test_a_hot_key_is_not_cured_by_executors():
    cluster = with_spare_tasks(snapshot(ROOMY, pipeline("fields", skew=3)), 8)
    hottest = 1 / sum(1 / rank**3 for rank in range(1, 5))
    entry = entry_for(cluster, traffic=5)
    assert (entry.cause, entry.headroom) == (Cause.HOT_KEY, pytest.approx(1 / (0.4 * hottest)))
    assert (work(entry).executors_needed, entry.command) == (None, None)
    assert "No number of executors of work will carry this traffic" in entry.notes[0]


@pytest.mark.parametrize("grouping", ["global", "all"])
def test_nor_is_a_stream_that_one_executor_gets_whole(grouping):
    entry = entry_for(snapshot(ROOMY, pipeline(grouping)), traffic=3)
    assert (entry.cause, entry.headroom) == (Cause.GROUPING, pytest.approx(2.5))
    assert work(entry).executors_needed is None


def test_a_full_node_counts_the_neighbours():
    job = Job("job", chain(6, 1, secs=1e-5), 1, hosts=("node0",))
    neighbour = Job("neighbour", chain(4, 1, secs=7e-5), 1, hosts=("node0",))
    (entry,) = advise(snapshot(nodes(), job, neighbour), SETTINGS, only="job").topologies
    assert (entry.cause, entry.limits[0].host) == (Cause.NODE, "node0")
    assert entry.headroom == pytest.approx((4 - 2.8) / (6 * (0.1 - 0.01)))


def test_full_ackers_take_a_redeploy():
    job = Job("job", chain(8, 4, rate=20_000, secs=1e-6), 1, acked=True)
    entry = entry_for(snapshot(ROOMY, job), traffic=4)
    assert (entry.cause, entry.headroom) == (Cause.ACKERS, pytest.approx(1 / 0.32))
    assert "topology.acker.executors: 2" in entry.notes[0]
    assert entry.command is None


def test_max_spout_pending_binds_by_littles_law():
    job = pipeline(acked=True, conf={"topology.max.spout.pending": 50})
    cluster = snapshot(ROOMY, job)
    health = cluster.topologies[0].measurement.health.model_copy(update={"latency_ms": 100})
    entry = entry_for(changed(cluster, health=health), traffic=4)
    assert (entry.cause, entry.headroom) == (Cause.MAX_SPOUT_PENDING, pytest.approx(2))
    assert shlex.split(entry.command)[3:] == ["-t", '{"topology.max.spout.pending": 125}']


@pytest.mark.parametrize(("grouping", "needed"), [("fields", 6), ("shuffle", 8)])
def test_the_command_counts_whole_tasks_and_keeps_a_shuffle_even(grouping, needed):
    entry = entry_for(with_spare_tasks(snapshot(ROOMY, pipeline(grouping)), 4), traffic=10)
    assert entry.command == f"storm rebalance job -e work={needed}"


def test_too_few_tasks_take_a_redeploy():
    entry = entry_for(snapshot(ROOMY, pipeline()), traffic=19)
    assert entry.command is None
    assert "work needs 10 executors, but has only 4 tasks" in entry.notes[0]


def test_a_bolt_that_has_fallen_behind_hides_the_load_of_those_after_it():
    stages = (*pipeline().stages, Stage("zink", 4, {"work": "shuffle"}, secs=3e-3))
    cluster = snapshot(ROOMY, Job("job", stages))
    health = cluster.topologies[0].measurement.health
    behind = {"saturated": ("work",), "executed": health.executed | {"work": 500}}
    before = entry_for(cluster).needs.components[-1]
    after = entry_for(changed(cluster, health=health.model_copy(update=behind)))
    assert (before.executors_needed, after.needs.components[-1].executors_needed) == (4, 8)


def test_nodes_and_workers_follow_the_cores():
    entry = entry_for(snapshot(nodes(4), pipeline(workers=2)), traffic=40)
    assert (entry.needs.cores, entry.needs.nodes) == (pytest.approx(16.4, rel=0.01), 6)
    assert entry.command == "storm rebalance job -n 6"
    assert "It needs 6 nodes, and the cluster has 4 in use." in entry.notes


def test_nothing_is_oversized_that_the_remembered_peak_needs():
    cluster = snapshot(ROOMY, pipeline())
    assert (work(entry_for(cluster)).oversized, work(entry_for(cluster)).cpu_request) == (True, 13)
    (topology,) = cluster.topologies
    (busy,) = snapshot(
        ROOMY, Job("job", (Stage("source", 4, emits=7000), pipeline().stages[1]))
    ).topologies
    remembering = topology.model_copy(update={"peak": summarise(busy, 0.0)})
    at_peak = work(entry_for(cluster.with_topology(remembering)))
    assert (at_peak.oversized, at_peak.cpu_request) == (False, 88)


@pytest.mark.parametrize(
    ("spare", "lacking"),
    [
        ({}, None),
        ({"ports": 1}, "slots"),
        ({"blacklisted": True}, "slots"),
        ({"memory_mb": 600}, "memory"),
        ({"cores": 0.3}, "CPU"),
    ],
)
def test_the_loss_of_a_node_needs_room_elsewhere(spare, lacking):
    machines = node("busy", "east"), node("spare", "west", **spare)
    advice = advise(snapshot(machines, pipeline(hosts=("busy", "busy"))), SETTINGS)
    expected = [("busy", lacking), ("east", lacking)] if lacking else []
    assert [(loss.name, loss.lacking) for loss in advice.fatal_losses] == expected
    assert advice.survives_node_loss == advice.survives_rack_loss == (not lacking)


def test_survival_is_judged_at_the_traffic_asked_about():
    cluster = snapshot(nodes(4), pipeline())
    advice = advise(cluster, SETTINGS, traffic=19)
    assert advise(cluster, SETTINGS).survives_rack_loss
    assert (advice.survives_node_loss, advice.survives_rack_loss) == (True, True)
    advice = advise(cluster, SETTINGS, traffic=25)
    assert {loss.lacking for loss in advice.fatal_losses} == {"CPU"}


def test_a_cluster_of_one_rack_is_not_said_to_lack_slots():
    advice = advise(snapshot(nodes(4, racks=1), pipeline()), SETTINGS)
    assert not advice.survives_rack_loss
    assert [*wording.on_survival(advice)] == [
        "The cluster survives the loss of any one node.",
        "No other rack could take the workers of the rack rack0.",
    ]


def test_a_node_that_declares_no_cores_is_not_full():
    entry = entry_for(snapshot(nodes(4, cores=0), pipeline()))
    assert (entry.cause, entry.headroom) == (Cause.EXECUTORS, pytest.approx(10))


def test_a_topology_without_traffic_is_not_sized():
    entry = entry_for(snapshot(ROOMY, Job("job", chain(rate=0))))
    assert (entry.needs, entry.notes) == (None, ("It cannot be sized: no tuples flow.",))


@pytest.mark.parametrize(
    ("grouping", "skew", "busiest"),
    [("global", 0, 0.4), ("all", 0, 0.4), ("fields", 1, 0.4 / (1 + 1 / 2 + 1 / 3 + 1 / 4))],
)
def test_the_cpu_request_does_for_the_busiest_executor(grouping, skew, busiest):
    entry = entry_for(snapshot(ROOMY, pipeline(grouping, skew=skew)))
    assert work(entry).cpu_request == pytest.approx(100 * busiest / 0.8, abs=1)


def test_the_command_asks_for_no_more_workers_than_executors():
    entry = entry_for(snapshot(nodes(4), pipeline()), traffic=1000)
    assert entry.command == "storm rebalance job -n 8"


def test_resource_aware_is_given_no_number_of_workers():
    cluster = snapshot(nodes(4), pipeline(workers=2))
    update = {"scheduling": Scheduling(resource_aware_workers=2)}
    entry = entry_for(cluster.with_topology(cluster.topologies[0].model_copy(update=update)), 40)
    assert entry.command is None
    assert "ResourceAware chooses its workers by their requests, so raise those." in entry.notes


@pytest.mark.parametrize(
    ("traffic", "said"),
    [(1, "They are enough for the measured traffic."), (9, "Give work more executors.")],
)
def test_more_executors_are_advised_only_where_the_traffic_needs_them(traffic, said):
    entry = entry_for(snapshot(ROOMY, pipeline()), traffic)
    assert next(wording.findings(entry, traffic)) == said


@pytest.mark.filterwarnings("error")
def test_the_least_traffic_needs_one_executor():
    assert work(entry_for(snapshot(ROOMY, pipeline("fields")), 1e-320)).executors_needed == 1


def test_figures_that_cannot_be_true_overflow_nothing():
    cluster = snapshot(ROOMY, pipeline(acked=True, conf={"topology.max.spout.pending": 10**400}))
    health = cluster.topologies[0].measurement.health
    usual, endless = (health.model_copy(update={"latency_ms": ms}) for ms in (100, 1e308))
    assert entry_for(changed(cluster, health=usual)).cause is Cause.EXECUTORS
    for measured in ({"health": endless}, {"executing": {9: 1e308, 10: 1e308}}):
        assert "too large to be true" in entry_for(changed(cluster, **measured)).unmeasured_because
