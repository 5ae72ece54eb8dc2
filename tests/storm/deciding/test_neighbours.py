"""Topologies that share a node: whose load counts, who relieves it, and whose faults spread."""

from dataclasses import replace
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from hgp_storm.daemon.round_loop import RoundLoop
from hgp_storm.daemon.shared_state import SharedState
from hgp_storm.deciding import decider
from hgp_storm.deciding.evidence import Evidence
from hgp_storm.model import DaemonState, Move, Outcome, Reason
from hgp_storm.model.profile import TrafficSummary
from hgp_storm.pinning import core_plans_due, node_workers, placement
from hgp_storm.planning import finishing, make_plan, planner, score
from hgp_storm.planning.topology_model import TopologyModel
from hgp_storm.settings import Settings
from tests.support.plans import after_move, cpu_by_supervisor
from tests.support.snapshots import Job, Stage, chain, nodes, snapshot

SETTINGS = Settings()
MACHINES = nodes()


def busy(name, cores, **fields):
    """One worker on node0, whose four cores are hot above 3.6 and relieved at 3.2."""
    return Job(name, chain(2, 1, secs=cores / 20_000), 1, hosts=("node0",), **fields)


def with_last(cluster, **fields):
    last = cluster.topologies[-1].model_copy(update=fields)
    return cluster.model_copy(update={"topologies": (*cluster.topologies[:-1], last)})


def unmeasured(cluster):
    return with_last(cluster, measurement=None, status="inactive")


def estimated(cluster):
    """As Storm's statistics show it, which do not time spouts."""
    measurement = cluster.topologies[-1].measurement
    return with_last(cluster, measurement=measurement.model_copy(update={"source": "estimate"}))


def crowd(executors, host):
    """Spouts of 0.1 cores each, which is also what is guessed of them."""
    return Job("crowd", (Stage("spout", executors, emits=executors, secs=0.1),), 1, hosts=(host,))


def whole_rounds(clusters, history=()):
    observer = SimpleNamespace(bad_samples=0, watch=lambda seconds: seen)
    link = SimpleNamespace(
        settings=SETTINGS,
        observer=lambda: observer,
        clock=SimpleNamespace(time=lambda: seen.taken_at, monotonic=lambda: 0.0),
        store=SimpleNamespace(
            unfinished_moves=list,
            history=lambda: history,
            steering_history=list,
            pause=lambda: None,
            core_plans=dict,
            evidence=lambda: None,
        ),
    )
    loop = RoundLoop(link, SharedState(DaemonState("apply", 60, 0, 0, leader=True)))
    for window, cluster in enumerate(clusters):
        seen = cluster.model_copy(update={"taken_at": 60.0 * window})
        yield loop.run_once()


def rounds(clusters, history=()):
    """The decisions of each round, by name."""
    for each in whole_rounds(clusters, history):
        yield {decision.topology_name: decision for decision in each.decisions}


def movers(clusters, history=()):
    return ["".join(n for n, d in each.items() if d.moves) for each in rounds(clusters, history)]


def reliefs(cluster):
    proposals = make_plan(cluster, SETTINGS).proposals
    return {p.topology_name: round(p.benefit.relief, 2) for p in proposals if p.moves}


def beside_a_busy_neighbour(usable="node0"):
    """`a` would gain by joining its two workers on node0, which has no room for that."""
    stages = chain(2, 1, secs=1 / 10_000)
    apart = {"topology.ras.one.executor.per.worker": True}
    talker = Job("a", stages, 2, hosts=("node0", "node1"), conf=apart)
    machines = [n.model_copy(update={"blacklisted": n.host != usable}) for n in MACHINES]
    return snapshot(tuple(machines), talker, busy("b", 2.0, managed=False))


def test_a_neighbour_that_is_silent_for_one_window_is_not_moved_onto():
    gain_elsewhere, silent = beside_a_busy_neighbour("node1"), unmeasured(beside_a_busy_neighbour())
    assert movers([silent] * 3) == ["", "", "a"], "nothing else keeps it from moving"
    assert movers([gain_elsewhere, gain_elsewhere, silent]) == ["", "", ""]


def test_the_remembered_peak_keeps_load_away_from_a_silent_neighbour():
    silent = unmeasured(beside_a_busy_neighbour())
    peak = TrafficSummary(at=0, data_rate=1, streams=(), cpu={"s0": 1.0, "s1": 1.0})
    assert make_plan(silent, SETTINGS).proposals[0].moves
    assert not make_plan(with_last(silent, peak=peak), SETTINGS).proposals[0].moves


