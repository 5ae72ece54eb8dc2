import random

import pytest

from hgp_core import UnsupportedError
from hgp_storm.model import Move, Outcome
from hgp_storm.model.conf import MAX_WORKERS_PER_NODE, ONE_COMPONENT
from hgp_storm.model.pause import usual_pause_secs
from hgp_storm.planning import make_plan, objections, with_traffic
from hgp_storm.planning.first_layout import first_layout
from hgp_storm.profiles.learning import learn
from hgp_storm.settings import Settings
from tests.support.plans import cpu_by_supervisor, starved, true_cost
from tests.support.snapshots import (
    Job,
    Stage,
    ad_pipeline,
    chain,
    nodes,
    random_job,
    running,
    snapshot,
)

NODES = nodes(4, cores=8)


def profile_of(job):
    return learn(None, snapshot(NODES, job).topologies[0], 1000)


def start(job, profile=None, saved=(), machines=NODES, others=(), **changes):
    """Its first layout, which keeps every rule, and the job as it would then be measured."""
    cluster = snapshot(machines, *others)
    blank = {"workers": (), "measurement": None, **changes}
    topology = snapshot(NODES, job).topologies[0].model_copy(update=blank)
    cluster = cluster.model_copy(update={"topologies": (*cluster.topologies, topology)})
    first = first_layout(cluster, topology, profile, saved, Settings())
    assert objections(cluster, topology, first.layout, Settings(), spread=not others) == []
    return first, running(job, first.layout, machines)


def test_a_topology_never_seen_beats_round_robin_and_starves_no_more():
    rng, ratios = random.Random(7), []
    for number in range(12):
        job = random_job(f"job{number}", rng.randint(10, 40), rng)
        (dealt,) = snapshot(NODES, job).topologies
        first, started = start(job, steering_barred="a test")
        assert (first.basis, len(first.layout)) == ("its graph alone", job.workers)
        assert starved(started) <= starved(dealt)
        ratios.append((true_cost(started, NODES) + 1) / (true_cost(dealt, NODES) + 1))
    assert max(ratios) < 1.05
    assert sum(ratios) / len(ratios) < 0.8


def test_doubled_parallelism_starts_about_as_well_as_a_fresh_plan():
    doubled = Job("ads", ad_pipeline(6))
    first, started = start(doubled, profile_of(Job("ads", ad_pipeline(3))))
    (fresh,) = make_plan(snapshot(NODES, doubled), Settings(), capped=False).proposals
    assert first.basis == "the peak of its profile"
    assert true_cost(started, NODES) < 1.2 * true_cost(running(doubled, fresh.after, NODES), NODES)


def test_the_last_layout_stays_unless_it_is_clearly_poor_or_its_slots_are_taken():
    job = Job("ads", ad_pipeline())
    (proposal,) = make_plan(snapshot(NODES, job), Settings()).proposals
    kept, _ = start(job, profile_of(job), proposal.after)
    assert (kept.layout, kept.basis) == (proposal.after, "its last layout")
    assert start(job, profile_of(job), proposal.before)[0].layout != proposal.before
    assert start(job, None, proposal.before)[0].layout == proposal.before
    squatter = Job("other", chain(2, 4), hosts=tuple(w.supervisor for w in proposal.before))
    assert start(job, None, proposal.before, others=[squatter])[0].layout != proposal.before


def test_acks_are_steered_from_the_start_unless_that_is_barred():
    job = Job("acked", chain(4, 4), acked=True)
    steering = start(job)[0].steering
    assert steering.gain > 0.5
    assert {e for each in steering.spouts for e in each.executors} == set(job.tasks["s0"])
    assert start(job, steering_barred="a test")[0].steering is None
    assert start(job, hooked=False)[0].steering is None


def test_the_last_layout_gets_its_last_shares():
    job = Job("acked", chain(4, 4), acked=True)
    first, started = start(job)
    marked = first.steering.model_copy(update={"gain": 0.123})
    profile = learn(None, started, 0, marked)
    assert start(job, profile, first.layout)[0].steering == marked
    assert start(job, profile)[0].steering != marked


def test_state_holds_nothing_back_and_the_owners_rules_hold():
    stateful = Job("state", chain(6, 2, memory_state="windowed"))
    (dealt,) = snapshot(NODES, stateful).topologies
    assert true_cost(start(stateful)[1], NODES) < 0.5 * true_cost(dealt, NODES)
    strict = Job("strict", chain(4, 2), conf={ONE_COMPONENT: True, MAX_WORKERS_PER_NODE: 1})
    assert len({worker.supervisor for worker in start(strict)[0].layout}) == 4


