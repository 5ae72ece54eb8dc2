"""Whether a command takes a finished move for what it was asked to do."""

import pytest

from hgp_cli.views.moves import require_success
from hgp_core.errors import HgpError
from hgp_storm.model import Move, Outcome


def finished(outcome, **fields):
    return Move(
        id="second",
        topology_id="ads-1",
        topology_name="ads",
        requested_workers=1,
        before=(),
        after=(),
        actor="host:1",
        started_at=0,
        finished_at=1,
        reason="it stalled",
        detail="no drain",
        outcome=outcome,
        **fields,
    )


@pytest.mark.parametrize(
    ("move", "message"),
    [
        (finished(Outcome.ABANDONED), "ads: abandoned: no drain"),
        (finished(Outcome.MOVED, undoes="first"), "ads: earlier layout restored: it stalled"),
        (finished(Outcome.MOVED, undoes="first", kind="hook"), "hook removed again: it stalled"),
    ],
)
def test_a_move_that_was_given_up_or_taken_back_is_an_error(move, message):
    with pytest.raises(HgpError, match=message):
        require_success(move)


def test_a_rollback_that_was_asked_for_is_an_error_only_if_it_fails():
    require_success(finished(Outcome.MOVED, undoes="first"), undoing=True)
    with pytest.raises(HgpError, match="abandoned: no drain"):
        require_success(finished(Outcome.ABANDONED, undoes="first"), undoing=True)
