"""Moves of an unacked ledger on the real cluster. The tests share it, and leave it running."""

import json

import pytest

from hgp_storm.errors import MoveRefusedError
from hgp_storm.link import connect
from hgp_storm.model import Outcome, Plan, Step, by_slot
from hgp_storm.model.files import load
from hgp_topologies.ledger import audit
from tests.support.moves import hgp


@pytest.mark.faults
def test_every_tuple_arrives_once_across_a_move_that_keeps_a_worker(ledger):
    plan, pids = ledger.swap(), ledger.pids()
    (proposal,) = plan.proposals
    move = ledger.apply(plan)
    assert (move.outcome, move.restarts) == (Outcome.MOVED, 2), move.detail
    assert ledger.runs_as(proposal.after)
    (kept,) = set(proposal.before) & set(proposal.after)
    assert ledger.pids()[kept.port] == pids[kept.port]
    ledger.assert_whole()
    assert audit(ledger.folder).duplicates == 0


def test_a_plan_of_the_paper_engine_is_applied_recorded_and_rolled_back(ledger, tmp_path):
    config, file = ("--config", ledger.cluster.config_file), tmp_path / "plan.json"
    ledger.scatter()
    shown = hgp("plan", *config, "--engine", "paper", "--window", 4, "--out", file).stdout
    assert "predicted gain" in shown
    (proposal,) = (p for p in load(Plan, file).proposals if p.topology_id == ledger.id)

    hgp("apply", file, *config)
    assert ledger.runs_as(proposal.after)
    assert "has been applied already" in hgp("apply", file, *config, check=False).stderr
    entry = json.loads(hgp("history", ledger.name, *config, "--json").stdout)["moves"][-1]
    assert entry["predicted_gain"] == pytest.approx(proposal.gain)
    assert entry["measured_gain"] > 0

    hgp("rollback", *config)
    assert ledger.runs_as(proposal.before)
    assert [move.outcome for move in ledger.link.store.history()[-2:]] == ["rolled_back", "moved"]
    refused = hgp("apply", file, *config, check=False)
    assert refused.returncode == 1
    assert "(rolled back by hand). Pass --force" in " ".join(refused.stderr.split())
    ledger.assert_whole()
    assert audit(ledger.folder).duplicates == 0


@pytest.mark.faults
def test_a_topology_that_its_owner_deactivated_is_moved_and_left_so(ledger):
    ledger.link.nimbus.deactivate(ledger.name)
    plan = ledger.swap()
    assert ledger.apply(plan).outcome is Outcome.MOVED
    assert ledger.runs_as(plan.proposals[0].after)
    assert ledger.status == "inactive"
    ledger.link.nimbus.activate(ledger.name)
    ledger.assert_whole()


def test_a_drain_that_does_not_end_is_given_up_even_with_nobody_to_tell(ledger):
    # Shorter than the quiet that a drain must show.
    hasty = ledger.link.settings.changed("moving", drain_timeout_secs=0.5)
    pids = ledger.pids()

    def closed_terminal(move):
        raise BrokenPipeError

    with connect(hasty) as link:
        move = ledger.apply(ledger.swap(), closed_terminal, link=link)
    assert move.outcome is Outcome.ABANDONED
    assert ledger.pids() == pids
    ledger.assert_whole()


@pytest.mark.faults
def test_a_second_move_is_refused_and_status_shows_the_first(ledger):
    impatient = ledger.link.settings.changed("zookeeper", session_timeout_secs=2)
    plan, seen = ledger.swap(), []

    def meanwhile(move):
        if move.step is Step.DRAIN:
            seen.append(hgp("status", "--config", ledger.cluster.config_file).stdout)
            with connect(impatient) as link, pytest.raises(MoveRefusedError, match="holds the"):
                ledger.apply(plan, link=link)

    assert ledger.apply(plan, meanwhile).outcome is Outcome.MOVED
    assert f"{ledger.name} is paused, at step drain" in seen[0]


def test_a_plan_that_no_longer_holds_pauses_nothing(ledger):
    plan = ledger.swap()
    (proposal,) = plan.proposals
    for change, cause in [
        ({"before": proposal.before[:-1]}, "there is a new worker"),
        ({"requested_workers": 9}, "its owner now asks for 3 workers, not 9"),
        ({"topology_id": "earlier-1-1"}, "killed and submitted again"),
        ({"after": proposal.after[:-1]}, "no longer holds"),
    ]:
        outdated = plan.model_copy(update={"proposals": (proposal.model_copy(update=change),)})
        with pytest.raises(MoveRefusedError, match=cause):
            ledger.apply(outdated, listener=pytest.fail)
    assert by_slot(ledger.topology.workers) == by_slot(proposal.before)


def test_doctor_finds_the_installation_sound(ledger):
    report = json.loads(hgp("doctor", "--config", ledger.cluster.config_file, "--json").stdout)
    results = {check["subject"]: check["result"] for check in report["checks"]}
    assert results["Scheduler"] == results[f"Topology {ledger.name}"] == "ok"
