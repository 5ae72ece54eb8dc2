"""What owners do to their topologies, before, during and instead of a move."""

import pytest

from hgp_storm.link import connect
from hgp_storm.model import Outcome, Step, by_slot
from hgp_topologies.ledger import LEDGER_DIR
from tests.support.moves import at_step, hgp, running_ledger
from tests.support.topologies import LEDGER, kill_topologies

pytestmark = pytest.mark.faults


def test_a_rebalance_in_mid_move_and_a_deactivation_after_it(acked_ledger):
    ledger, nimbus = acked_ledger, acked_ledger.link.nimbus
    rebalance = at_step(Step.DRAIN, lambda: nimbus.rebalance(ledger.name, wait_secs=3))
    assert ledger.apply(ledger.swap(), rebalance).outcome is Outcome.INTERRUPTED
    ledger.assert_whole(timeout=120)

    plan = ledger.swap()
    move = ledger.apply(plan, at_step(Step.VERIFY, lambda: nimbus.deactivate(ledger.name)))
    assert (move.outcome, move.undoes, ledger.status) == (Outcome.MOVED, None, "inactive")
    assert ledger.runs_as(plan.proposals[0].after)
    nimbus.activate(ledger.name)
    ledger.assert_whole()


def test_an_activation_in_mid_move_is_owned_up_to(acked_ledger):
    ledger = acked_ledger
    activate = at_step(Step.START, lambda: ledger.link.nimbus.activate(ledger.name))
    move = ledger.apply(ledger.swap(), activate)
    assert (move.outcome, "tuples may be lost" in move.detail) == (Outcome.INTERRUPTED, True)
    ledger.assert_whole(timeout=120)


def test_a_namesake_of_a_killed_topology_is_left_alone(acked_ledger, submit, tmp_path):
    ledger, nimbus, namesakes = acked_ledger, acked_ledger.link.nimbus, []

    def replace():
        kill_topologies(ledger.cluster, {ledger.name})
        conf = {LEDGER_DIR: str(tmp_path / "namesake")}
        namesakes.append(submit(LEDGER, conf, name=ledger.name))
        nimbus.deactivate(ledger.name)

    move = ledger.apply(ledger.swap(), at_step(Step.START, replace))
    assert (move.outcome, move.detail) == (Outcome.INTERRUPTED, "it was killed")
    assert nimbus.status(namesakes[0].id) == "inactive"


def test_a_rebalance_ends_in_the_layout_of_hgp(acked_ledger, daemon, wait_until):
    ledger, nimbus, store = acked_ledger, acked_ledger.link.nimbus, acked_ledger.link.store
    ledger.start_afresh()
    pids = ledger.pids()
    with daemon("--on-rebalance") as patient:
        patient.says(r"\[awaiting_rebalance\]")
        wait_until(lambda: ledger.id in store.orders())
        assert ledger.pids() == pids
        nimbus.rebalance(ledger.name, wait_secs=2)
        wait_until(lambda: ledger.status == "active" and ledger.pids() != pids)
        assert store.receipt(ledger.id).result == "applied"
        ledger.assert_whole(timeout=120)
        patient.says(r"\[(already_best|gain_too_small)\]")
        assert store.history() == []
        patient.stop()

    nimbus.rebalance(ledger.name, wait_secs=2, workers=2)
    wait_until(lambda: len(ledger.topology.workers) == 2)
    stock = ledger.topology.workers
    # Two workers may have nothing to win but a shared node.
    daemon("--apply", max_node_share=1)
    (move,) = ledger.finished_moves()
    assert (move.outcome, by_slot(move.before)) == (Outcome.MOVED, by_slot(stock))
    assert len(move.after) == 2
    ledger.assert_whole(timeout=120)


def test_the_hook_is_added_to_a_running_topology_without_loss(cluster, submit, tmp_path):
    conf = {"topology.auto.task.hooks": []}
    with running_ledger(cluster, submit, tmp_path, conf) as ledger:
        estimated = ledger.link.observer().watch(10).topology(ledger.id).measurement
        assert estimated.source == "estimate"
        # Less than the message timeout, which a drain without the hook must wait for.
        with connect(cluster.settings.changed("moving", drain_timeout_secs=5)) as link:
            assert ledger.apply(ledger.swap(), link=link).outcome is Outcome.MOVED
        ledger.assert_whole()

        hgp("hook", ledger.name, "--config", cluster.config_file)
        ledger.assert_whole()
        counted = ledger.link.observer().watch(10).topology(ledger.id).measurement
        assert counted.source == "hook"
        totals = [sum(sum(flow.rates) for flow in m.flows) for m in (estimated, counted)]
        assert totals[0] == pytest.approx(totals[1], rel=0.25)
