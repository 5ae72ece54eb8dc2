import random
from collections import Counter
from dataclasses import replace
from itertools import product
from unittest.mock import Mock

import pytest

import hgp_core
from hgp_core import InputError
from hgp_storm.model import Plan, SharedMemory, Supervisor, Worker, by_slot
from hgp_storm.planning import make_plan, objections, score, with_traffic, without_node
from hgp_storm.settings import Settings
from tests.support.plans import after_move, check_move, cpu_by_supervisor, propose, true_cost
from tests.support.snapshots import (
    Job,
    Stage,
    ad_pipeline,
    chain,
    many_tenants,
    node,
    nodes,
    random_job,
    running,
    snapshot,
    word_count,
)

CHAIN = Job("chain", chain())


def components(job, worker):
    return Counter(n for n, tasks in job.tasks.items() for t in tasks if t in worker.executors)


def remarks(proposal):
    """The notes, but for those that every move without acks, or without sizes, has."""
    return [note for note in proposal.notes if "not acked" not in note and "bytes" not in note]


def hosts(layout):
    return {worker.supervisor for worker in layout}


@pytest.mark.parametrize("acked", [False, True])
@pytest.mark.parametrize(("stages", "most_leaving"), [(chain(), 0.2), (ad_pipeline(), 0.111)])
def test_pipelines_are_folded_into_their_workers_in_one_move(stages, most_leaving, acked):
    job = Job("job", stages, acked=acked)
    proposal = propose(nodes(), job)
    assert len(proposal.after) == 4
    assert proposal.planned.leaving_share <= proposal.now.leaving_share / 2
    # With acks, a few more data tuples may leave so that many fewer acks do.
    assert acked or proposal.planned.leaving_share <= most_leaving + 1e-9

    moved = after_move(snapshot(nodes(), job), job, proposal.after)
    assert score(moved, moved.topologies[0], Settings()).cost == pytest.approx(
        proposal.planned.cost
    )
    assert make_plan(moved, Settings()).proposals[0].gain < 0.1


@pytest.mark.parametrize("engine", ["multilevel", "paper", "exact"])
def test_every_engine_plans(engine, monkeypatch):
    solve = Mock(wraps=hgp_core.solve)
    monkeypatch.setattr(hgp_core, "solve", solve)
    job = Job("job", chain(3, 2), 2, groups=((1, 2, 3), (4, 5, 6)))
    proposal = propose(nodes(2), job, engine=engine)
    assert proposal.moves and proposal.planned.cost == 0
    assert {call.kwargs["engine"] for call in solve.call_args_list} == {engine}


def test_the_exact_engine_declines_a_topology_past_its_size():
    assert "use another engine" in propose(nodes(), Job("j", chain(9, 3)), engine="exact").declined


def test_ackers_go_where_the_acking_is():
    stages = (Stage("in", 1, emits=100), Stage("fan", 1, {"in": "fields"}, emits=50))
    stages += (Stage("out", 1, {"fan": "fields"}), Stage("log", 2, {"in": "fields"}, secs=2e-3))
    job = Job("job", stages, 2, acked=True)
    busiest = next(w for w in propose(nodes(2), job).after if "out" in components(job, w))
    assert components(job, busiest)["__acker"] == 2


def test_a_chain_on_one_key_keeps_each_key_in_one_worker():
    groups = ((1, 6, 11), (2, 7, 12), (3, 8, 9), (4, 5, 10))
    job = Job("job", chain(3, 4, grouping="same_key"), groups=groups)
    assert propose(nodes(), job).planned.cost == 0


def test_workers_that_need_not_change_are_kept_and_the_others_get_new_ports():
    groups = ((1, 5, 9), (2, 6, 10), (3, 7, 12), (4, 8, 11))
    proposal = propose(nodes(), Job("job", chain(3, 4, grouping="same_key"), groups=groups))
    assert {worker.executors for worker in proposal.stopped} == set(groups[2:])
    assert not by_slot(proposal.started).keys() & by_slot(proposal.before).keys()
    assert proposal.keyed_restarts == ("s1", "s2")
    assert remarks(proposal) == []


def test_ports_are_reused_only_where_none_is_free_and_with_a_note():
    proposal = propose(nodes(ports=1), CHAIN)
    assert proposal.gain > 0.5
    assert any("reuse a port" in note and "lasts longer" in note for note in proposal.notes)
    roomier = propose(nodes(ports=2), CHAIN)
    assert not by_slot(roomier.started).keys() & by_slot(roomier.before).keys()