@pytest.mark.parametrize("guessed", [unmeasured, estimated])
def test_a_guess_neither_restarts_a_neighbour_nor_is_reported_as_overload(guessed):
    cluster = snapshot(MACHINES, busy("a", 1.0), crowd(40, "node0"))
    assert reliefs(cluster)["a"] == 1.0, "the same load does both when it is measured"
    cluster = guessed(cluster)
    assert reliefs(cluster) == {}
    assert score(cluster, cluster.topologies[0], SETTINGS).overload == 0
    assert "past the ceiling" not in next(rounds([cluster]))["a"].sentence


def test_a_guess_does_not_enlarge_the_relief_of_a_node_that_is_hot():
    stages = chain(6, 1, secs=7e-5, grouping="fields")
    job = Job("a", stages, 3, hosts=("node0",) * 3, groups=((1, 2), (3, 4), (5, 6)))
    cluster = unmeasured(snapshot(MACHINES, job, crowd(20, "node0")))
    proposal = make_plan(cluster, SETTINGS).proposals[0]
    assert proposal.now.overload == proposal.benefit.relief == pytest.approx(1.0)
    assert len(proposal.stopped) == 1


@pytest.mark.parametrize(("executors", "relieved"), [(5, True), (30, False)])
def test_a_guess_keeps_load_away(executors, relieved):
    jobs = busy("a", 1.2), busy("b", 1.3), busy("c", 1.4), crowd(executors, "node1")
    cluster = unmeasured(snapshot(nodes(2), *jobs))
    assert bool(reliefs(cluster)) == relieved


THREE = busy("a", 1.2), busy("b", 1.4), busy("c", 1.3)


def test_one_overload_is_relieved_once():
    cluster = snapshot(MACHINES, *THREE)
    assert list(reliefs(cluster).values()) == [0.7]
    (mover,) = reliefs(cluster)
    for name, decision in next(rounds([cluster])).items():
        assert decision.sentence.endswith(f"relief is left to {mover}.") == (name != mover)


def test_what_one_topology_cannot_relieve_is_left_for_the_next():
    jobs = [busy(name, 1.0) for name in "abcde"]
    cluster = snapshot(MACHINES, *jobs)
    assert sorted(reliefs(cluster).values()) == [0.8, 1.0]
    for job, proposal in zip(jobs, make_plan(cluster, SETTINGS).proposals, strict=True):
        cluster = after_move(cluster, job, proposal.after)
    assert cpu_by_supervisor(cluster.topologies)["node0"] == pytest.approx(3.0)


def test_relief_is_not_left_to_a_topology_that_will_not_move():
    a, b, c = THREE
    jobs = replace(a, managed=False), replace(b, conf={"topology.hgp.immovable": True}), c
    assert movers([snapshot(MACHINES, *jobs)] * 3) == ["", "", "c"]


def test_overload_lasts_although_another_topology_is_asked_in_each_window():
    # They are equally needy, so the first in the snapshot is asked.
    cluster = snapshot(MACHINES, *(busy(name, 1.3) for name in "abc"))
    three = cluster.topologies
    clusters = [cluster.model_copy(update={"topologies": three[k:] + three[:k]}) for k in range(3)]
    asked = [next(iter(reliefs(cluster))) for cluster in clusters]
    assert len(set(asked)) > 1
    assert movers(clusters) == ["", "", asked[-1]]


def test_relief_passes_on_from_topologies_that_are_cooling_down():
    cluster = snapshot(MACHINES, *THREE)
    history = [
        Move(
            id=topology.name,
            topology_id=topology.id,
            topology_name=topology.name,
            requested_workers=1,
            before=topology.workers,
            after=topology.workers,
            reason="",
            actor="test",
            started_at=-60,
            outcome=Outcome.MOVED,
        )
        for topology in cluster.topologies[:2]
    ]
    assert movers([cluster] * 5, history) == ["", "", "", "", "c"]


