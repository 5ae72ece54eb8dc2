from dataclasses import replace
from datetime import datetime
from functools import cache

import pytest
from pydantic import ValidationError

from hgp_storm.deciding import Decider, proposals_for_rebalance
from hgp_storm.model import Move, Outcome, Reason
from hgp_storm.model.evidence import SavedEvidence
from hgp_storm.planning import make_plan, with_traffic
from hgp_storm.settings import Settings
from hgp_storm.settings.quiet_hours import period_at
from tests.support.plans import after_move
from tests.support.snapshots import Job, chain, nodes, snapshot, word_count

NOW = datetime.fromisoformat("2026-03-02T12:00:00+00:00").timestamp()
JOB = Job("chain", chain())
CLUSTER = snapshot(nodes(), JOB)


def decide(cluster=CLUSTER, *, rounds=3, settings=None, plan=None, age_secs=0, **facts):
    """The decisions of the last of some rounds that all see the same."""
    settings = Settings(deciding=settings or {})
    plan, decider = plan or make_plan(cluster, settings), Decider(settings)
    facts = {"history": (), "paused": False, "moving": None, "authority": "apply"} | facts
    for left in reversed(range(rounds)):
        now = NOW - 120 * left
        seen = cluster.model_copy(update={"taken_at": now - age_secs})
        decisions = decider.decide(seen, plan, now=now, **facts)
    return decisions


@cache
def usual_plan():
    return make_plan(CLUSTER, Settings())


def move(secs_ago=10_000, outcome=Outcome.MOVED, **fields):
    proposal = usual_plan().proposals[0]
    usual = {
        "id": f"move{secs_ago}",
        "topology_id": proposal.topology_id,
        "topology_name": proposal.topology_name,
        "requested_workers": 4,
        "before": proposal.before,
        "after": proposal.after,
        "reason": "",
        "actor": "test",
        "started_at": NOW - secs_ago - 30,
        "finished_at": NOW - secs_ago,
    }
    return Move(outcome=outcome, **usual | fields)


def changed(**fields):
    topology = CLUSTER.topologies[0].model_copy(update=fields)
    return CLUSTER.model_copy(update={"topologies": (topology,)})


def alone(stages, workers=4):
    return snapshot(nodes(1), Job("alone", stages, workers))


ESTIMATE = CLUSTER.topologies[0].measurement.model_copy(update={"source": "estimate"})
CASES = {
    "lasting": (Reason.LOWER_COST, "held for 3 windows", {}),
    "new": (Reason.GAIN_NOT_LASTING, "only 2 of the 3 windows", {"rounds": 2}),
    "estimated": (Reason.LOWER_COST, "is estimated", {"cluster": changed(measurement=ESTIMATE)}),
    "unmanaged": (Reason.NOT_MANAGED, "would lower the cost", {"cluster": changed(managed=False)}),
    "inactive": (Reason.NOT_ACTIVE, "inactive", {"cluster": changed(status="inactive")}),
    "silent": (
        Reason.NO_DATA,
        "a worker is silent",
        {"cluster": changed(measurement=None, unmeasured_because="a worker is silent")},
    ),
    "dead worker": (
        Reason.NO_DATA,
        "no live worker",
        {"cluster": changed(workers=CLUSTER.topologies[0].workers[1:])},
    ),
    "stale": (Reason.NO_DATA, "10 min old", {"age_secs": 600}),
    "immovable": (
        Reason.DECLINED,
        "immovable",
        {"cluster": changed(conf={"topology.hgp.immovable": True})},
    ),
    "trickle": (Reason.GAIN_TOO_SMALL, "saves only", {"cluster": with_traffic(CLUSTER, 1e-5)}),
    "demanding": (Reason.GAIN_TOO_SMALL, "takes a gain of", {"settings": {"min_gain": 0.99}}),
    "idle": (Reason.ALREADY_BEST, "No tuples", {"cluster": alone(chain(rate=0))}),
    "one worker": (Reason.ALREADY_BEST, "No tuple leaves", {"cluster": alone(chain(), 1)}),
    "hot, with nowhere to go": (
        Reason.ALREADY_BEST,
        "1.6 cores past the ceiling",
        {"cluster": alone(chain(4, 2, secs=1.2e-4), 2)},
    ),
    "paused": (Reason.PAUSED, "paused", {"paused": True}),
    "dry run": (Reason.DRY_RUN, "dry run", {"authority": "dry-run"}),
    "on rebalance": (Reason.AWAITING_REBALANCE, "rebalance", {"authority": "on-rebalance"}),
    "quiet": (
        Reason.QUIET_HOURS,
        "Asia/Tokyo",
        {"settings": {"quiet_hours": "Mon 20:30-21:30", "time_zone": "asia/tokyo"}},
    ),
    "quiet in a dry run": (
        Reason.QUIET_HOURS,
        "quiet hours",
        {"settings": {"quiet_hours": "11:00-13:00"}, "authority": "dry-run"},
    ),
}


