import shlex
from dataclasses import replace

import click
import pytest

from hgp_cli.main import hgp
from hgp_monitoring.findings import Severity, TopologyFacts, host_findings, topology_findings
from hgp_storm.model import Outcome, Reason
from hgp_storm.model.saturation import Cause, Saturation
from tests.monitoring.states import CORDON, finished_move, steered_state
from tests.support.snapshots import node

NAME = "-a 'name' $HOME"


@pytest.fixture(scope="module")
def facts():
    """A topology that steering and a move would help."""
    latest = steered_state()["latest"]
    topology = latest.snapshot.topologies[0].model_copy(update={"name": NAME})
    at = latest.snapshot.taken_at
    return TopologyFacts(topology, latest.plan.proposals[0], at, latest.decisions[0])


def decided(facts, reason, **changes):
    return replace(facts, decision=facts.decision.model_copy(update={"reason": reason}), **changes)


def proposing(facts, **changes):
    return replace(facts, proposal=facts.proposal.model_copy(update=changes))


def limit(headroom):
    return Saturation(headroom=headroom, component="parse", cause=Cause.EXECUTORS)


def titles(facts):
    return [finding.title for finding in topology_findings(facts)]


def test_hgp_takes_every_command_as_written(facts, tmp_path, monkeypatch):
    estimate = facts.topology.measurement.model_copy(update={"source": "estimate"})
    cases = [
        *(decided(facts, reason) for reason in Reason),
        proposing(facts, saturation_now=limit(1), after=facts.proposal.before),
        replace(facts, last_move=finished_move(facts.proposal, outcome=Outcome.FAILED)),
        replace(facts, topology=facts.topology.model_copy(update={"measurement": estimate})),
    ]
    findings = [finding for case in cases for finding in topology_findings(case)]
    for workers in (0, 1):
        findings += host_findings(NAME, node(NAME), CORDON, 9.0, workers)
    lines = {tuple(shlex.split(line)) for finding in findings for line in finding.commands}
    monkeypatch.chdir(tmp_path)
    (tmp_path / "plan.json").touch()

    commands = {name for program, name, *_ in lines if program == "hgp"}
    assert commands == {
        "advise", "apply", "doctor", "drain", "history", "hook", "plan", "resume", "rollback",
        "status", "steer", "uncordon",
    }  # fmt: skip
    for _, name, *arguments in (line for line in lines if line[0] == "hgp"):
        parsed = hgp.get_command(click.Context(hgp), name).make_context(name, arguments).params
        names_one = name not in ("doctor", "plan", "resume", "status")
        assert any(value in (NAME, (NAME,)) for value in parsed.values()) == names_one


def test_a_dry_run_is_never_told_to_wait(facts):
    waiting = decided(facts, Reason.ANOTHER_MOVE)
    assert topology_findings(waiting)[0].commands == ()
    assert "--apply" in topology_findings(replace(waiting, dry_run=True))[0].remedy


def test_a_move_that_would_use_up_the_headroom_is_a_warning(facts):
    (finding,) = topology_findings(
        proposing(facts, saturation_now=limit(3), saturation_planned=limit(1.1))
    )
    assert finding.severity is Severity.WARNING
    assert finding.costs[0] == "Headroom 3.0× → 1.1×"


def test_a_proposal_that_a_move_has_overtaken_is_not_offered(facts):
    def with_move(secs_after, **changes):
        at = facts.measured_at + secs_after
        move = finished_move(
            facts.proposal, assigned=True, started_at=at, finished_at=at, **changes
        )
        return replace(facts, last_move=move)

    assert titles(with_move(5)) == ["Just moved"]
    assert titles(replace(with_move(-5), being_moved=True)) == ["Being moved"]
    assert titles(with_move(-5)) == titles(facts) == ["Steering and a move would lower its cost"]
    assert titles(with_move(-2 * 86400, outcome=Outcome.FAILED)) == titles(facts)
