"""What happens while a move is verified, and whether it is blamed on the move."""

import pytest

from hgp_storm.model import Outcome, Step
from tests.support.inflow import running_inflow
from tests.support.moves import at_step

pytestmark = pytest.mark.faults


@pytest.fixture(scope="module")
def inflow(cluster, tmp_path_factory):
    with running_inflow(cluster, tmp_path_factory.mktemp("inflow-")) as running:
        yield running


def test_a_fall_in_the_input_is_not_blamed_on_the_move(inflow):
    quiet = inflow.folder / "quiet"
    move = inflow.move_bolt(at_step(Step.PAUSE, quiet.touch))
    quiet.unlink()
    assert (move.outcome, move.undoes) == (Outcome.MOVED, None), move.reason
    assert move.detail.startswith("it keeps up, but with less input: throughput fell")


def test_a_worker_that_crashes_on_the_new_layout_is_rolled_back(inflow):
    crash = inflow.folder / "crash"

    def crash_until_rolled_back(move):
        if move.undoes:
            crash.unlink(missing_ok=True)
        elif move.step is Step.ASSIGN:
            crash.touch()

    used = {worker.supervisor for worker in inflow.topology.workers}
    unused = [each.id for each in inflow.cluster.nimbus.supervisors() if each.id not in used]
    try:
        rollback = inflow.move_bolt(crash_until_rolled_back, supervisors=unused)
    finally:
        crash.unlink(missing_ok=True)
    assert rollback.undoes, rollback.detail
    assert rollback.reason.endswith(("does not stay up", "its spouts emit nothing"))
    assert rollback.outcome is Outcome.MOVED, rollback.detail


def test_a_move_is_kept_unverified_while_only_a_supervisors_daemon_is_stopped(inflow, wait_until):
    cluster, pids = inflow.cluster, {}
    supervisors = cluster.directory.having("supervisor")
    name = next(s.name for s in supervisors if inflow.topology.workers[0].port in s.slots)

    def stop_supervisor():
        pids.update(inflow.pids())
        cluster.stop(name)
        wait_until(lambda: len(inflow.link.store.cluster().supervisors) < len(supervisors))

    try:
        move = inflow.move_bolt(at_step(Step.VERIFY, stop_supervisor))
        assert (move.outcome, move.undoes) == (Outcome.MOVED, None), move.reason
        assert move.detail.startswith("not verified, since ")
        assert inflow.pids() == pids
    finally:
        cluster.start(name)