@pytest.mark.parametrize(("reason", "words", "given"), CASES.values(), ids=CASES)
def test_each_reason_comes_with_its_sentence(reason, words, given):
    (decision,) = decide(**given)
    assert decision.reason is reason
    assert words in decision.sentence


def test_nothing_moves_once_the_plan_runs():
    moved = after_move(CLUSTER, JOB, usual_plan().proposals[0].after)
    assert decide(moved)[0].reason is Reason.ALREADY_BEST


def test_a_plan_past_the_cap_on_restarts_is_held_back():
    (decision,) = decide(plan=usual_plan(), settings={"max_restarts": 1})
    assert decision.reason is Reason.TOO_MANY_RESTARTS


def test_a_topology_of_many_more_workers_than_the_cap_improves_in_steps():
    cluster = snapshot(nodes(10, cores=16), Job("wide", word_count(20), 20))
    plan = make_plan(cluster, Settings(deciding={"max_restarts": 2}))
    assert plan.proposals[0].gain < Settings().deciding.min_gain
    assert decide(cluster, plan=plan, settings={"max_restarts": 2})[0].moves
    assert decide(cluster, plan=plan, settings={"max_restarts": 20})[0].reason is (
        Reason.GAIN_TOO_SMALL
    )


def test_a_rollback_by_hand_is_not_called_a_failure():
    other = {"before": CLUSTER.topologies[0].workers[:2], "after": CLUSTER.topologies[0].workers}
    history = [move(200, **other), move(100, kind="rollback", undoes="move200")]
    assert "cool-down after 1 undone move lasts" in decide(history=history, rounds=6)[0].sentence
    history.append(move(50, Outcome.ABANDONED))
    assert "after 2 abandoned or undone moves" in decide(history=history, rounds=6)[0].sentence


def test_one_topology_moves_at_a_time_and_the_greatest_saving_goes_first():
    cluster = snapshot(nodes(), JOB, Job("busy", chain(rate=20_000)))
    assert [d.reason for d in decide(cluster)] == [Reason.ANOTHER_MOVE, Reason.LOWER_COST]
    dry = decide(cluster, authority="dry-run")
    assert [d.reason for d in dry] == [Reason.ANOTHER_MOVE, Reason.DRY_RUN]
    assert {d.reason for d in decide(cluster, moving=move(outcome=None))} == {Reason.ANOTHER_MOVE}


def test_the_cool_down_is_that_of_one_submission_and_no_first_layout_starts_it():
    (decision,) = decide(history=[move(600)], rounds=6)
    assert decision.reason is Reason.COOLING_DOWN
    assert "20 min" in decision.sentence
    assert decide(history=[move(1801)], rounds=6)[0].moves
    assert decide(history=[move(600, topology_id="chain-0-1")])[0].moves
    assert decide(history=[move(600, kind="placement", before=())])[0].moves


@pytest.mark.parametrize(
    ("gap_secs", "relaid", "moves"), [(200, False, True), (200, True, False), (5000, False, False)]
)
def test_a_successor_goes_on_counting_the_windows_of_a_gain(gap_secs, relaid, moves):
    facts = {"history": (), "paused": False, "moving": None, "authority": "apply"}

    def one_round(decider, now, cluster=CLUSTER):
        seen = cluster.model_copy(update={"taken_at": now})
        return decider.decide(seen, usual_plan(), now=now, **facts)[0]

    first, second = Decider(Settings()), Decider(Settings())
    workers = CLUSTER.topologies[0].workers
    shifted = tuple(worker.model_copy(update={"port": worker.port + 5}) for worker in workers)
    for now in (NOW - 120, NOW):
        decision = one_round(first, now, changed(workers=shifted) if relaid else CLUSTER)
    assert decision.reason is Reason.GAIN_NOT_LASTING
    saved = SavedEvidence.model_validate_json(first.evidence.saved().model_dump_json())
    second.evidence.restore(saved, NOW + gap_secs)
    assert not one_round(second, NOW + gap_secs + 120).moves
    assert one_round(second, NOW + gap_secs + 240).moves == moves


def test_each_recent_move_doubles_the_windows_that_a_gain_must_last():
    history = [move(20_000), move(10_000), move(90_000), move(5_000, requested_workers=2)]
    assert "11 of the 12 windows" in decide(history=history, rounds=11)[0].sentence
    assert decide(history=history, rounds=12)[0].moves


