import random
from dataclasses import replace

import numpy as np
import pytest

from hgp_storm.model import Topology, Worker
from hgp_storm.model.conf import BATCH_SIZE, WIDEN_ABOVE
from hgp_storm.planning import score
from hgp_storm.planning.cluster import Cluster
from hgp_storm.planning.scoring import cost_of
from hgp_storm.planning.topology_model import TopologyModel
from hgp_storm.settings import Settings
from tests.support.plans import true_cost
from tests.support.snapshots import Job, Stage, chain, node, nodes, random_job, running, snapshot

SETTINGS = Settings()
MACHINES = (*nodes(4, cores=64), node("node4", "rack1", storm_rack="rack0", cores=64))


def case_of(cluster):
    return TopologyModel(Cluster(cluster), cluster.topologies[0], SETTINGS)


def shuffled_layout(topology, rng, workers):
    tasks = [executor.first_task for executor in topology.executors]
    rng.shuffle(tasks)
    return tuple(
        Worker(supervisor=rng.choice(MACHINES).host, port=k, executors=sorted(tasks[k::workers]))
        for k in range(workers)
    )


@pytest.mark.parametrize("load_aware", [True, False])
@pytest.mark.parametrize("seed", range(15))
def test_the_prediction_for_another_layout_is_what_would_be_measured_there(seed, load_aware):
    rng = random.Random(seed)
    job = random_job("job", 30, rng, workers=6, cores=0.01)
    job = replace(job, conf={"topology.disable.loadaware.messaging": not load_aware})
    model = case_of(snapshot(MACHINES, job))
    layout = shuffled_layout(model.topology, rng, 6)
    predicted, places = model.predict(layout)
    real = running(job, layout, MACHINES)
    assert cost_of(predicted, places, SETTINGS.costs) == pytest.approx(true_cost(real, MACHINES))
    assert predicted.cpu == pytest.approx(
        [real.measurement.cpu[e.first_task] for e in real.executors]
    )


def one_to_two(grouping, secs):
    """A spout that shares its worker with one of its two receivers."""
    stages = (Stage("a", 1, emits=1000), Stage("b", 2, {"a": grouping}, secs=secs))
    job = Job("job", stages, 2, hosts=("node0",) * 2, groups=((1,), (2, 3)))
    near = [Worker(supervisor="node0", port=k, executors=g) for k, g in enumerate([(1, 2), (3,)])]
    return snapshot(MACHINES, job), tuple(near)


@pytest.mark.parametrize(
    ("grouping", "loads"), [("shuffle", [1.0, 0.6]), ("local_or_shuffle", [1.6, 0.0])]
)
def test_only_a_shuffle_spills_over_from_a_full_receiver_in_its_own_worker(grouping, loads):
    cluster, near = one_to_two(grouping, secs=1.6e-3)
    assert case_of(cluster).predict(near)[0].cpu[1:] == pytest.approx(loads)


def test_local_or_shuffle_spills_where_it_has_no_receiver_in_its_worker():
    cluster, _ = one_to_two("local_or_shuffle", secs=1.6e-3)
    apart = [
        Worker(supervisor=host, port=task, executors=(task,))
        for task, host in enumerate(["node0", "node0", "node1"], 1)
    ]
    assert case_of(cluster).predict(apart)[0].cpu[1:] == pytest.approx([1.0, 0.6])


@pytest.mark.parametrize(
    ("grouping", "tasks", "bound", "staying"),
    [
        ("shuffle", 4, 0.8, 1.0),
        ("shuffle", 5, 0.8, 0.25),
        ("shuffle", 5, 0.9, 1.0),
        ("local_or_shuffle", 5, 0.8, 1.0),
    ],
)
def test_a_shuffle_to_executors_of_many_tasks_goes_to_them_all(grouping, tasks, bound, staying):
    job = Job("job", chain(2, 4, grouping=grouping), conf={WIDEN_ABOVE: bound})
    topology = snapshot(MACHINES, job).topologies[0]
    executors = [
        e.model_copy(update={"last_task": e.first_task + tasks - 1}) for e in topology.executors
    ]
    topology = topology.model_copy(update={"executors": executors})
    model = TopologyModel(Cluster(snapshot(MACHINES)), topology, SETTINGS)
    (stream,) = model.modelled.streams
    assert stream.crossing(model.running)[-1] / stream.total == pytest.approx(staying)


def test_tuples_that_wait_for_a_full_batch_weigh_more():
    def cost(size):
        job = Job("job", chain(2, 1, rate=1000), 2, conf={BATCH_SIZE: size})
        cluster = snapshot(nodes(2), job)
        return score(cluster, cluster.topologies[0], SETTINGS).cost

    # Half of 400 tuples take 200 ms to arrive.
    assert (cost(1), cost(401)) == (100 * 1000, pytest.approx(3 * 100 * 1000))


def test_a_receiver_that_was_seen_to_spill_is_full_though_it_uses_no_cpu():
    cluster, near = one_to_two("shuffle", secs=1e-6)
    waiting = cluster.topologies[0].model_copy(update={"workers": near})
    model = case_of(cluster.model_copy(update={"topologies": (waiting,)}))
    assert model.modelled.streams[0].received(3)[1:] == pytest.approx([500, 500])


