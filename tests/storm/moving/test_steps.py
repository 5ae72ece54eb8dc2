"""Single steps of a move, on a simulated Storm."""

import pytest

from hgp_storm.errors import NimbusError
from hgp_storm.model import Outcome, Step
from hgp_storm.moving.mover import Mover
from hgp_storm.moving.narration import narrate
from hgp_storm.moving.operations import end_pauses
from tests.support.moves import at_step
from tests.support.simulated_storm import World, swap


def make(world, listener=lambda move: None, move=None):
    link = world.link()
    return Mover(link, world.take_lock(), listener, thorough=False).make(move or swap(world, link))


def test_the_drain_waits_until_nothing_is_pending():
    world, began = World(), []
    acked_at, world.pending = world.now + 20, 1258

    def acks_arrive():
        world.pending *= world.now < acked_at

    world.before_call = acks_arrive
    move = make(world, at_step(Step.ASSIGN, lambda: began.append(world.now)))
    assert acked_at <= began[0] < acked_at + 5
    assert (move.outcome, move.pending_after_drain, move.sent_after_drain) == (Outcome.MOVED, 0, 0)
    assert "the drain" not in narrate(move)


def test_what_is_still_pending_at_the_timeout_is_reported():
    world = World()
    world.pending = 7
    move = make(world)
    assert (move.outcome, move.pending_after_drain) == (Outcome.MOVED, 7)
    assert move.pause_secs > 60
    assert "the drain ended with 7 tuples pending" in narrate(move)


def test_a_worker_that_is_replaced_before_the_order_is_waited_for():
    world = World()
    move = make(world, at_step(Step.ASSIGN, world.replace_a_worker))
    assert (move.outcome, move.assigned) == (Outcome.INTERRUPTED, False)
    assert (world.status, world.early_activations) == ("active", 0)


def test_what_is_sent_after_the_drain_is_reported():
    world = World()
    world.sent = 500
    move = make(world, at_step(Step.ASSIGN, lambda: setattr(world, "sent", 502)))
    assert (move.outcome, move.sent_after_drain) == (Outcome.MOVED, 2)
    assert "at least 2 tuples sent after the drain may be lost" in narrate(move)


@pytest.mark.parametrize("applied", [True, False])
def test_a_recall_without_a_receipt_compares_hosts_as_well_as_ports(applied):
    world = World()
    link = world.link()
    one, other, kept = world.layout
    assert one.port == other.port
    traded = (
        one.model_copy(update={"supervisor": other.supervisor}),
        other.model_copy(update={"supervisor": one.supervisor}),
        kept,
    )
    left = {"after": traded, "step": Step.ASSIGN, "actor": "a dead process"}
    world.record, world.status = swap(world, link).model_copy(update=left), "inactive"
    if applied:
        world.layout, world.started_at = traded, world.now
    (move,) = Mover(link, world.take_lock(), print, thorough=False).finish_unfinished()
    assert move.outcome is (Outcome.MOVED if applied else Outcome.ABANDONED)
    assert (move.assigned, world.status, world.early_activations) == (applied, "active", 0)


def test_offsets_that_were_not_committed_are_reported():
    world = World()
    world.uncommitted = True
    move = make(world)
    assert (move.outcome, move.uncommitted_after_drain) == (Outcome.MOVED, True)
    assert "a Kafka spout did not commit" in narrate(move)


def test_a_pause_that_lands_after_the_move_was_given_up_is_undone():
    world = World()
    world.locked_until = world.now + 100
    assert make(world).outcome is Outcome.ABANDONED
    world.pass_time(100)
    assert world.status == "active"


def left_at_start(world):
    """A move whose workers never come up, as its dead process recorded it."""
    link, records = world.link(), []
    move = swap(world, link)
    make(World(), records.append, move)
    world.record = next(record for record in records if record.step is Step.START)
    world.status, world.layout, world.recorded_at = "inactive", move.after, world.now
    world.before_call = lambda: setattr(world, "starts", world.layout != move.after)
    return move


def test_a_successor_has_the_time_to_roll_back_before_nimbus_steps_in():
    world = World()
    world.nimbus_enforces_deadlines = True
    move = left_at_start(world)
    world.pass_time(30)
    Mover(world.link("standby"), world.take_lock(), print, thorough=False).finish_unfinished()
    assert world.history[move.id].outcome is Outcome.ROLLED_BACK
    assert (world.status, world.early_activations) == ("active", 0)


def test_resume_fails_if_the_workers_do_not_run_and_the_rollback_is_refused():
    world = World()
    world.accepts_orders = False
    left_at_start(world)
    with pytest.raises(NimbusError, match="is active, but it did not start in time"):
        end_pauses(world.link("resume"), print)