def test_an_even_heavy_topology_is_left_alone_but_told_of_fewer_workers():
    job = Job("job", word_count(rate=24_000), acked=True, hosts=("node0",) * 4)
    proposal = propose([node("node0", cores=16)], job, imbalance=0.1)
    assert proposal.after == proposal.before and proposal.benefit is None
    assert remarks(proposal) == ["On 1 worker (--mode pack) the cost would fall by 100%."]


@pytest.mark.parametrize("acked", [False, True])
@pytest.mark.parametrize("rate", [20, 400, 2_000])
def test_round_robin_is_left_alone_where_only_an_imbalance_would_beat_it(rate, acked):
    job = Job("job", word_count(rate=rate), acked=acked, hosts=("node0",) * 4)
    assert not propose(nodes(), job).moves


def test_pack_keeps_no_worker_just_to_save_its_restart():
    groups = ((1, 5, 9), (2, 6, 10), (3, 7, 12), (4, 8, 11))
    job = Job("job", chain(3, 4, grouping="same_key", rate=50), groups=groups)
    assert len(propose(nodes(), job, mode="pack").after) == 1


def test_a_fixed_heap_is_not_overfilled_and_the_plan_says_so():
    job = replace(CHAIN, conf={"topology.hgp.worker.heap.mb": 768})
    proposal = propose(nodes(), job, mode="pack")
    assert proposal.moves and max(len(worker.executors) for worker in proposal.after) == 6
    assert "fixed heap of 768 MB" in proposal.notes[0]


@pytest.mark.parametrize(("rate", "most"), [(100_000, 1.25), (10_000, 1.5)])
def test_balanced_workers_stay_within_the_imbalance(rate, most):
    job = Job("job", chain(6, 3, rate=rate), acked=True)
    proposal = propose(nodes(cores=16), job)
    cpu = running(job, proposal.after, nodes()).measurement.cpu
    loads = [sum(cpu[task] + 0.01 for task in worker.executors) for worker in proposal.after]
    assert proposal.gain > 0.4
    assert max(loads) <= most * sum(loads) / 4 + 1e-6
    assert min(loads) >= 0.5 * sum(loads) / 4 - 1e-6


def test_with_few_executors_a_light_worker_may_be_one_of_them_off_the_mean():
    stages = (
        Stage("lines", 2, emits=7000, secs=9e-6),
        Stage("split", 2, {"lines": "local_or_shuffle"}, emits=10, secs=3e-5),
        Stage("count", 2, {"split": "fields"}, secs=1.3e-6),
    )
    job = Job("job", stages, hosts=("node0",) * 4, groups=((1, 5), (2, 6), (3,), (4,)))
    proposal = propose([node("node0")], job)
    held = sorted(sorted(components(job, worker)) for worker in proposal.after)
    assert held == [["count", "split"], ["count", "split"], ["lines"], ["lines"]]
    assert proposal.planned.leaving_share == pytest.approx(6 / 11)
    assert propose([node("node0")], job, light_imbalance=0).gain < 0.1