def test_shuffles_in_a_cycle_keep_their_totals():
    cluster = snapshot(MACHINES, Job("job", chain(3, 2, rate=100), 3))
    topology = cluster.topologies[0]
    last = topology.measurement.flows[-1]
    stream = last.stream.model_copy(update={"source": "s2", "target": "s1"})
    back = last.model_copy(
        update={"stream": stream, "senders": last.receivers, "receivers": last.senders}
    )
    flows = (*topology.measurement.flows, back)
    looped = topology.model_copy(
        update={"measurement": topology.measurement.model_copy(update={"flows": flows})}
    )
    model = case_of(cluster.model_copy(update={"topologies": (looped,)}))
    predicted, _ = model.predict(shuffled_layout(looped, random.Random(0), 3))
    assert [rates.total for rates in predicted.streams] == pytest.approx([100] * 3)


def test_a_tuple_counts_once_at_the_highest_level_that_it_crosses():
    job = Job("job", chain(7, 1, rate=10, grouping="fields"))
    layout = (
        Worker(supervisor="node0", port=1, executors=(1, 2, 3), socket=0, cores=(0, 0, 1)),
        Worker(supervisor="node0", port=2, executors=(4,), socket=0, cores=(1,)),
        Worker(supervisor="node0", port=3, executors=(5,), socket=1, cores=(2,)),
        Worker(supervisor="node1", port=1, executors=(6,)),
        Worker(supervisor="node2", port=1, executors=(7,)),
    )
    cluster = snapshot(nodes(4, sockets=2))
    scored = score(cluster, running(job, layout, cluster.nodes), SETTINGS)
    assert scored.data_by_level == dict.fromkeys(["rack", "node", "socket", "worker", "core"], 10)
    assert (scored.data_total, scored.leaving_share) == (60, 4 / 6)
    assert scored.cost == sum(stream.cost for stream in scored.streams) == 1960
    assert [link.workers for link in scored.links] == [(0, 1), (1, 2), (2, 3), (3, 4)]


def test_acks_are_reported_apart_and_large_tuples_weigh_more():
    cluster = snapshot(nodes(2), Job("job", chain(2, 1, rate=100), 2, acked=True))
    topology = cluster.topologies[0]
    plain = score(cluster, topology, SETTINGS)
    assert (plain.data_total, plain.acks_total) == (100, 300)
    assert plain.cost == pytest.approx(100 * (100 + 0.7 * 150))

    flows = [flow.model_copy(update={"tuple_bytes": 1536}) for flow in topology.measurement.flows]
    measurement = topology.measurement.model_copy(update={"flows": flows})
    heavy = score(cluster, topology.model_copy(update={"measurement": measurement}), SETTINGS)
    assert heavy.cost == pytest.approx(100 * (300 + 0.7 * 150))


@pytest.mark.parametrize("renamed", [lambda task: task, lambda task: 2**40 - task])
def test_a_score_depends_neither_on_task_numbers_nor_on_how_many_pairs_are_read_at_once(
    renamed, monkeypatch
):
    cluster = snapshot(MACHINES, random_job("job", 30, random.Random(1), workers=6))
    expected = score(cluster, cluster.topologies[0], SETTINGS)
    topology = cluster.topologies[0].model_dump()
    for executor in topology["executors"]:
        executor["first_task"] = executor["last_task"] = renamed(executor["first_task"])
    measured = topology["measurement"]
    measured["cpu"] = {renamed(task): cores for task, cores in measured["cpu"].items()}
    for record in (*topology["workers"], *measured["flows"]):
        for key in record.keys() & {"executors", "senders", "receivers"}:
            record[key] = tuple(map(renamed, record[key]))
    monkeypatch.setattr("hgp_storm.planning.traffic._PAIRS_AT_ONCE", 7)
    found = score(cluster, Topology.model_validate(topology), SETTINGS)
    assert found.cost == pytest.approx(true_cost(cluster.topologies[0], MACHINES))
    assert {link.workers: link.rate for link in found.links} == pytest.approx(
        {link.workers: link.rate for link in expected.links}
    )


@pytest.mark.parametrize(("grouping", "fixed_streams"), [("fields", 0), ("same_key", 1)])
def test_the_noise_of_estimated_counts_is_not_taken_for_a_pattern(grouping, fixed_streams):
    stages = Stage("in", 10, emits=25_000), Stage("out", 100, {"in": grouping})
    cluster = snapshot(MACHINES, Job("job", stages))
    (topology,) = cluster.topologies
    (flow,) = topology.measurement.flows
    step_per_sec = 64 / topology.measurement.seconds
    seen = np.random.default_rng(0).poisson(np.array(flow.rates) / step_per_sec)
    estimated = flow.model_copy(update={"rates": tuple(seen * step_per_sec)})
    measurement = topology.measurement.model_copy(update={"flows": (estimated,)})
    noisy = topology.model_copy(update={"measurement": measurement})
    assert len(TopologyModel(Cluster(cluster), noisy, SETTINGS).routing.fixed) == fixed_streams