def test_overload_that_a_neighbour_relieved_has_not_faded_by_itself():
    hot = snapshot(MACHINES, *THREE)
    (first,) = (p for p in make_plan(hot, SETTINGS).proposals if p.moves)
    job = next(job for job in THREE if job.name == first.topology_name)
    cool = after_move(hot, job, first.after)
    hot_again = after_move(snapshot(MACHINES, *THREE, crowd(12, "node0")), job, first.after)
    moved = movers([hot] * 3 + [cool] + [with_last(hot_again, managed=False)] * 3)
    assert [bool(names) for names in moved] == [False, False, True, False, False, False, True]


def failing_for_bad(monkeypatch, owner, name):
    """The function raises whenever one of its arguments is, or is about, the topology `bad`."""
    real = getattr(owner, name)

    def is_bad(thing):
        thing = getattr(thing, "topology", thing)
        return "bad" in (getattr(thing, "name", None), getattr(thing, "topology_name", None))

    def faulty(*arguments, **options):
        if any(map(is_bad, arguments)):
            raise ZeroDivisionError("by\nzero")
        return real(*arguments, **options)

    monkeypatch.setattr(owner, name, faulty)


@pytest.mark.parametrize(
    ("owner", "name"),
    [
        (planner, "TopologyModel"),
        (planner, "Proposer"),
        (TopologyModel, "benefit"),
        (planner, "_reserve"),
        (finishing, "_as_planned"),
        (node_workers, "_add_traffic"),
        (finishing, "describe"),
        (decider, "_reason"),
        (decider, "PastMoves"),
        (Evidence, "lasted"),
    ],
)
def test_an_internal_error_declines_one_topology_and_spares_the_others(
    monkeypatch, caplog, owner, name
):
    cluster = snapshot(nodes(sockets=2), Job("bad", chain(3)), Job("good", chain(3, rate=5000)))
    if name == "_add_traffic":
        # Without a measurement there is no traffic to fail on.
        real = node_workers._add_traffic
        monkeypatch.setattr(
            node_workers,
            name,
            lambda t, *rest: 1 / 0 if t.name == "bad" and t.measurement else real(t, *rest),
        )
    else:
        failing_for_bad(monkeypatch, owner, name)
    *_, last = rounds([cluster] * 3)
    assert last["bad"].reason is Reason.DECLINED
    assert last["bad"].sentence.startswith("It cannot be planned: an internal error (ZeroDivision")
    assert "\n" not in last["bad"].sentence
    assert last["good"].reason is Reason.LOWER_COST
    assert "bad is declined for an internal error" in caplog.text
    assert "Traceback" in caplog.text


def test_a_topology_that_fails_at_the_finish_gives_up_its_claim_to_relief(monkeypatch):
    cluster = snapshot(MACHINES, busy("bad", 2.0, managed=True), busy("good", 1.9, managed=False))
    assert reliefs(cluster) == {"bad": 0.7}
    failing_for_bad(monkeypatch, finishing, "describe")
    bad, good = make_plan(cluster, SETTINGS).proposals
    assert bad.declined == "an internal error (ZeroDivisionError: by zero)" and not bad.moves
    assert good.benefit.relief == pytest.approx(0.7)


def test_an_error_on_one_node_leaves_the_others_their_cores(monkeypatch, caplog):
    real = placement._assign_on_node

    def faulty(sockets, residents, settings):
        if residents[0].worker.supervisor == "node0":
            raise ZeroDivisionError
        return real(sockets, residents, settings)

    monkeypatch.setattr(placement, "_assign_on_node", faulty)
    (plan,) = core_plans_due(snapshot(nodes(sockets=2), Job("job", chain())), {}, SETTINGS, 0.0)
    assert {worker.supervisor for worker in plan.workers} == {"node1", "node2", "node3"}
    assert "node0 keep their cores after an internal error" in caplog.text


def test_a_round_solves_the_cores_once_for_its_plan_and_for_the_agents(monkeypatch):
    pack = Mock(wraps=placement.pack)
    monkeypatch.setattr(placement, "pack", pack)
    (latest,) = whole_rounds([snapshot(nodes(sockets=2), busy("a", 1.0))])
    (published,) = core_plans_due(latest.snapshot, {}, SETTINGS, 1.0, latest.pinned)
    assert published.workers == latest.plan.proposals[0].after
    assert published.workers[0].cores
    assert pack.call_count == 2, "one for the node's sockets, and one for the cores of the one used"

    by_hand = {published.topology_id: published.model_copy(update={"workers": ()})}
    assert core_plans_due(latest.snapshot, by_hand, SETTINGS, 2.0, latest.pinned) == []
