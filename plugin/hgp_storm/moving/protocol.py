"""The protocol of a move: for each step and each way in which it can end, what comes next.

A step is recorded before it begins, is safe to repeat, and has a time limit. So any process can
go on from the record alone, and Nimbus can tell from it when a pause has lasted too long.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, NamedTuple

from hgp_core import HgpError
from hgp_storm.errors import NimbusError
from hgp_storm.model import Move, Outcome, Step
from hgp_storm.settings import MovingSettings, Settings

# An order is good for some rounds of the scheduler, however short the start timeout is.
_LEAST_ORDER_SECS = 120.0


class StepResult(Enum):
    WAITING = auto()
    """Not ended: the step is tried again."""

    DONE = auto()
    TIMED_OUT = auto()
    UNREACHABLE = auto()
    """It timed out while Nimbus or ZooKeeper did not answer, or while hgp itself failed."""

    STOPPED = auto()
    """This process was asked to stop. Only a step whose row has this heeds it."""

    ORPHANED = auto()
    """Its process died. A step whose row lacks this is repeated, as is each step of a rollback."""

    OVERTAKEN = auto()
    """The owner or a failure has changed the topology."""

    KILLED = auto()
    REFUSED = auto()
    OUTDATED = auto()
    """The order was refused, since a failure has changed the layout. Workers may be restarting."""

    TOO_LATE = auto()
    """The order has taken effect, and cannot be recalled."""

    NOTHING_TO_VERIFY = auto()
    HARMED = auto()


class End(Enum):
    CLOSE = auto()
    """The record goes to the history."""

    UNDO = auto()
    """A rollback takes the record's place. If there can be none, the move goes on to resume."""

    SUSPEND = auto()
    """The record stays, for the next holder of the lock."""

    FAIL = auto()
    """The same, but this process first tries to resume the topology, and reports an error."""


class Transition(NamedTuple):
    to: Step | End
    outcome: Outcome | None = None
    """By default the move keeps the one that it has."""


_ABANDON = Transition(Step.RESUME, Outcome.ABANDONED)
_INTERRUPT = Transition(Step.RESUME, Outcome.INTERRUPTED)
_RECALL = Transition(Step.RECALL, Outcome.ABANDONED)
_GONE = Transition(End.CLOSE, Outcome.INTERRUPTED)

TRANSITIONS: Mapping[Step, Mapping[StepResult, Transition]] = {
    Step.PAUSE: {
        StepResult.DONE: Transition(Step.DRAIN),
        StepResult.TIMED_OUT: _ABANDON,
        StepResult.UNREACHABLE: _ABANDON,
        StepResult.STOPPED: _ABANDON,
        StepResult.ORPHANED: _ABANDON,
        StepResult.OVERTAKEN: _INTERRUPT,
        StepResult.KILLED: _GONE,
    },
    Step.DRAIN: {
        StepResult.DONE: Transition(Step.ASSIGN),
        StepResult.TIMED_OUT: _ABANDON,
        StepResult.UNREACHABLE: _ABANDON,
        StepResult.STOPPED: _ABANDON,
        StepResult.ORPHANED: _ABANDON,
        StepResult.OVERTAKEN: _INTERRUPT,
        StepResult.KILLED: _GONE,
    },
    Step.ASSIGN: {
        StepResult.DONE: Transition(Step.START),
        StepResult.REFUSED: _ABANDON,
        StepResult.OUTDATED: Transition(Step.START, Outcome.INTERRUPTED),
        StepResult.TIMED_OUT: _RECALL,
        StepResult.UNREACHABLE: _RECALL,
        StepResult.STOPPED: _RECALL,
        StepResult.ORPHANED: _RECALL,
        StepResult.OVERTAKEN: Transition(Step.RECALL, Outcome.INTERRUPTED),
        StepResult.KILLED: _GONE,
    },
    Step.RECALL: {
        StepResult.DONE: Transition(Step.RESUME),
        StepResult.TOO_LATE: Transition(Step.START),
        StepResult.TIMED_OUT: Transition(Step.START, Outcome.INTERRUPTED),
        StepResult.UNREACHABLE: Transition(End.FAIL),
        StepResult.KILLED: _GONE,
    },
    Step.START: {
        StepResult.DONE: Transition(Step.RESUME),
        StepResult.TIMED_OUT: Transition(End.UNDO, Outcome.FAILED),
        StepResult.UNREACHABLE: Transition(End.FAIL),
        StepResult.OVERTAKEN: _INTERRUPT,
        StepResult.KILLED: _GONE,
    },
    Step.RESUME: {
        StepResult.DONE: Transition(Step.VERIFY),
        StepResult.NOTHING_TO_VERIFY: Transition(End.CLOSE),
        StepResult.TIMED_OUT: Transition(End.FAIL),
        StepResult.UNREACHABLE: Transition(End.FAIL),
        StepResult.KILLED: _GONE,
    },
    Step.VERIFY: {
        StepResult.DONE: Transition(End.CLOSE),
        StepResult.HARMED: Transition(End.UNDO, Outcome.FAILED),
        StepResult.UNREACHABLE: Transition(End.FAIL),
        StepResult.STOPPED: Transition(End.SUSPEND),
        StepResult.KILLED: _GONE,
    },
}


@dataclass(frozen=True)
class Attempt:
    """What came of one try of a step."""

    result: StepResult
    detail: str = ""
    updates: Mapping[str, Any] = field(default_factory=dict)
    """For the move's record, if the step ends here."""

    will_do: bool = False
    """It is still waiting, but at the time limit this counts as done."""

    stalled: bool = False
    """The topology will not drain, so its rollback must not depend on that."""

    error: type[HgpError] = NimbusError
    """To report it with, if it ends in failure."""


DONE = Attempt(StepResult.DONE)


def waiting(detail: str) -> Attempt:
    return Attempt(StepResult.WAITING, detail)


def time_limit_secs(move: Move, limits: MovingSettings) -> float:
    """Of the step at which the move is."""
    # A rollback must not fail only because the bad layout works off its queues slowly.
    patient = move.kind == "rollback" and not move.forced
    drain_secs = limits.start_timeout_secs if patient else limits.drain_timeout_secs
    order_secs = max(limits.start_timeout_secs, _LEAST_ORDER_SECS)
    judging_secs = limits.catch_up_timeout_secs + limits.flow_timeout_secs + limits.verify_secs
    return {
        Step.PAUSE: limits.drain_timeout_secs,
        Step.DRAIN: max(drain_secs, move.least_drain_secs),
        Step.ASSIGN: order_secs,
        Step.RECALL: order_secs,
        Step.START: limits.start_timeout_secs,
        Step.RESUME: limits.start_timeout_secs,
        Step.VERIFY: limits.flow_timeout_secs + limits.warmup_secs + judging_secs,
    }[move.step]


def takeover_secs(settings: Settings) -> float:
    """How long a dead process may seem to hold the move lock, which goes with its session."""
    return 1.5 * settings.zookeeper.session_timeout_secs
