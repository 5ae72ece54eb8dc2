"""The protocol of a move, with each step killed, failed and timed out in any order."""

import logging
import random
from collections import Counter
from contextlib import suppress

import pytest

from hgp_core.errors import HgpError
from hgp_storm.model import Outcome, Step, by_slot
from hgp_storm.moving import preparing
from hgp_storm.moving.mover import Mover
from hgp_storm.moving.protocol import TRANSITIONS, End, StepResult
from hgp_storm.observing.conf import has_hook
from hgp_storm.settings import Settings
from tests.support.simulated_storm import GARBAGE, HEALTHY, World, swap

SEEDS = 2500
SETTINGS = Settings().changed(
    "moving", drain_timeout_secs=40, start_timeout_secs=90, warmup_secs=10, catch_up_timeout_secs=30
).changed("moving", verify_secs=10, flow_timeout_secs=10)  # fmt: skip
# The limits of the steps up to the start, once more for a rollback, and a successor's.
LONGEST_PAUSE_SECS = 900
STALLED = HEALTHY.model_copy(update={"stuck": ("s1",)})


class Died(BaseException):
    """As by SIGKILL: nothing in the process can react."""


def die(run):
    raise Died


def outage(system, seconds):
    def fault(run):
        run.world.down_until[system] = run.world.now + seconds

    fault.__name__ = f"{system}_down_for_{seconds}"
    return fault


def stop(run):
    run.link.clock.stop()


def lose_lock(run):
    run.world.take_lock()


def corrupt_record_and_die(run):
    if run.world.record:
        run.world.record = GARBAGE
    raise Died


def owner_activates(run):
    if run.world.status == "inactive":
        run.world.status = "active"


def owner_rebalances(run):
    run.world.rebalance(run.random.choice([5, 30, 400]))


def owner_kills(run):
    run.world.kill()


def never_drains(run):
    run.world.backlog += run.world.record.step is Step.PAUSE


def never_starts(run):
    run.world.starts = False


def scheduler_refuses(run):
    run.world.accepts_orders = False


def worker_is_lost(run):
    """Just before the scheduler reads the order."""
    world = run.world
    if (
        not run.adds_hook
        and world.record.step is Step.ASSIGN
        and not (world.order or world.receipt)
    ):
        world.replace_a_worker()
        run.lost_a_worker = True


def stalls(run):
    run.world.health = lambda: STALLED


def nimbus_ignores_pauses(run):
    run.link.nimbus.deactivate = lambda name: None


def nimbus_is_busy(run):
    run.world.locked_until = run.world.now + run.random.choice([20, 70])


def hgp_is_faulty(run):
    run.link.store.receipt = lambda topology_id: 1 / 0


OUTAGES = [outage(system, secs) for system in ("nimbus", "zookeeper") for secs in (8, 130, 400)]
FAULTS = [
    die, die, stop, stop, lose_lock, corrupt_record_and_die, owner_activates, owner_rebalances,
    owner_kills, never_drains, never_starts, scheduler_refuses, stalls, nimbus_ignores_pauses,
    nimbus_is_busy, hgp_is_faulty, worker_is_lost, outage("scheduler", 200), *OUTAGES,
]  # fmt: skip


