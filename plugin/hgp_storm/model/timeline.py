"""Each topology's recent costs and decisions, by its name, so that they outlast a resubmission."""

import math
from typing import NamedTuple, Self

from pydantic import Field, field_serializer

from hgp_storm.model.decision import Decision
from hgp_storm.model.plan import Plan, Proposal
from hgp_storm.model.record import Document, Record
from hgp_storm.model.snapshot import Snapshot

MAX_POINTS, MAX_POINTS_IN_ALL = 720, 30_000
"""A day of rounds at the default window. Many topologies get fewer each."""

MAX_DECISIONS, MAX_DECISIONS_IN_ALL = 50, 3_000
MAX_RESUBMISSIONS = 20
MAX_ENDED, ENDED_KEPT_SECS = 50, 7 * 24 * 3600.0
"""Of the topologies that no longer run."""

_MAX_SENTENCE_LENGTH = 1000


class CostPoint(NamedTuple):
    at: float
    cost: float | None
    planned_cost: float | None


class RepeatedDecision(Record):
    """Rounds in a row that were decided for one reason, with the sentence of the latest."""

    since: float
    rounds: int
    reason: str
    """Any text, since a later release may have more reasons."""

    sentence: str


class Timeline(Record):
    """Oldest first."""

    topology_id: str
    """Of the latest submission."""

    points: tuple[CostPoint, ...] = Field(min_length=1)
    decisions: tuple[RepeatedDecision, ...] = ()
    resubmitted_at: tuple[float, ...] = ()
    """The first round of each later submission."""

    @field_serializer("points", when_used="json")
    def _rounded(self, points: tuple[CostPoint, ...]) -> list[list[float | None]]:
        """Further digits would double the size of what is stored in every round."""
        return [
            [math.floor(at * 1000) / 1000, *(cost and float(f"{cost:.4g}") for cost in costs)]
            for at, *costs in points
        ]

    @property
    def last_at(self) -> float:
        return self.points[-1].at

    def followed_by(self, later: "Timeline") -> Self:
        """With what `later` has seen since this one ends."""
        end = self.last_at
        if later.last_at <= end:
            return self
        points = tuple(point for point in later.points if point.at > end)
        decisions = [*self.decisions, *(each for each in later.decisions if each.since > end)]
        resubmitted = tuple(at for at in later.resubmitted_at if at > end)
        if later.topology_id != self.topology_id:
            resubmitted = resubmitted or (points[0].at,)
        seam = len(self.decisions)
        if 0 < seam < len(decisions) and decisions[seam].since not in resubmitted:
            decisions[seam - 1 : seam + 1] = _joined(decisions[seam - 1], decisions[seam])
        elif later.decisions and seam == len(decisions):
            # Its latest decision began before the end, and still holds.
            latest = later.decisions[-1].model_copy(
                update={"since": points[0].at, "rounds": len(points)}
            )
            decisions[-1:] = _joined(decisions[-1], latest) if decisions else [latest]
        return self.model_copy(
            update={
                "topology_id": later.topology_id,
                "points": self.points + points,
                "decisions": tuple(decisions),
                "resubmitted_at": self.resubmitted_at + resubmitted,
            }
        )

    def before(self, at: float) -> "Timeline | None":
        if self.last_at < at:
            return self
        kept = {
            "points": tuple(point for point in self.points if point.at < at),
            "decisions": tuple(each for each in self.decisions if each.since < at),
            "resubmitted_at": tuple(each for each in self.resubmitted_at if each < at),
        }
        return self.model_copy(update=kept) if kept["points"] else None

    def trimmed(self, topologies: int) -> Self:
        points = min(MAX_POINTS, 1 + MAX_POINTS_IN_ALL // topologies)
        decisions = min(MAX_DECISIONS, 1 + MAX_DECISIONS_IN_ALL // topologies)
        return self.model_copy(
            update={
                "points": self.points[-points:],
                "decisions": self.decisions[-decisions:],
                "resubmitted_at": self.resubmitted_at[-MAX_RESUBMISSIONS:],
            }
        )


class Timelines(Document):
    by_name: dict[str, Timeline] = Field(default_factory=dict)

    def with_round(
        self, snapshot: Snapshot, plan: Plan, decisions: tuple[Decision, ...]
    ) -> "Timelines":
        at = snapshot.taken_at
        proposals = {proposal.topology_id: proposal for proposal in plan.proposals}
        decided = {decision.topology_id: decision for decision in decisions}
        new = {
            t.name: _of_one_round(at, t.id, proposals.get(t.id), decided.get(t.id))
            for t in snapshot.running
        }
        # What a clock that ran ahead has left would keep every new round out.
        earlier = {name: kept for name, each in self.by_name.items() if (kept := each.before(at))}
        ended = [n for n in earlier if n not in new and at - earlier[n].last_at < ENDED_KEPT_SECS]
        ended.sort(key=lambda name: -earlier[name].last_at)
        kept_names = {*new, *ended[:MAX_ENDED]}
        before = Timelines(by_name={n: each for n, each in earlier.items() if n in kept_names})
        return before.followed_by(Timelines(by_name=new))

    def followed_by(self, later: "Timelines") -> "Timelines":
        joined = self.by_name | {
            name: self.by_name[name].followed_by(each) if name in self.by_name else each
            for name, each in later.by_name.items()
        }
        return Timelines(by_name={name: each.trimmed(len(joined)) for name, each in joined.items()})


def _of_one_round(
    at: float, topology_id: str, proposal: Proposal | None, decision: Decision | None
) -> Timeline:
    now, planned = (proposal.now, proposal.planned) if proposal else (None, None)
    point = CostPoint(at, now.cost if now else None, planned.cost if planned else None)
    if decision is None:
        return Timeline(topology_id=topology_id, points=(point,))
    sentence = decision.sentence[:_MAX_SENTENCE_LENGTH]
    decided = RepeatedDecision(since=at, rounds=1, reason=decision.reason, sentence=sentence)
    return Timeline(topology_id=topology_id, points=(point,), decisions=(decided,))


def _joined(first: RepeatedDecision, second: RepeatedDecision) -> list[RepeatedDecision]:
    if first.reason != second.reason:
        return [first, second]
    return [
        second.model_copy(update={"since": first.since, "rounds": first.rounds + second.rounds})
    ]
