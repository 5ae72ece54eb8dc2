"""A move, from its intent to its entry in the history."""

from enum import StrEnum
from typing import Literal, Self

from pydantic import Field

from hgp_storm.model.record import Document
from hgp_storm.model.steering import Steering
from hgp_storm.model.topology import Health, Layout, missing_from


class Step(StrEnum):
    """In their order. Each is recorded before it is begun."""

    PAUSE = "pause"
    DRAIN = "drain"
    ASSIGN = "assign"
    RECALL = "recall"
    """Only if the move is given up while Nimbus may be taking its layout."""

    START = "start"
    RESUME = "resume"
    VERIFY = "verify"


class Outcome(StrEnum):
    MOVED = "moved"
    ABANDONED = "abandoned"
    """Given up with the layout unchanged."""

    INTERRUPTED = "interrupted"
    """The owner or a failure changed the topology in mid-move."""

    FAILED = "failed"
    """Made, found harmful, and not undone. Its layout is not tried again."""

    ROLLED_BACK = "rolled_back"
    """Made, and then undone. Its layout is not tried again."""


class Move(Document):
    id: str
    kind: Literal["move", "rollback", "hook", "placement"] = "move"
    """A placement is a first layout. It takes no step, and is only in the history."""

    topology_id: str
    topology_name: str
    requested_workers: int
    before: Layout
    after: Layout
    reason: str
    actor: str
    """The host and process that began it."""

    steering: Steering | None = None
    """For the layout `after`, if the topology is steered."""

    drains: tuple[str, ...] = ()
    """The hosts that it is to empty."""

    started_at: float
    was_active: bool = True
    """If not, its owner had deactivated the topology, and it is left so."""

    step: Step = Step.PAUSE
    step_started_at: float = 0.0
    step_secs: dict[str, float] = Field(default_factory=dict)
    """How long each step took that has ended, in their order."""

    resume_after_secs: int | None = None
    """If its record stays as it is for so long, Nimbus ends the move and resumes the topology."""

    step_taken_over: bool = False
    """A successor has begun the step anew. Only the first to do so gets its whole time again."""

    pause_in_doubt: bool = False
    """Nimbus was asked to pause it and was not seen to, so it may yet."""

    assigned: bool = False
    """Whether Nimbus took the new layout, and so restarted workers."""

    paused_at: float | None = None
    resumed_at: float | None = None
    undoes: str | None = None
    """The id of the move that a rollback reverses."""

    forced: bool = False
    """Go on even if the drain does not end, and lose the tuples that are stuck."""

    least_drain_secs: float = 0.0
    """What a drain takes that cannot be watched, for want of the hook."""

    pending_after_drain: int | None = None
    """Tuples that spouts still awaited acks for."""

    uncommitted_after_drain: bool = False
    """A spout could not tell its source what was acked."""

    sent_after_drain: int | None = None
    """Data tuples that were sent although the topology was paused and drained."""

    cost_before: float | None = None
    predicted_gain: float | None = None
    measured_gain: float | None = None
    health_before: Health | None = None
    health_after: Health | None = None

    outcome: Outcome | None = None
    """Known before the end, if the move was given up."""

    detail: str = ""
    finished_at: float | None = None

    def with_step_ended(self, now: float) -> Self:
        if not self.step_started_at:
            return self
        secs = self.step_secs.get(self.step, 0.0) + max(0.0, now - self.step_started_at)
        return self.model_copy(update={"step_secs": self.step_secs | {self.step.value: secs}})

    @property
    def succeeded(self) -> bool:
        return self.outcome is Outcome.MOVED

    @property
    def holds_pause(self) -> bool:
        """Whether, as an unfinished move, it owes its topology an activation."""
        return self.was_active and self.step is not Step.VERIFY

    @property
    def restarts(self) -> int:
        if self.outcome in (Outcome.ABANDONED, Outcome.INTERRUPTED) and not self.assigned:
            return 0
        if self.kind == "hook":
            return len(self.before)
        return len(missing_from(self.after, self.before))

    @property
    def pause_secs(self) -> float | None:
        if self.paused_at is None or self.resumed_at is None:
            return None
        return max(0.0, self.resumed_at - self.paused_at)
