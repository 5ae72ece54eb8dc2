"""What each step of a move does. Each method is one try, and none decides what comes next."""

from dataclasses import replace
from functools import cached_property

from hgp_storm.link import ClusterLink
from hgp_storm.model import Layout, Move, Step
from hgp_storm.moving.activation import Activation
from hgp_storm.moving.changes import change_of, interference
from hgp_storm.moving.draining import Drain, drain_of, least_drain_secs
from hgp_storm.moving.protocol import Attempt, StepResult, waiting
from hgp_storm.moving.starting import Readiness, readiness_of
from hgp_storm.moving.verification import Verification
from hgp_storm.observing import published_cluster
from hgp_storm.store import Lease


class MoveSteps:
    """For one move in one process. A `thorough` one waits out the warm-up to judge the move."""

    def __init__(self, link: ClusterLink, lease: Lease, move: Move, *, thorough: bool) -> None:
        self._link = link
        self._move = move
        self._thorough = thorough
        self._drain: Drain | None = None
        self.activation = Activation(link, lease, move)
        self.change = change_of(link, lease, move)

    def attempt(self, move: Move) -> Attempt:
        """Raises what Nimbus, ZooKeeper and the clock raise."""
        self._move = move
        return {
            Step.PAUSE: self._pause,
            Step.DRAIN: self._await_drain,
            Step.ASSIGN: self._assign,
            Step.RECALL: self._recall,
            Step.START: self._await_start,
            Step.RESUME: self._resume,
            Step.VERIFY: self._verify,
        }[move.step]()

    def _pause(self) -> Attempt:
        status = self.activation.status()
        if status == "active" and self._move.was_active:
            self.activation.deactivate()
            return waiting("it is still active")
        least_secs = least_drain_secs(self._link.nimbus.conf(self._move.topology_id))
        updates = {"least_drain_secs": least_secs, "pause_in_doubt": False}
        return interference(status) or Attempt(StepResult.DONE, "", updates)

    def _await_drain(self) -> Attempt:
        if overtaken := interference(self.activation.status()):
            return overtaken
        self._drain = self._drain or drain_of(self._link, self._move)
        attempt = self._drain.check()
        return replace(attempt, will_do=attempt.will_do or self._move.forced)

    def _assign(self) -> Attempt:
        sent = self._sent_after_drain()
        attempt = self.change.order(self.activation.status())
        return replace(attempt, updates={**sent, "assigned": attempt.result is StepResult.DONE})

    def _recall(self) -> Attempt:
        attempt = self.change.recall(self.activation.status())
        if attempt.result is StepResult.TOO_LATE:
            return replace(attempt, updates={"assigned": True, "outcome": None, "detail": ""})
        return attempt

    def _await_start(self) -> Attempt:
        status = self.activation.status()
        if status == "active":
            detail = "it was activated before its workers were ready, so tuples may be lost"
            return Attempt(StepResult.OVERTAKEN, detail)
        sent = self._sent_after_drain()
        # That need not be the planned layout: the scheduler repairs what a lost supervisor breaks.
        layout = self._whole_layout()
        if status == "rebalancing":
            awaited: str | None = "it is being rebalanced"
        else:
            awaited = self._readiness.awaited(layout) if layout else "a worker is missing"
        attempt = waiting(awaited) if awaited else self.change.confirm(layout)
        return replace(attempt, updates=sent, stalled=bool(awaited))

    def _resume(self) -> Attempt:
        move = self._move
        if not move.was_active:
            detail = move.detail or "left inactive, as its owner had it"
            return Attempt(StepResult.NOTHING_TO_VERIFY, detail)
        if self.activation.activate() == "rebalancing":
            return waiting("it is being rebalanced")
        if self.activation.pause_in_doubt:
            return waiting("Nimbus may yet pause it")
        result = StepResult.NOTHING_TO_VERIFY if move.outcome else StepResult.DONE
        return Attempt(result, updates={"resumed_at": self._link.clock.time()})

    def _verify(self) -> Attempt:
        verification = Verification(self._link, self._move)
        return verification.run(thorough=self._thorough, affects_load=self.change.affects_load)

    @cached_property
    def _readiness(self) -> Readiness:
        return readiness_of(self._link, self._move, self.change.conf_after())

    def _sent_after_drain(self) -> dict[str, int | None]:
        """Only the process that saw the drain can count on from it."""
        return {"sent_after_drain": self._drain.sent_since()} if self._drain else {}

    def _whole_layout(self) -> Layout:
        state = published_cluster(self._link.store).topology(self._move.topology_id)
        if state and sum(len(w.executors) for w in state.workers) == len(state.executors):
            return state.workers
        return ()
