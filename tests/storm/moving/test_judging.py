"""Judging a move by the health of its topology."""

import pytest

from hgp_storm.model import Health, Outcome, Step
from hgp_storm.moving.judging import Verdict, judge_flow, judge_load
from hgp_storm.moving.mover import Mover
from hgp_storm.settings import MovingSettings
from tests.support.moves import at_step
from tests.support.simulated_storm import HEALTHY, World, swap

BEFORE = Health(throughput=100, executed={"main": 100, "rare": 0.5}, latency_ms=50)
FULL = {"saturated": ("main",)}


@pytest.mark.parametrize(
    ("change", "has_read", "verdict"),
    [
        ({}, True, Verdict.KEEP),
        ({"stuck": ("main",)}, True, Verdict.STALLED),
        ({"stuck": ("rare",)}, True, Verdict.KEEP),
        ({"executed": {"main": 100}}, True, Verdict.KEEP),
        ({"executed": {}}, True, Verdict.UNKNOWN),
        ({"executed": {}, "saturated": ("upstream",)}, True, Verdict.STALLED),
        ({"throughput": 0, **FULL}, True, Verdict.STALLED),
        ({"throughput": 0}, False, Verdict.STALLED),
        ({"throughput": 0}, True, Verdict.UNKNOWN),
    ],
)
def test_a_stall_is_told_from_an_input_that_has_stopped(change, has_read, verdict):
    assert judge_flow(BEFORE, BEFORE.model_copy(update=change), 10, has_read).verdict is verdict


@pytest.mark.parametrize(
    ("change", "verdict", "note"),
    [
        ({}, Verdict.KEEP, "verified"),
        ({"throughput": 80, "executed": {"main": 80}, "latency_ms": 95}, Verdict.KEEP, "verified"),
        ({"latency_ms": None}, Verdict.KEEP, "verified"),
        ({"throughput": 60, **FULL}, Verdict.SLOWER, "throughput fell from 100 to 60 tuples"),
        ({"throughput": 60, "executed": {"main": 60}}, Verdict.KEEP, "with less input"),
        ({"executed": {"main": 20}, **FULL}, Verdict.SLOWER, "rate of main fell from 100 to 20"),
        ({"executed": {"main": 20}}, Verdict.KEEP, "verified"),
        ({"executed": {"main": 20}, "saturated": ("upstream",)}, Verdict.SLOWER, "rate of main"),
        ({"executed": {"main": 100}, "saturated": ("rare",)}, Verdict.KEEP, "verified"),
        ({"latency_ms": 120}, Verdict.SLOWER, "latency rose from 50 to 120 ms"),
        ({"latency_ms": 900, "throughput": 300}, Verdict.CATCHING_UP, "takes in more"),
        ({"latency_ms": 900, "throughput": 103, **FULL}, Verdict.CATCHING_UP, "takes in more"),
        ({"latency_ms": 900, "throughput": 85, **FULL}, Verdict.SLOWER, "latency rose"),
    ],
)
def test_only_a_loss_of_capacity_or_a_lasting_delay_is_harm(change, verdict, note):
    judgement = judge_load(BEFORE, BEFORE.model_copy(update=change), 10, MovingSettings())
    assert judgement.verdict is verdict
    assert note in judgement.note


def test_a_topology_that_was_saturated_before_can_catch_up_too():
    before = BEFORE.model_copy(update=FULL)
    after = before.model_copy(update={"latency_ms": 900, "throughput": 108})
    assert judge_load(before, after, 10, MovingSettings()).verdict is Verdict.CATCHING_UP


def moved(health_after_secs, hooked=True):
    """The first move's entry, if the health is that function of the time since it was resumed."""
    world = World(hooked=hooked)
    link = world.link()
    move = swap(world, link)
    world.health = lambda: health_after_secs(world.now - world.record.resumed_at, world)
    Mover(link, world.take_lock(), lambda move: None, thorough=True).make(move)
    return world.history[move.id]


CATCHING_UP = HEALTHY.model_copy(update={"throughput": 1500, "latency_ms": 4000})
SLOW = HEALTHY.model_copy(update={"latency_ms": 4000})


def test_a_move_is_judged_after_the_catch_up():
    # The window in which it ends still has its latency, but hardly its rate.
    move = moved(lambda secs, _: CATCHING_UP if secs < 400 else SLOW if secs < 460 else HEALTHY)
    assert (move.outcome, move.detail) == (Outcome.MOVED, "verified")
    assert move.health_after == HEALTHY