def test_abandoned_moves_back_off_even_without_a_cool_down():
    def reason(*secs_ago):
        history = [move(secs, Outcome.ABANDONED) for secs in secs_ago]
        return decide(history=history, settings={"cooldown_secs": 0})[0].reason

    assert reason(299) is reason(5000, 599) is Reason.COOLING_DOWN
    assert reason(301) is reason(5000, 601) is Reason.LOWER_COST


def test_a_layout_that_was_rolled_back_is_not_tried_again_on_other_ports_or_nodes():
    elsewhere = tuple(
        worker.model_copy(update={"port": worker.port + 100, "supervisor": "node9"})
        for worker in usual_plan().proposals[0].after
    )
    by_verification = [move(outcome=Outcome.ROLLED_BACK, after=elsewhere)]
    by_hand = [move(after=elsewhere), move(9_000, kind="rollback", undoes="move10000")]
    for history in (by_verification, by_hand):
        assert decide(history=history, rounds=8)[0].reason is Reason.TRIED_BEFORE


def test_the_same_layout_must_pay_in_every_window():
    """Each of these windows has a gain, but for a layout that is no better in the others."""
    settings = Settings()
    keyed = chain(2, 4, grouping="same_key")
    job = Job("keys", keyed, hosts=("node0",) * 4, groups=((1, 6), (2, 7), (3, 8), (4, 5)))
    straight = snapshot(nodes(1), job)
    measured = straight.topologies[0].measurement
    flow = measured.flows[0].model_copy(update={"receivers": (7, 8, 5, 6)})
    crossed = straight.topologies[0].model_copy(
        update={"measurement": measured.model_copy(update={"flows": (flow,)})}
    )
    decider = Decider(settings)
    for number in range(8):
        topologies = (crossed,) if number % 2 else straight.topologies
        seen = straight.model_copy(update={"taken_at": number, "topologies": topologies})
        facts = {"history": (), "paused": False, "moving": None, "authority": "apply"}
        (decision,) = decider.decide(seen, make_plan(seen, settings), now=number, **facts)
        assert decision.reason is Reason.GAIN_NOT_LASTING


def test_a_rebalance_gets_the_plans_that_pay_of_managed_topologies_unless_paused():
    cluster = snapshot(nodes(), JOB, replace(JOB, name="stranger", managed=False))
    plan = make_plan(cluster, Settings())
    assert proposals_for_rebalance(plan, decide(cluster, rounds=1)) == plan.proposals[:1]
    assert (
        proposals_for_rebalance(plan, decide(cluster, authority="on-rebalance"))
        == plan.proposals[:1]
    )
    for rounds in (1, 3):
        assert proposals_for_rebalance(plan, decide(cluster, paused=True, rounds=rounds)) == ()


@pytest.mark.parametrize(
    ("period", "moment", "quiet"),
    [
        ("22:00-06:00", "2026-03-02T23:59+01:00", True),
        ("22:00-06:00", "2026-03-02T06:00+01:00", False),
        ("fri 22:00-06:00", "2026-03-07T05:00+01:00", True),
        ("fri 22:00-06:00", "2026-03-06T05:00+01:00", False),
        ("Saturday-Monday 0:00 - 24:00", "2026-03-02T12:00+01:00", True),
        ("sat-mon 00:00-24:00", "2026-03-03T00:00+01:00", False),
        ("09:00-10:00", "2026-07-01T07:30+00:00", True),
        ("09:00-10:00", "2026-01-01T07:30+00:00", False),
    ],
)
def test_quiet_hours_follow_the_wall_clock_of_their_zone(period, moment, quiet):
    now = datetime.fromisoformat(moment).timestamp()
    assert bool(period_at(now, (period,), "Europe/Paris")) is quiet


@pytest.mark.parametrize(
    "given",
    [
        {"quiet_hours": "nights"},
        {"quiet_hours": "25:00-26:00"},
        {"quiet_hours": "09:00-09:00"},
        {"quiet_hours": "xmas 09:00-10:00"},
        {"time_zone": "../Mars"},
    ],
)
def test_unreadable_quiet_hours_are_refused_by_key(given):
    with pytest.raises(ValidationError, match=f"deciding.{next(iter(given))}"):
        Settings(deciding=given)


@pytest.mark.parametrize(
    ("now", "planned", "reason"),
    [
        (1.9, 1.0, Reason.LOW_HEADROOM),
        (9.0, 1.3, Reason.LOWER_COST),
        (1.1, 1.05, Reason.LOWER_COST),
    ],
)
def test_a_lower_cost_is_not_bought_with_the_last_headroom(now, planned, reason):
    (proposal,) = usual_plan().proposals
    limits = {
        name: proposal.saturation_now.model_copy(update={"headroom": headroom})
        for name, headroom in (("saturation_now", now), ("saturation_planned", planned))
    }
    plan = usual_plan().model_copy(update={"proposals": (proposal.model_copy(update=limits),)})
    assert decide(plan=plan)[0].reason is reason