class Run:
    """One move, and the processes that take it over, each with faults of its own."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.adds_hook = self.random.random() < 0.25
        self.was_active = self.random.random() < 0.9
        hooked = not self.adds_hook and self.random.random() < 0.85
        self.world = World(hooked=hooked, active=self.was_active)
        self.left_to_nimbus = self.world.nimbus_enforces_deadlines = self.random.random() < 0.5
        self.struck, self.recorded, self.lost_a_worker = [], set(), False

    def play(self):
        world = self.world
        self.link = world.link(settings=SETTINGS)
        if self.adds_hook:
            self.move = preparing.for_hook(self.link, world.snapshot(measured=True), world.topology)
        else:
            self.move = swap(world, self.link)
        self._process(lambda mover: mover.make(self.move), faults=self.random.randint(0, 6))
        for number in range(self.random.randint(0, 2)):
            world.pass_time(self.random.choice([1, 20]))
            self.link = world.link(f"successor {number}", SETTINGS)
            self._process(Mover.finish_unfinished, faults=self.random.randint(0, 3))
        for _ in range(150):
            world.pass_time(10)
        if not self.left_to_nimbus:
            self.link = world.link("last successor", SETTINGS)
            self._process(Mover.finish_unfinished, faults=0)

    def _process(self, work, faults):
        world, chance = self.world, self.random
        # Each strikes before or after one of the first calls of its step.
        steps = [*Step, Step.ASSIGN, Step.RECALL, Step.RECALL]  # a recall is rarely reached
        due = [
            [chance.choice(steps), chance.randint(0, 14), chance.choice(FAULTS)]
            for _ in range(faults)
        ]

        def strike():
            for entry in due:
                if getattr(world.record, "step", None) is entry[0]:
                    entry[1] -= 1
                    if entry[1] == -1:
                        self.struck.append(entry[2])
                        entry[2](self)

        world.before_call = world.after_call = strike
        thorough = chance.random() < 0.7
        mover = Mover(
            self.link, world.take_lock(), lambda move: self.recorded.add(move.id), thorough=thorough
        )
        with suppress(Died, HgpError):
            work(mover)
        world.before_call = world.after_call = lambda: None

    def check(self):
        world, struck = self.world, set(self.struck)
        assert world.record is None or not world.record.holds_pause
        assert self.left_to_nimbus or world.record is None
        if owner_kills in struck:
            return
        if self.was_active:
            assert world.status == "active"
        elif not struck & {owner_activates, corrupt_record_and_die}:
            assert world.status == "inactive"
        if corrupt_record_and_die in struck:
            return
        assert world.record or self.recorded <= world.history.keys()
        if owner_activates not in struck:
            assert not world.restarts_while_active
        if not struck & {never_starts, *OUTAGES}:
            assert not world.early_activations
        changed = has_hook(world.conf) if self.adds_hook else world.layout == self.move.after
        first = world.history.get(self.move.id)
        if first and first.outcome is Outcome.MOVED:
            assert changed
        if first and first.outcome is Outcome.ABANDONED and not self.lost_a_worker:
            assert by_slot(world.layout) == by_slot(self.move.before) and not changed
        if has_hook(world.conf) and not self.adds_hook and stalls not in struck:
            assert not world.undrained_restarts
        if self.left_to_nimbus and self.was_active and not struck & {*OUTAGES}:
            assert world.paused_secs < LONGEST_PAUSE_SECS
        if not struck:
            assert first.outcome is Outcome.MOVED


def test_every_run_ends_resumed_and_the_runs_take_every_transition(monkeypatch, caplog):
    caplog.set_level(logging.CRITICAL)
    taken, follow = Counter(), Mover._follow

    def counting(mover, steps, move, attempt, deadline):
        taken[move.step, attempt.result] += 1
        return follow(mover, steps, move, attempt, deadline)

    monkeypatch.setattr(Mover, "_follow", counting)
    for seed in range(SEEDS):
        run = Run(seed)
        try:
            run.play()
            run.check()
        except Exception as error:
            error.add_note(f"seed {seed}, after {[fault.__name__ for fault in run.struck]}")
            raise
    assert {(step, result) for step, row in TRANSITIONS.items() for result in row} == taken.keys()


@pytest.mark.parametrize("step", Step)
def test_the_table_leads_only_forward_and_never_past_resume(step):
    order = list(Step)
    for result, (to, _) in TRANSITIONS[step].items():
        if isinstance(to, Step):
            assert order.index(to) > order.index(step)
            assert to is not Step.VERIFY or step is Step.RESUME
        elif to in (End.CLOSE, End.SUSPEND):
            assert step in (Step.RESUME, Step.VERIFY) or result is StepResult.KILLED