def test_latency_that_outlasts_the_catch_up_is_rolled_back():
    move = moved(lambda secs, _: CATCHING_UP if secs < 400 else SLOW)
    assert (move.outcome, move.detail) == (Outcome.ROLLED_BACK, "latency rose from 5 to 4,000 ms")


@pytest.mark.parametrize("health", [CATCHING_UP, None], ids=["never catches up", "unmeasured"])
def test_what_cannot_be_judged_is_kept_as_unverified(health):
    move = moved(lambda secs, _: health)
    assert move.outcome is Outcome.MOVED
    assert move.detail.startswith("not verified, since ")


@pytest.mark.parametrize("hooked", [True, False])
def test_an_input_that_stops_rolls_nothing_back(hooked):
    move = moved(lambda secs, _: Health(throughput=0), hooked)
    assert move.detail == "not verified, since its input has stopped"


def test_a_move_is_verified_if_it_can_be_measured_again_in_time():
    assert moved(lambda secs, _: None if secs < 200 else HEALTHY).detail == "verified"


@pytest.mark.parametrize(("pending", "outcome"), [(50, Outcome.MOVED), (0, Outcome.ROLLED_BACK)])
def test_a_spout_may_wait_for_tuples_that_outlasted_the_drain_to_time_out(pending, outcome):
    world = World()
    world.conf["topology.message.timeout.secs"], world.pending = 60, pending
    link = world.link()
    move, held = swap(world, link), Health(throughput=0, saturated=("s0",))

    def health():
        waits = not world.record.undoes and world.now < world.record.resumed_at + 110
        return held if waits else HEALTHY

    world.health = health
    Mover(link, world.take_lock(), lambda move: None, thorough=False).make(move)
    assert world.history[move.id].outcome is outcome


def test_a_stall_is_not_excused_by_a_window_that_a_dying_worker_cuts_short():
    world, held = World(), Health(throughput=0, saturated=("s0",))
    move = swap(world, link := world.link())
    glimpse = world.topology.measurement.model_copy(update={"seconds": 0.001})
    world.topology = world.topology.model_copy(update={"measurement": glimpse})
    world.health = lambda: HEALTHY if world.record.undoes else held
    Mover(link, world.take_lock(), lambda move: None, thorough=True).make(move)
    assert world.history[move.id].outcome is Outcome.ROLLED_BACK


def test_a_worker_that_the_move_left_running_is_not_held_against_it():
    world = World()
    link, sample = world.link(), world._sample
    move = swap(world, link)
    *_, kept = move.after

    def lose_the_kept_worker():
        world.health, info = lambda: None, link.nimbus.info(move.topology_id)
        info.executors = [e for e in info.executors if e.first_task not in kept.executors]
        link.nimbus.info = lambda topology_id: info
        world._sample = lambda w, routes: sample(move.after[0] if w == kept else w, routes)

    mover = Mover(
        link, world.take_lock(), at_step(Step.VERIFY, lose_the_kept_worker), thorough=True
    )
    assert mover.make(move).detail.startswith("not verified, since ")


def test_a_worker_that_does_not_stay_up_is_harm():
    def crashing(secs, world):
        if not world.record.undoes:
            world.started_at = world.now
            return None
        return HEALTHY

    move = moved(crashing)
    assert move.outcome is Outcome.ROLLED_BACK
    assert move.detail.endswith("does not stay up")


@pytest.mark.parametrize(("lives", "undone"), [(False, True), (True, False)])
def test_a_silent_worker_is_judged_by_whether_its_uptime_advances(lives, undone):
    """It had waited long for the others to start, so Storm's last figure for it is high."""
    world = World()
    move, info = swap(world, link := world.link()), link.nimbus.info

    def fall_silent():
        silent_since, world.health, samples = world.now, lambda: None, world.samples

        def stale_info(topology_id):
            known = info(topology_id)
            for executor in known.executors:
                executor.uptime_secs = 100 + lives * (world.now - silent_since)
            return known

        link.nimbus.info = stale_info
        world.samples = lambda: samples() if world.record.undoes else []

    Mover(link, world.take_lock(), at_step(Step.VERIFY, fall_silent), thorough=False).make(move)
    assert (world.history[move.id].outcome is Outcome.ROLLED_BACK) == undone
