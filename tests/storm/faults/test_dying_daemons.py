import signal

import pytest

from hgp_storm.model import Outcome, Step
from hgp_storm.model.files import save
from hgp_storm.store.codec import escape
from tests.support.moves import hgp, write_settings

pytestmark = pytest.mark.faults


def assert_restarted_only(ledger, pids, move):
    kept = {worker.port for worker in set(move.before) & set(move.after)}
    assert {port for port, pid in ledger.pids().items() if pids.get(port) == pid} == kept


@pytest.mark.parametrize("step", [step for step in Step if step is not Step.RECALL])
def test_a_standby_finishes_or_undoes_what_a_killed_leader_left(ledger, daemon, step):
    ledger.start_afresh()
    pids = ledger.pids()
    leader = daemon("--apply", halt=(step, signal.SIGKILL))
    leader.says("is the leader")
    standby = daemon("--apply")
    assert leader.process.wait(180) == -signal.SIGKILL

    (move,) = ledger.finished_moves()
    if step in (Step.PAUSE, Step.DRAIN, Step.ASSIGN):
        assert (move.outcome, ledger.pids()) == (Outcome.ABANDONED, pids)
    else:
        assert (move.outcome, move.detail) == (Outcome.MOVED, "verified")
        assert ledger.runs_as(move.after)
        assert_restarted_only(ledger, pids, move)
    ledger.assert_whole()
    assert standby.stop() == 0


def test_status_shows_an_unfinished_move_and_resume_finishes_it(ledger, daemon):
    ledger.start_afresh()
    config = "--config", ledger.cluster.config_file
    daemon("--apply", halt=(Step.START, signal.SIGKILL)).process.wait(180)
    assert f"{ledger.name} is paused, at step start" in hgp("status", *config).stdout
    hgp("resume", *config)
    (move,) = ledger.finished_moves()
    assert ledger.runs_as(move.after)
    ledger.assert_whole()


@pytest.mark.parametrize("step", [Step.PAUSE, Step.ASSIGN])
def test_a_frozen_leader_that_wakes_changes_nothing(ledger, daemon, step):
    ledger.start_afresh()
    pids = ledger.pids()
    frozen = daemon("--apply", halt=(step, signal.SIGSTOP))
    frozen.says("halting")
    successor = daemon("--apply")
    history = ledger.finished_moves()

    frozen.process.send_signal(signal.SIGCONT)
    frozen.says("no longer the leader")
    assert ledger.finished_moves() == history
    assert ledger.pids() == pids
    ledger.assert_whole()
    assert (frozen.stop(), successor.stop()) == (0, 0)


def test_sigterm_in_the_drain_resumes_the_topology(ledger, daemon):
    ledger.start_afresh()
    assert daemon("--apply", halt=(Step.DRAIN, signal.SIGTERM)).process.wait(180) == 0
    assert [move.outcome for move in ledger.finished_moves(timeout=0)] == [Outcome.ABANDONED]
    ledger.assert_whole()


def test_a_verification_outlasts_sigterm_and_gives_way_to_a_rollback(ledger, daemon):
    ledger.start_afresh()
    assert daemon("--apply", halt=(Step.START, signal.SIGTERM)).process.wait(180) == 0
    ledger.assert_whole()
    (move,) = ledger.link.store.unfinished_moves()
    assert move.step is Step.VERIFY

    daemon("--apply", warmup_secs=3600).says("Taking over")
    hgp("steer", ledger.name, "--off", "--config", ledger.cluster.config_file)
    assert [each.id for each in ledger.link.store.unfinished_moves()] == [move.id]
    hgp("rollback", "--config", ledger.cluster.config_file)
    assert ledger.runs_as(move.before)
    ledger.assert_whole()


def test_apply_waits_for_a_daemons_verification_and_repeats_a_layout_if_forced(
    ledger, daemon, tmp_path, wait_until
):
    ledger.start_afresh()
    config, store = ("--config", ledger.cluster.config_file), ledger.link.store
    save(ledger.swap(), file := tmp_path / "plan.json")
    hgp("apply", file, *config)
    hgp("rollback", *config)
    assert "--force" in hgp("apply", file, *config, check=False).stderr
    hgp("apply", file, "--force", *config)

    ledger.start_afresh()
    # Longer than a command waits for the lock of a process that may be dead.
    daemon("--apply", warmup_secs=30)
    wait_until(lambda: [move for move in store.unfinished_moves() if move.step is Step.VERIFY], 180)
    save(ledger.swap(), file)
    assert "Waiting until the move of" in hgp("apply", file, *config).stderr
    assert [move.detail for move in ledger.finished_moves(2)] == ["verified", "tuples flow again"]
    ledger.assert_whole()


def test_nimbus_resumes_new_workers_that_a_killed_apply_left_paused(ledger, tmp_path, wait_until):
    ledger.start_afresh()
    timers = {"moving": {"start_timeout_secs": 45}, "zookeeper": {"session_timeout_secs": 4}}
    config = write_settings(ledger.cluster, tmp_path / "hgp.yaml", **timers)
    save(ledger.swap(), file := tmp_path / "plan.json")
    hgp("apply", file, "--config", config, check=False, halt=(Step.START, signal.SIGKILL))
    wait_until(lambda: ledger.link.store.move_lock.holder() is None)
    assert "Else Nimbus resumes it at" in " ".join(hgp("status", "--config", config).stdout.split())
    (move,) = ledger.finished_moves()
    assert (move.outcome, move.restarts) == (Outcome.INTERRUPTED, 2)
    assert ledger.runs_as(move.after)
    ledger.assert_whole()


def test_a_daemon_sets_unreadable_nodes_aside_and_goes_on(ledger, daemon):
    ledger.start_afresh()
    store, session = ledger.link.store, ledger.link.store.session
    ledger.link.nimbus.deactivate(ledger.name)
    for node in ("paused", "rollback", f"moves/{escape(ledger.id)}"):
        session.transact(node, lambda change, n=node: change.create(session.absolute(n), b"junk"))
    try:
        daemon("--apply").says(r"\[paused\]")
        assert store.unreadable() == []
        ledger.assert_whole()
    finally:
        store.clear_pause()
