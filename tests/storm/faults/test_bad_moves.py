"""Moves that go wrong by themselves."""

import pytest

from hgp_storm.model import Outcome, Step
from hgp_topologies.ledger import STALL_FILE
from tests.support.moves import at_step

pytestmark = pytest.mark.faults


def test_a_supervisor_is_lost_in_mid_move(acked_ledger):
    ledger, cluster = acked_ledger, acked_ledger.cluster
    used = {worker.supervisor for worker in ledger.topology.workers}
    target = next(each for each in cluster.nimbus.supervisors() if each.id not in used)
    name = next(d.name for d in cluster.directory.having("supervisor") if d.host == target.host)
    plan, pids = ledger.swap(supervisors=[target.id]), ledger.pids()
    try:
        lose = at_step(Step.START, lambda: cluster.stop(name, with_workers=True))
        assert ledger.apply(plan, lose).outcome is Outcome.INTERRUPTED
        ledger.assert_whole(timeout=120)
        (kept,) = set(plan.proposals[0].before) & set(plan.proposals[0].after)
        assert ledger.pids()[kept.port] == pids[kept.port]
    finally:
        cluster.start(name)


@pytest.mark.parametrize("seconds_a_tuple", ["", "0.1"], ids=["stalls", "crawls"])
def test_a_move_that_harms_a_bolt_is_undone_and_not_tried_again(
    acked_ledger, daemon, wait_until, seconds_a_tuple
):
    ledger, store = acked_ledger, acked_ledger.link.store
    ledger.start_afresh()
    (stall := ledger.folder / STALL_FILE).write_text(seconds_a_tuple)
    running = daemon("--apply", "--cooldown", "0")
    wait_until(
        lambda: any(m.undoes and m.step is Step.START for m in store.unfinished_moves()), 240
    )
    stall.unlink()
    running.says("earlier layout restored")
    move, rollback = store.history()[:2]
    assert (move.outcome, rollback.undoes) == (Outcome.ROLLED_BACK, move.id)
    assert ledger.runs_as(move.before)
    running.says(r"\[tried_before\]")
    ledger.assert_whole(timeout=120)
