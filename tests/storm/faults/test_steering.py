"""Steering while workers die, layouts change and the shares are damaged."""

import json
import os
import signal

import psutil
import pytest

from hgp_storm.model import ACKER, Outcome
from hgp_storm.model.conf import IMMOVABLE
from hgp_storm.model.files import save
from hgp_storm.moving.steering.shares import await_hooks, publish_shares
from hgp_storm.planning import make_plan
from hgp_storm.store.codec import escape
from hgp_topologies.ledger import audit
from tests.support.moves import hgp, running_ledger
from tests.support.steering import ACKED_IN_EVERY_WORKER, follows_its_order, watch
from tests.support.topologies import Submitter

pytestmark = pytest.mark.faults


@pytest.fixture(scope="module")
def ledger(cluster, tmp_path_factory):
    folder = tmp_path_factory.mktemp("ledger")
    with (
        Submitter(cluster) as submit,
        running_ledger(cluster, submit, folder, ACKED_IN_EVERY_WORKER) as running,
    ):
        yield running


@pytest.fixture
def steered(ledger):
    hgp("steer", ledger.name, "--config", ledger.cluster.config_file)
    return ledger


def verdict(ledger):
    report = hgp("doctor", "--config", ledger.cluster.config_file, "--json", check=False).stdout
    checks = {check["subject"]: check["finding"] for check in json.loads(report)["checks"]}
    return checks.get(f"Acks of {ledger.name}", "")


def test_a_hundred_switches_and_a_killed_acker_lose_no_tuple(steered, wait_until):
    link, topology = steered.link, steered.topology
    order = link.store.steering_orders()[steered.id]
    lease = link.store.move_lock.try_take("the test")
    try:
        for number in range(50):
            link.store.withdraw_steering(lease, steered.id)
            await_hooks(link, topology, None)
            publish_shares(link, lease, steered.id, order.workers, order, f"switch-{number}")
            await_hooks(link, topology, f"switch-{number}")
    finally:
        link.store.move_lock.release()
    steered.assert_whole()
    assert audit(steered.folder).duplicates == 0

    acker = order.spouts[0].ackers[0]
    assert next(e.component for e in topology.executors if e.first_task == acker) == ACKER
    (worker,) = (worker for worker in topology.workers if acker in worker.executors)
    os.kill(steered.pids()[worker.port], signal.SIGKILL)
    steered.assert_whole(timeout=120)
    wait_until(lambda: follows_its_order(steered), 120)


def test_the_shares_follow_a_move_and_its_rollback(steered, wait_until):
    plan = steered.swap()
    assert steered.apply(plan).outcome is Outcome.MOVED
    assert steered.link.store.steering_orders()[steered.id].workers == plan.proposals[0].after
    wait_until(lambda: verdict(steered) == "are steered")
    hgp("rollback", steered.name, "--config", steered.cluster.config_file)
    assert steered.link.store.steering_orders()[steered.id].suits(plan.proposals[0].before)
    wait_until(lambda: verdict(steered) == "are steered")
    steered.assert_whole()


def test_bad_shares_leave_storms_own_ackers_until_a_daemon_mends_them(steered, daemon, wait_until):
    store, node = steered.link.store, f"steering/{escape(steered.id)}"
    order = store.steering_orders()[steered.id]
    one, other, _ = order.workers
    merged = one.model_copy(update={"executors": one.executors + other.executors})
    lease = store.move_lock.try_take("the test")
    publish_shares(steered.link, lease, steered.id, (merged,), order, "merged")
    store.move_lock.release()
    wait_until(lambda: verdict(steered).endswith("the shares were chosen for another layout"))

    session = store.session
    session.transact(node, lambda change: change.set_data(session.absolute(node), b"junk"))
    wait_until(lambda: "the shares are unreadable" in verdict(steered))
    steered.assert_whole()

    daemon("--apply").says("acks steered: verified")
    wait_until(lambda: verdict(steered) == "are steered")


def test_a_daemon_steers_what_it_cannot_move_and_undoes_harm(cluster, submit, tmp_path, daemon):
    conf = {**ACKED_IN_EVERY_WORKER, IMMOVABLE: True}
    with running_ledger(cluster, submit, tmp_path / "ledger", conf) as ledger:
        ledger.assert_whole()
        pids, running = ledger.pids(), daemon("--apply", "--window", "6")
        components = [child for pid in pids.values() for child in psutil.Process(pid).children()]
        relays = [child for child in components if "Relay" in " ".join(child.cmdline())]
        assert relays
        running.says(f"{ledger.name}: acks steered, not yet verified")
        for relay in relays:
            relay.suspend()
        try:
            running.says(f"{ledger.name}: steering undone")
        finally:
            for relay in relays:
                relay.resume()
        assert not ledger.topology.steered
        assert "undone within the last day" in verdict(ledger)
        ledger.assert_whole()
        assert ledger.pids() == pids


def test_apply_steers_until_that_is_turned_off(cluster, submit, tmp_path):
    conf, config = {**ACKED_IN_EVERY_WORKER, IMMOVABLE: True}, ("--config", cluster.config_file)
    with running_ledger(cluster, submit, tmp_path / "ledger", conf) as ledger:
        plan = make_plan(watch(ledger), cluster.settings)
        own = tuple(each for each in plan.proposals if each.topology_id == ledger.id)
        save(plan.model_copy(update={"proposals": own}), file := tmp_path / "plan.json")
        applied = json.loads(hgp("apply", file, *config, "--json").stdout)
        assert (applied["moves"], applied["steerings"][0]["detail"]) == ([], "verified")
        assert follows_its_order(ledger)

        hgp("steer", ledger.name, "--off", *config)
        assert "turned off by hand" in hgp("apply", file, *config, check=False).stderr
        assert not ledger.topology.steered
