import pytest

from hgp_storm.model import Outcome, Step
from hgp_storm.moving import verification
from hgp_storm.moving.judging import Verdict, judge_load
from hgp_storm.moving.narration import narrate
from tests.support.inflow import running_inflow
from tests.support.moves import at_step


@pytest.mark.faults
def test_a_move_outlasts_its_catch_up_and_reports_what_strayed_past_the_drain(
    cluster, tmp_path_factory, monkeypatch
):
    verdicts, folder = [], tmp_path_factory.mktemp("inflow-")

    def noting(*arguments):
        verdicts.append((judgement := judge_load(*arguments)).verdict)
        return judgement

    monkeypatch.setattr(verification, "judge_load", noting)
    with running_inflow(cluster, folder) as inflow:
        move = inflow.move_bolt(at_step(Step.START, (folder / "stray").touch))
    assert (move.outcome, move.undoes) == (Outcome.MOVED, None), move.reason
    assert Verdict.CATCHING_UP in verdicts
    assert verdicts[-1] is Verdict.KEEP
    assert (move.pending_after_drain, move.sent_after_drain) == (0, 2)
    assert "at least 2 tuples sent after the drain may be lost" in narrate(move)
