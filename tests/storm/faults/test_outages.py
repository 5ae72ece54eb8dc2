"""ZooKeeper and Nimbus fail in mid-move. The ledger is unacked."""

import os
import signal
import threading

import pytest

from hgp_storm.errors import ZooKeeperError
from hgp_storm.link import connect
from hgp_storm.model import Outcome, Step
from hgp_storm.moving import finish_unfinished
from tests.support.moves import OUTAGES, at_step
from tests.support.proxy import Proxy

pytestmark = pytest.mark.faults


def assert_sound(ledger, plan, move, pids):
    """The move was made whole or not at all, and nothing else restarted."""
    (proposal,) = plan.proposals
    layout = {Outcome.MOVED: proposal.after, Outcome.ABANDONED: proposal.before}[move.outcome]
    ledger.assert_whole()
    assert ledger.runs_as(layout)
    for worker in set(layout) & set(proposal.before):
        assert ledger.pids()[worker.port] == pids[worker.port]


def skipped_recoveries(cluster):
    """How often a new leader has not waited for the workers' heartbeats.

    Storm waits for those of the nodes in its assignments. In a round that comes before it has read
    any assignment, it so stops waiting for good, and then takes live workers for dead.
    """
    logs = (cluster.folder / "logs").glob("nimbus-*/daemon.log")
    return sum(log.read_text().count("waiting for assignments recovery") for log in logs)


def assert_sound_after_election(ledger, plan, move, pids, skipped_before):
    if skipped_recoveries(ledger.cluster) == skipped_before:
        assert_sound(ledger, plan, move, pids)
    else:
        ledger.assert_whole(timeout=120)


def through(proxy, ledger, **moving):
    settings = ledger.link.settings.changed("moving", **moving)
    return connect(
        settings.changed(
            "zookeeper", servers=(proxy.address,), session_timeout_secs=3, timeout_secs=2
        )
    )


@pytest.mark.parametrize("step", [Step.ASSIGN, Step.START])
def test_a_short_stop_of_zookeeper(ledger, step):
    plan, pids, server = ledger.swap(), ledger.pids(), ledger.cluster.pid("zookeeper")

    def stop_for_five_seconds():
        os.kill(server, signal.SIGSTOP)
        threading.Timer(5, os.kill, (server, signal.SIGCONT)).start()

    move = ledger.apply(plan, at_step(step, stop_for_five_seconds))
    assert_sound(ledger, plan, move, pids)


@pytest.mark.parametrize("step", [Step.DRAIN, Step.START])
def test_our_connection_is_cut_for_longer_than_its_session(ledger, step, wait_until):
    plan, pids = ledger.swap(), ledger.pids()
    with Proxy(ledger.cluster.daemon("zookeeper").address) as proxy, through(proxy, ledger) as link:

        def mend_once_expired():
            wait_until(lambda: ledger.link.store.move_lock.holder() is None)
            proxy.mend()

        def cut():
            proxy.cut()
            threading.Thread(target=mend_once_expired).start()

        move = ledger.apply(plan, at_step(step, cut), link=link)
    assert move.outcome is (Outcome.MOVED if step is Step.START else Outcome.ABANDONED)
    assert_sound(ledger, plan, move, pids)


def test_a_topology_is_resumed_even_if_zookeeper_never_returns(ledger):
    plan, pids = ledger.swap(), ledger.pids()
    with (
        Proxy(ledger.cluster.daemon("zookeeper").address) as proxy,
        through(proxy, ledger, drain_timeout_secs=5) as link,
        pytest.raises(ZooKeeperError),
    ):
        ledger.apply(plan, at_step(Step.DRAIN, proxy.cut), link=link)
    assert ledger.status == "active"
    # Its record is closed by this call, or by Nimbus if its deadline comes first.
    finish_unfinished(ledger.link, lambda move: None)
    assert ledger.finished_moves()[-1].restarts == 0
    assert ledger.runs_as(plan.proposals[0].before)
    assert ledger.pids() == pids
    ledger.assert_whole()


def test_a_mover_that_is_cut_off_does_not_end_a_later_pause(ledger, wait_until):
    nimbus, statuses = ledger.link.nimbus, []

    def noting(topology_id):
        statuses.append(status := nimbus.status(topology_id))
        return status

    def take_over_and_deactivate():
        statuses.clear()
        finish_unfinished(ledger.link, lambda move: None)
        wait_until(lambda: "active" in statuses)
        nimbus.deactivate(ledger.name)

    others = threading.Thread(target=take_over_and_deactivate)
    with (
        Proxy(ledger.cluster.daemon("zookeeper").address) as proxy,
        through(proxy, ledger, drain_timeout_secs=20) as link,
    ):
        link.nimbus.status = noting
        fault = at_step(Step.DRAIN, lambda: (proxy.cut(), others.start()))
        with pytest.raises(ZooKeeperError):
            ledger.apply(ledger.swap(), fault, link=link)
    others.join()
    assert ledger.status == "inactive"
    nimbus.activate(ledger.name)
    ledger.assert_whole()


def leading_nimbus(ledger):
    port = ledger.link.nimbus.leader().port
    return next(d.name for d in ledger.cluster.directory.having("nimbus") if d.port == port)


@pytest.mark.parametrize("step", [Step.ASSIGN, Step.START])
def test_a_nimbus_failover(ledger, step):
    plan, pids, leader = ledger.swap(), ledger.pids(), leading_nimbus(ledger)
    skipped = skipped_recoveries(ledger.cluster)
    try:
        move = ledger.apply(plan, at_step(step, lambda: ledger.cluster.stop(leader)))
        assert leading_nimbus(ledger) != leader
    finally:
        ledger.cluster.start(leader)
    assert_sound_after_election(ledger, plan, move, pids, skipped)


def test_a_restart_of_every_nimbus(ledger, wait_until):
    plan, pids, names = ledger.swap(), ledger.pids(), ("nimbus-1", "nimbus-2")
    starters = [threading.Thread(target=ledger.cluster.start, args=(name,)) for name in names]
    skipped = skipped_recoveries(ledger.cluster)

    def restart():
        for name, starter in zip(names, starters, strict=True):
            ledger.cluster.stop(name)
            starter.start()

    move = ledger.apply(plan, at_step(Step.DRAIN, restart))
    for starter in starters:
        starter.join()
    wait_until(ledger.link.nimbus.leader, ignoring=OUTAGES)
    assert_sound_after_election(ledger, plan, move, pids, skipped)


def test_a_move_onto_the_same_ports_loses_nothing(ledger):
    plan, pids = ledger.swap(same_ports=True), ledger.pids()
    move = ledger.apply(plan)
    assert move.outcome is Outcome.MOVED
    assert_sound(ledger, plan, move, pids)