def test_it_keeps_away_from_busy_nodes():
    busy = Job("busy", chain(2, 8, rate=30_000, secs=2e-4), 2, hosts=("node0", "node1"))
    job = Job("new", chain(4, 2, secs=1e-4))
    _, started = start(job, profile_of(job), others=[busy])
    assert {worker.supervisor for worker in started.workers} == {"node2", "node3"}


def test_a_full_cluster_gives_fewer_workers_or_a_reason():
    job = Job("new", chain())
    assert len(start(job, machines=nodes(2, ports=1, cores=8))[0].layout) == 2
    with pytest.raises(UnsupportedError, match="no room"):
        start(job, machines=nodes(2, ports=0))


def test_a_quiet_window_is_planned_for_the_peak_and_scored_as_measured():
    quiet, heavy = (
        Job("job", chain(4, 4, rate=rate, secs=1e-4, grouping="fields")) for rate in (300, 30_000)
    )
    machines = nodes(4, cores=4)
    (topology,) = (cluster := snapshot(machines, quiet)).topologies
    remembering = topology.model_copy(update={"peak": profile_of(heavy).peak})
    remembered = cluster.model_copy(update={"topologies": (remembering,)})

    def busiest_node(proposal):
        return max(cpu_by_supervisor([running(heavy, proposal.after, machines)]).values())

    (blind,) = make_plan(cluster, Settings()).proposals
    (wise,) = make_plan(remembered, Settings()).proposals
    assert (blind.peak_at, wise.peak_at) == (None, 1000)
    assert busiest_node(wise) <= 0.8 * 4 < busiest_node(blind)
    assert wise.now == blind.now
    assert make_plan(remembered, Settings(planning={"for_peak": False})).proposals == (blind,)
    assert make_plan(with_traffic(remembered, 2), Settings()).proposals[0].peak_at is None


def test_peaks_that_need_not_coincide_make_no_node_hot():
    def job(name, rate):
        return Job(name, chain(1, 3, rate=rate, secs=1e-4), workers=1, hosts=("node0",))

    cluster = snapshot(nodes(4), job("by-day", 27_000), job("by-night", 100))
    peak = profile_of(job("by-night", 27_000)).peak.model_copy(update={"data_rate": 27_000})
    day, night = cluster.topologies
    cluster = cluster.model_copy(
        update={"topologies": (day, night.model_copy(update={"peak": peak}))}
    )
    proposals = make_plan(cluster, Settings()).proposals
    assert [(p.peak_at, p.moves) for p in proposals] == [(None, False), (1000, False)]


def test_an_idle_window_still_finds_what_the_peak_would_gain():
    idle = (Stage("s0", 2, emits=0), *chain(6, 2)[1:])
    (topology,) = (cluster := snapshot(NODES, Job("job", idle))).topologies
    topology = topology.model_copy(update={"peak": profile_of(Job("job", chain(6, 2))).peak})
    cluster = cluster.model_copy(update={"topologies": (topology,)})
    (proposal,) = make_plan(cluster, Settings()).proposals
    assert (proposal.now.cost, proposal.benefit.gain > 0.5) == (0, True)


def test_the_pause_to_expect_follows_the_latest_moves_of_the_name():
    (topology,) = (cluster := snapshot(NODES, Job("job", chain()))).topologies
    (untimed,) = make_plan(cluster, Settings()).proposals
    history = [
        Move(
            id="m",
            topology_id="job-0-1",
            topology_name=name,
            requested_workers=4,
            before=untimed.before,
            after=untimed.after,
            reason="",
            actor="",
            started_at=0,
            paused_at=0,
            resumed_at=secs,
            step_secs={"start": secs},
            outcome=Outcome.MOVED,
        )
        for name, secs in (("job", 4), ("job", 5), ("job", 40), ("other", 90), ("other", 90))
    ]
    timed = topology.model_copy(update={"usual_pause_secs": usual_pause_secs(topology, history)})
    cluster = cluster.model_copy(update={"topologies": (timed,)})
    assert untimed.expected_pause_secs > 5
    assert make_plan(cluster, Settings()).proposals[0].expected_pause_secs == 5
