"""What dead processes and damaged nodes leave behind, on the real cluster."""

import json
import signal
import threading
from contextlib import contextmanager

import pytest

from hgp_monitoring import health, serve
from hgp_storm.daemon import Daemon, round_loop
from hgp_storm.errors import MoveRefusedError
from hgp_storm.link import connect
from hgp_storm.model import Outcome, Step, Worker
from hgp_storm.model.files import save
from hgp_storm.moving import finish_unfinished, preparing
from hgp_storm.planning import planner
from hgp_storm.store import Store
from hgp_storm.store.codec import escape
from tests.monitoring.client import fetch
from tests.support.moves import hgp, write_settings


def test_nimbus_resumes_what_a_killed_apply_left_paused(ledger, tmp_path, wait_until):
    timers = {"moving": {"drain_timeout_secs": 5}, "zookeeper": {"session_timeout_secs": 2}}
    config = write_settings(ledger.cluster, tmp_path / "hgp.yaml", **timers)
    save(ledger.swap(), file := tmp_path / "plan.json")
    pids, store = ledger.pids(), ledger.link.store

    apply = "apply", file, "--force", "--config", config
    killed = hgp(*apply, check=False, halt=(Step.DRAIN, signal.SIGKILL))
    assert (killed.returncode, ledger.status) == (-signal.SIGKILL, "inactive")

    move = ledger.finished_moves()[-1]
    assert (move.outcome, move.restarts, ledger.pids()) == (Outcome.INTERRUPTED, 0, pids)
    assert move.detail == "Nimbus resumed it, since nobody went on from the step drain"
    assert move.pause_secs >= 8
    ledger.assert_whole()
    wait_until(lambda: store.move_lock.holder() is None)


def test_unreadable_nodes_are_named_and_set_aside_and_tuples_flow_again(ledger):
    config, session = ("--config", ledger.cluster.config_file), ledger.link.store.session
    nodes = ["paused", "rollback", f"moves/{escape(ledger.id)}"]
    ledger.link.nimbus.deactivate(ledger.name)
    for node in nodes:
        session.transact(node, lambda change, n=node: change.create(session.absolute(n), b"junk"))
    earlier = set(session.children("unreadable"))

    status = hgp("status", *config, "--json", check=False)
    assert status.returncode == 1
    named = {fault["path"] for fault in json.loads(status.stdout)["unreadable"]}
    assert named == set(map(session.absolute, nodes))

    assert hgp("resume", *config).stderr.count("set aside as") == 3
    ledger.assert_whole()
    copies = set(session.children("unreadable")) - earlier
    assert [session.get(f"unreadable/{copy}")[0] for copy in copies] == [b"junk"] * 3
    assert json.loads(hgp("status", *config, "--json").stdout)["paused"] is None


def test_an_order_is_taken_for_applied_if_only_the_nodes_have_changed(ledger):
    link, running = ledger.link, ledger.topology.workers
    snapshot = link.observer().look()
    shifted = zip(running, running[1:] + running[:1], strict=True)
    before = [w.model_copy(update={"supervisor": other.supervisor}) for w, other in shifted]
    assert before != list(running)
    left = preparing.for_hook(link, snapshot, ledger.topology).model_copy(
        update={"kind": "move", "before": tuple(before), "step": Step.ASSIGN}
    )
    link.nimbus.deactivate(ledger.name)
    link.store.record_move(link.store.move_lock.try_take("a process that dies"), left)
    link.store.move_lock.release()

    finish_unfinished(link, lambda move: None)
    move = ledger.finished_moves()[-1]
    assert (move.id, move.outcome, move.assigned) == (left.id, Outcome.MOVED, True)


def test_a_rollback_that_would_break_a_hard_rule_is_refused(ledger):
    topology = ledger.topology
    first, tasks = topology.workers[0], tuple(e.first_task for e in topology.executors)
    whole = Worker(supervisor=first.supervisor, port=first.port, executors=tasks)
    with connect(ledger.link.settings.changed("planning", max_worker_heap_mb=300)) as link:
        snapshot = link.observer().look()
        made = preparing.for_hook(link, snapshot, topology).model_copy(update={"before": (whole,)})
        with pytest.raises(MoveRefusedError, match="MB of heap, over the cap"):
            preparing.for_rollback(link, snapshot, made, "")


@contextmanager
def daemon_in_this_process(cluster, authority):
    with connect(cluster.settings.changed("daemon", window_secs=1)) as link:
        daemon = Daemon(link, authority)
        with serve("127.0.0.1:0", daemon.state) as url:
            thread = threading.Thread(target=daemon.run, args=(url,), daemon=True)
            thread.start()
            try:
                yield daemon, url
            finally:
                link.clock.stop()
                thread.join(30)


def test_a_leader_outlasts_an_error_in_planning_and_collects_orphans(
    ledger, monkeypatch, wait_until
):
    session, part = ledger.link.store.session, "plans/lost~0123456789abcdef~0"
    session.transact(part, lambda change: change.create(session.absolute(part), b"part"))
    monkeypatch.setattr(Store.collect_orphans, "__defaults__", (0,))
    monkeypatch.setattr(planner, "TopologyModel", lambda *arguments: 1 / 0)

    def sentences():
        latest = daemon.state().latest
        return " ".join(each.sentence for each in latest.decisions) if latest else ""

    with daemon_in_this_process(ledger.cluster, "on-rebalance") as (daemon, _):
        wait_until(lambda: "an internal error (ZeroDivisionError" in sentences())
        wait_until(lambda: session.stat(part) is None)


def test_healthz_fails_while_the_rounds_hang(cluster, monkeypatch, wait_until):
    released = threading.Event()

    def hang(*arguments, **options):
        released.wait()
        raise MoveRefusedError("no plan")

    def healthz():
        with fetch(f"{url}/healthz") as response:
            return response.status

    monkeypatch.setattr(round_loop, "make_plan", hang)
    monkeypatch.setattr(health, "SILENT_LOOP_SECS", 3)
    with daemon_in_this_process(cluster, "dry-run") as (_, url):
        try:
            wait_until(lambda: healthz() == 503)
        finally:
            released.set()
        wait_until(lambda: healthz() == 200)