@pytest.mark.parametrize("rate", [100, 10_000])
@pytest.mark.parametrize(("stages", "workers"), [(ad_pipeline, 4), (word_count, 2)])
def test_balanced_is_not_pack_in_disguise(stages, workers, rate):
    job = Job("job", stages(rate=rate), workers, hosts=("node0", "node2") * (workers // 2))
    proposal = propose(nodes(), job)
    cpu = running(job, proposal.after, nodes()).measurement.cpu
    assert proposal.moves and proposal.planned.leaving_share > 0.1
    assert all(cpu.values()), "an executor gets no tuples"


@pytest.mark.parametrize(
    ("machines", "job", "workers"),
    [
        (nodes(), CHAIN, 1),
        (nodes(), Job("job", chain(rate=60_000)), 2),
        (nodes(memory_mb=1024), CHAIN, 2),
        (nodes(cores=8, sockets=2), Job("job", chain(rate=60_000)), 2),
        (nodes(), replace(CHAIN, conf={"topology.worker.max.heap.size.mb": 512}), 3),
        (nodes(), replace(CHAIN, conf={"topology.worker.max.heap.size.mb": 768}), 1),
        (nodes(memory_mb=65536), Job("job", chain(heap_mb=1024)), 2),
    ],
    ids=["free", "cpu", "memory", "socket", "own heap cap", "default heap cap", "our heap cap"],
)
def test_pack_uses_as_few_workers_as_the_limits_allow(machines, job, workers):
    assert len(propose(machines, job, mode="pack").after) in {workers, workers + (workers == 3)}


def test_no_shuffle_without_a_spill_over_is_made_to_swamp_a_receiver():
    stages = (Stage("a", 1, emits=1000), Stage("b", 2, {"a": "local_or_shuffle"}, secs=1.2e-3))
    job = Job("job", stages, 2, hosts=("node0",) * 2, groups=((1,), (2, 3)))
    assert not propose(nodes(), job, imbalance=5).moves


def test_a_plan_within_the_cap_on_restarts_is_preferred_if_it_pays():
    job = Job("job", chain(3, 8, grouping="same_key"), 8)
    swapped = tuple((k + 1, k + 9, (k ^ 1) + 17) for k in range(8))
    job = replace(job, groups=swapped)
    assert len(propose(nodes(), job).stopped) == 8
    capped = propose(nodes(), job, deciding={"max_restarts": 4})
    assert len(capped.stopped) <= 4 and capped.gain >= 0.5
    assert "Restarting 8 workers would leave 0% of the cost" in capped.notes[0]
    assert len(remarks(capped)) == 1, "fewer workers are held against the best plan, not the capped"
    settings = Settings(deciding={"max_restarts": 4})
    (by_hand,) = make_plan(snapshot(nodes(), job), settings, capped=False).proposals
    assert len(by_hand.stopped) == 8


def test_a_hot_node_is_relieved_with_the_fewest_restarts():
    groups = ((1, 2), (3, 4), (5, 6))
    stages = chain(6, 1, secs=7e-5, grouping="fields")
    proposal = propose(nodes(), Job("job", stages, 3, hosts=("node0",) * 3, groups=groups))
    assert proposal.now.overload == proposal.benefit.relief == pytest.approx(1.0)
    assert (proposal.planned.overload, len(proposal.stopped)) == (0, 1)
    assert hosts(proposal.after) == {"node0", "node1"}
    assert proposal.gain < 0
    assert remarks(proposal) == []


def test_a_node_between_the_ceiling_and_its_margin_is_left_alone():
    stages = chain(6, 1, secs=5.8e-5, grouping="fields")
    job = Job("job", stages, 2, hosts=("node0",) * 2, groups=((1, 2, 3), (4, 5, 6)))
    proposal = propose(nodes(), job)
    assert proposal.now.overload > 0 and not proposal.moves


def test_blacklisted_and_unfavoured_nodes_get_no_new_worker():
    machines = [node("node0", blacklisted=True), node("node1"), node("node2", cores=64), node("n3")]
    job = replace(CHAIN, hosts=("node0", "node0", "node0", "node1"))
    shunning = replace(job, conf={"topology.scheduler.unfavored.nodes": ["NODE2"]})
    assert hosts(propose(machines, shunning).started) <= {"node1", "n3"}
    machines[1] = node("node1", ports=1)
    favouring = replace(job, conf={"topology.scheduler.favored.nodes": ["n3"]})
    assert hosts(propose(machines, favouring, max_node_share=1).started) == {"n3"}


def test_workers_gather_in_one_numa_zone():
    zones = [
        Supervisor(id=f"s-numa-{z}", ports=range(z * 8, z * 8 + 8), memory_mb=4096, numa_zone=z)
        for z in range(2)
    ]
    job = replace(CHAIN, hosts=("s-numa-0", "s-numa-0", "s-numa-1", "s-numa-1"))
    proposal = propose([node("big", cores=16, supervisors=zones)], job)
    assert proposal.now.cost_by_level["socket"] > 0
    assert proposal.planned.cost_by_level["socket"] == 0


def test_what_a_re_pin_could_win_restarts_nothing():
    job = Job("job", chain(2, 1), 2, hosts=("node0",) * 2)
    cluster = snapshot(nodes(1, sockets=2), job)
    apart = tuple(
        worker.model_copy(update={"socket": k, "cores": (2 * k,)})
        for k, worker in enumerate(cluster.topologies[0].workers)
    )
    (proposal,) = make_plan(after_move(cluster, job, apart), Settings()).proposals
    assert proposal.now.cost_by_level["socket"] > 0
    assert proposal.planned.cost_by_level["socket"] == 0
    assert not proposal.moves and proposal.benefit is None


def test_new_workers_get_sockets_and_cores_where_there_is_an_agent():
    plan = make_plan(snapshot(nodes(sockets=2), CHAIN), Settings())
    assert all(w.socket is not None and w.cores for w in plan.proposals[0].after)
    assert "core" in plan.enforced_levels
    assert "core" not in make_plan(snapshot(nodes()), Settings()).enforced_levels


WINDOWED = (*chain(), Stage("window", 1, {"s5": "fields"}, memory_state="windowed"))


@pytest.mark.parametrize(
    "job",
    [
        Job("job", WINDOWED),
        Job(
            "job",
            (*chain(), Stage("db", 1, {"s5": "fields"})),
            conf={"topology.hgp.immovable": ["db"]},
        ),
    ],
    ids=["state", "marked"],
)
def test_a_frozen_component_keeps_its_whole_worker_while_the_others_move(job):
    proposal = propose(nodes(), job)
    assert len(proposal.stopped) == 3
    assert "1 of 4 workers must not restart" in proposal.notes[0]


@pytest.mark.parametrize("allowed", [True, "true", ["window"], "window", "s1, window"])
def test_an_owner_may_allow_state_to_be_lost(allowed):
    job = Job("job", WINDOWED, conf={"topology.hgp.state.may.be.lost": allowed})
    assert len(propose(nodes(), job).stopped) == 4


@pytest.mark.parametrize(
    ("conf", "words"),
    [
        ({"topology.hgp.immovable": ["S1"]}, "did you mean 's1'"),
        ({"topology.hgp.immovable": {"s1": True}}, "list of names"),
        ({"topology.hgp.immovable": ["s0", "s1"]}, "4 of 4 workers"),
        ({"topology.hgp.worker.heap.mb": "1g"}, "a number above 0"),
        ({"topology.ras.constraints": "s1"}, "list or a mapping"),
        ({"topology.ras.constraints": [["s1"]]}, "two components"),
        ({"topology.ras.constraints": {"s1": {"maxNodeCoLocationCnt": "few"}}}, "1 or more"),
    ],
)
def test_a_topology_whose_wishes_cannot_be_met_is_declined_with_the_reason(conf, words):
    proposal = propose(nodes(), replace(CHAIN, conf=conf))
    assert words in proposal.declined
    assert not proposal.moves and proposal.now.cost > 0


@pytest.mark.parametrize("mode", ["balanced", "pack"])
@pytest.mark.parametrize(
    "constraints",
    [[["s1", "s2"], ["s1", "gone"]], {"s2": {"incompatibleComponents": "s1"}}],
    ids=["pairs", "rules"],
)
def test_incompatible_components_never_share_a_new_worker(constraints, mode):
    job = replace(CHAIN, conf={"topology.ras.constraints": constraints})
    proposal = propose(nodes(), job, mode=mode)
    assert proposal.gain > 0.5
    assert not any({"s1", "s2"} <= components(job, w).keys() for w in proposal.after)


@pytest.mark.parametrize(
    "conf",
    [
        {"topology.spread.components": ["s3"]},
        {"topology.ras.constraints": {"s3": {"maxNodeCoLocationCnt": "1"}}},
    ],
)
def test_a_spread_component_stays_spread(conf):
    job = replace(CHAIN, conf=conf)
    proposal = propose(nodes(), job, mode="pack")
    assert proposal.planned.cost == 0
    assert len(hosts(w for w in proposal.after if "s3" in components(job, w))) == 2


@pytest.mark.parametrize(("key", "workers"), [("executor", 6), ("component", 3)])
def test_one_per_worker_leaves_only_the_nodes_to_choose(key, workers):
    groups = ((1, 2), (3, 4), (5, 6)) if key == "component" else None
    conf = {f"topology.ras.one.{key}.per.worker": True}
    job = Job("job", chain(3, 2), workers, conf=conf, groups=groups)
    proposal = propose(nodes(), job, mode="pack")
    assert {w.executors for w in proposal.after} == {w.executors for w in proposal.before}
    assert len(hosts(proposal.after)) <= workers // 3


@pytest.mark.parametrize("mode", ["balanced", "pack"])
@pytest.mark.parametrize("seed", range(3))
def test_proposals_on_a_crowded_cluster_are_valid_alone_and_in_order(seed, mode):
    rng = random.Random(seed)
    jobs = [random_job(f"job{k}", rng.randint(8, 30), rng, cores=0.12) for k in range(6)]
    first = last = snapshot(nodes(6, ports=5, memory_mb=4096), *jobs)
    settings = Settings(planning={"mode": mode, "effort": 0.2})
    plan = make_plan(first, settings)
    assert sum(proposal.moves for proposal in plan.proposals) >= 3
    for job, proposal in zip(jobs, plan.proposals, strict=True):
        assert proposal.lower_bound <= min(proposal.now.cost, proposal.planned.cost)
        for cluster in (first, last):
            topology = cluster.topology(proposal.topology_id)
            assert objections(cluster, topology, proposal.after, settings) == []
            check_move(cluster, after_move(cluster, job, proposal.after), topology.id)
        last = after_move(last, job, proposal.after)


def test_managed_topologies_get_first_pick_of_the_slots():
    stranger = Job("stranger", chain(rate=20_000), managed=False)
    plan = make_plan(snapshot(nodes(ports=3), stranger, CHAIN), Settings())
    reuses = [any("reuse a port" in note for note in p.notes) for p in plan.proposals]
    assert reuses == [True, False]


def test_a_tenant_that_was_not_measured_still_takes_up_room():
    crowd = Job("crowd", chain(1, 32), 1, hosts=("node0",))
    job = Job("job", chain(4, 1), hosts=("node0",) * 3 + ("node1",))
    cluster = snapshot([node("node0"), node("node1", ports=1)], job, crowd)
    settings = Settings(planning={"max_node_share": 1})
    assert hosts(make_plan(cluster, settings).proposals[0].after) == {"node0"}
    silent = cluster.topologies[1].model_copy(update={"measurement": None})
    cluster = cluster.model_copy(update={"topologies": (cluster.topologies[0], silent)})
    ours, theirs = make_plan(cluster, settings).proposals
    assert hosts(ours.after) == {"node0", "node1"}
    assert theirs.declined and theirs.now is None


def test_an_absurd_topology_is_declined_and_the_others_are_planned():
    vast = Job("vast", chain(1, 10_001, secs=0, heap_mb=0), 1)
    cluster = snapshot(nodes(), CHAIN, vast, Job("flood", chain(rate=1e300, secs=0)))
    sound, *absurd = make_plan(cluster, Settings()).proposals
    assert sound.moves
    assert "10,000 executors" in absurd[0].declined and "too large" in absurd[1].declined


def test_a_plan_can_be_repeated_and_saved():
    cluster, settings = many_tenants(100, 4, topologies=3), Settings(planning={"effort": 0.1})
    plan = make_plan(cluster, settings)
    assert Plan.model_validate_json(plan.model_dump_json()) == plan == make_plan(cluster, settings)


@pytest.mark.parametrize(
    "job",
    [
        Job("idle", chain(rate=0), acked=True),
        Job("lonely", chain(1, 1)),
        Job("weightless", chain(2, 1, secs=0, heap_mb=0), 1),
    ],
)
@pytest.mark.parametrize("mode", ["balanced", "pack"])
def test_a_topology_with_nothing_to_win_is_left_alone(job, mode):
    proposal = propose(nodes(), job, mode=mode)
    assert not proposal.moves and proposal.declined is None


@pytest.mark.parametrize("grouping", ["fields", "same_key", "all"])
def test_no_balanced_layout_costs_less_than_the_lower_bound(grouping):
    stages = (Stage("a", 4, emits=4000, secs=7e-4), Stage("b", 4, {"a": "fields"}, secs=7e-4))
    job = Job("job", (*stages, Stage("c", 1, {"b": grouping})), 2, hosts=("node0",) * 2)
    machines = [node("node0", cores=16)]
    costs = []
    for sides in product(range(2), repeat=8):
        groups = [[t for t, side in enumerate((0, *sides), 1) if side == k] for k in range(2)]
        layout = [Worker(supervisor="node0", port=k, executors=g) for k, g in enumerate(groups)]
        topology = running(job, layout, machines)
        loads = [sum(topology.measurement.cpu[task] + 0.01 for task in g) for g in groups]
        if max(loads) <= 1.25 * sum(loads) / 2:
            costs.append(true_cost(topology, machines))
    proposal = propose(machines, job)
    assert 0 < proposal.lower_bound <= min(costs)
    assert proposal.planned.cost == pytest.approx(min(costs), rel=0.03)


def test_without_a_node_its_executors_are_placed_elsewhere():
    cluster = without_node(snapshot(nodes(), CHAIN), "Node1")
    (proposal,) = make_plan(cluster, Settings()).proposals
    assert objections(cluster, cluster.topologies[0], proposal.after, Settings()) == []
    assert len(proposal.after) == 4 and "node1" not in hosts(proposal.after)
    assert proposal.now is None and proposal.planned.cost > 0


def test_without_a_node_the_rest_may_be_overloaded_or_too_small():
    heavy = snapshot(nodes(2), Job("job", chain(rate=80_000)))
    (proposal,) = make_plan(without_node(heavy, "node0"), Settings()).proposals
    assert proposal.planned.overload == pytest.approx(4.8 - 3.2)
    for cluster in (snapshot(nodes(2, memory_mb=1024), CHAIN), snapshot(nodes(1), CHAIN)):
        (proposal,) = make_plan(without_node(cluster, "node0"), Settings()).proposals
        assert "no room" in proposal.declined


def test_more_traffic_scales_cost_and_load():
    cluster = snapshot(nodes(), CHAIN)
    doubled = with_traffic(cluster, 2)
    costs = [score(c, c.topologies[0], Settings()).cost for c in (cluster, doubled)]
    assert costs[1] == 2 * costs[0]
    assert cpu_by_supervisor(doubled.topologies).total() == pytest.approx(1.2)


def test_impossible_what_ifs_are_refused():
    cluster = snapshot(nodes(2), CHAIN)
    with pytest.raises(InputError, match="no node 'node7'; it has node0, node1"):
        without_node(cluster, "node7")
    for factor in (0, -1, float("nan"), float("inf"), 1e300):
        with pytest.raises(InputError, match="factor"):
            with_traffic(cluster, factor)


def with_topology(cluster, **changes):
    topologies = (cluster.topologies[0].model_copy(update=changes), *cluster.topologies[1:])
    return cluster.model_copy(update={"topologies": topologies})


@pytest.mark.parametrize(
    ("kind", "needed_mb"),
    [("worker_heap_mb", 2512), ("worker_offheap_mb", 2512), ("supervisor_offheap_mb", 1512)],
)
def test_shared_memory_counts_once_where_it_is_shared(kind, needed_mb):
    job = Job("job", chain(2, 2, grouping="fields"), 2, hosts=("node0", "node1"))
    regions = (SharedMemory(name="table", components=("s0", "s1"), **{kind: 1000}),)
    settings = Settings(planning={"max_node_share": 1})
    roomy, tight = (
        with_topology(snapshot(nodes(2, memory_mb=mb), job), shared_memory=regions)
        for mb in (needed_mb, needed_mb - 1)
    )
    gathered = make_plan(roomy, settings).proposals[0].after
    assert len(hosts(gathered)) == 1
    assert len(hosts(make_plan(tight, settings).proposals[0].after)) == 2
    (objection,) = objections(tight, tight.topologies[0], gathered, settings)
    assert f"would need {needed_mb} MB" in objection


@pytest.mark.parametrize("mode", ["balanced", "pack"])
@pytest.mark.parametrize("stages", [chain(4, 1, rate=100), chain(2, 1, rate=100)])
def test_no_worker_is_started_for_idle_ackers_alone(stages, mode):
    job = Job("job", stages, acked=True, conf={"topology.worker.max.heap.size.mb": 512})
    cluster = snapshot(nodes(), job)
    measurement = cluster.topologies[0].measurement
    flows = [flow for flow in measurement.flows if not flow.stream.carries_acks]
    settings = Settings(planning={"mode": mode, "max_node_share": 1})
    unanchored = with_topology(cluster, measurement=measurement.model_copy(update={"flows": flows}))
    (proposal,) = make_plan(unanchored, settings).proposals
    assert proposal.started
    assert all(components(job, worker).keys() != {"__acker"} for worker in proposal.started)


def test_the_solver_gets_the_sockets_and_keeps_workers_that_talk_on_one(monkeypatch):
    solve = Mock(wraps=hgp_core.solve)
    monkeypatch.setattr(hgp_core, "solve", solve)
    stages = (*chain(2, 1, secs=1e-4), Stage("t0", 1, emits=10_000, secs=1e-4))
    stages += (Stage("t1", 1, {"t0": "shuffle"}, secs=1e-4),)
    proposal = propose(nodes(cores=8, sockets=2), Job("job", stages, hosts=("node0", "node2") * 2))
    tree = solve.call_args_list[0].args[1]
    assert dict(zip(tree.levels, tree.costs, strict=True))["socket"] == 25
    assert proposal.planned.cost == proposal.planned.cost_by_level["worker"] == 2 * 20 * 10_000
