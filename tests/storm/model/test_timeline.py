import pytest

from hgp_storm.model import Decision, Plan, Reason, timeline
from hgp_storm.model.timeline import Timelines
from tests.support.snapshots import Job, chain, nodes, snapshot

CLUSTER = snapshot(nodes(1), Job("t", chain(2, 1), 1))
NO_PLAN = Plan(snapshot_taken_at=0, mode="balanced", engine="", enforced_levels=(), proposals=())


def after(timelines, *times, reason=Reason.DRY_RUN, names=("t",), submission=1):
    topologies = tuple(
        CLUSTER.topologies[0].model_copy(update={"name": name, "id": f"{name}-{submission}"})
        for name in names
    )
    for at in times:
        decisions = tuple(
            Decision(topology_id=t.id, topology_name=t.name, reason=reason, sentence=f"at {at}")
            for t in topologies
        )
        seen = CLUSTER.model_copy(update={"taken_at": at, "topologies": topologies})
        timelines = timelines.with_round(seen, NO_PLAN, decisions)
    return timelines


def times_and_decisions(timelines):
    own = timelines.by_name["t"]
    return [p.at for p in own.points], [tuple(vars(each).values()) for each in own.decisions]


def test_rounds_with_one_reason_are_one_decision():
    timelines = after(after(Timelines(), 1, 2), 3, reason=Reason.PAUSED)
    assert times_and_decisions(timelines) == (
        [1, 2, 3],
        [(1, 2, "dry_run", "at 2"), (3, 1, "paused", "at 3")],
    )


def test_a_name_keeps_its_past_through_a_resubmission():
    killed = after(after(Timelines(), 1), 2, names=())
    again = after(killed, 3, 4, submission=2)

    assert again.by_name["t"].resubmitted_at == (3,)
    assert times_and_decisions(again) == (
        [1, 3, 4],
        [(1, 1, "dry_run", "at 1"), (3, 2, "dry_run", "at 4")],
    )


@pytest.mark.parametrize(
    ("reason", "decisions"),
    [
        (Reason.DRY_RUN, [(1, 4, "dry_run", "at 4.5")]),
        (Reason.STANDBY, [(1, 2, "dry_run", "at 2"), (3.5, 2, "standby", "at 4.5")]),
    ],
)
def test_a_successor_adds_only_what_it_saw_after_the_leader(reason, decisions):
    saved, own = after(Timelines(), 1, 2), after(Timelines(), 1.5, 3.5, 4.5, reason=reason)
    assert times_and_decisions(saved.followed_by(own)) == ([1, 2, 3.5, 4.5], decisions)


def test_what_a_clock_that_ran_ahead_has_left_is_dropped():
    timelines = after(after(Timelines(), 1, 9e9), 2)
    assert times_and_decisions(timelines)[0] == [1, 2]


def test_they_are_bounded_however_many_rounds_and_names_pass(monkeypatch):
    for name, value in (("MAX_POINTS_IN_ALL", 40), ("MAX_DECISIONS_IN_ALL", 20), ("MAX_ENDED", 3)):
        monkeypatch.setattr(timeline, name, value)
    timelines = Timelines()
    for at in range(100):
        reason = (Reason.DRY_RUN, Reason.PAUSED)[at % 2]
        timelines = after(timelines, at, reason=reason, names=("t", f"job{at}"))

    assert set(timelines.by_name) == {"t", "job99", "job98", "job97", "job96"}
    times, decisions = times_and_decisions(timelines)
    assert (times, len(decisions)) == (list(range(91, 100)), 5)
    assert set(after(timelines, 100 + timeline.ENDED_KEPT_SECS).by_name) == {"t"}
