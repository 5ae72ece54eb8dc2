"""Taking a move through the protocol, whoever began it."""

import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from hgp_core import HgpError
from hgp_storm.clock import Stopped
from hgp_storm.errors import FencedError, MoveRefusedError, NimbusError, ZooKeeperError
from hgp_storm.internal_errors import internal_cause
from hgp_storm.link import ClusterLink
from hgp_storm.model import Move, Step
from hgp_storm.moving import preparing
from hgp_storm.moving.locking import require_lease
from hgp_storm.moving.protocol import TRANSITIONS, Attempt, End, StepResult, time_limit_secs
from hgp_storm.moving.recording import Listener, MoveRecorder
from hgp_storm.moving.rights import require_rights
from hgp_storm.moving.steps import MoveSteps
from hgp_storm.nimbus import TopologyGoneError
from hgp_storm.store import Lease
from hgp_storm.store.unreadable import Unreadable

_POLL_SECS = 0.25
_RETRY_SECS = 1.0
_TOLD_TO_STOP = Attempt(StepResult.STOPPED, "hgp was told to stop")
_OVERDUE = {
    Step.PAUSE: "it could not be paused",
    Step.DRAIN: "it did not drain",
    Step.ASSIGN: "the plan was not taken",
    Step.RECALL: "the plan could not be recalled",
    Step.START: "it did not start in time",
    Step.RESUME: "it is still paused",
    Step.VERIFY: "it could not be verified",
}
# Workers may be restarting, so even a process that is to stop waits before it resumes blindly.
_RESTARTING = Step.ASSIGN, Step.RECALL, Step.START

log = logging.getLogger(__name__)


class Mover:
    """Exists only under the move lock. A `thorough` one waits out the warm-up to judge a move."""

    def __init__(
        self, link: ClusterLink, lease: Lease, listener: Listener, *, thorough: bool
    ) -> None:
        self._link = link
        self._listener = listener
        self._thorough = thorough
        self._last_internal = ""
        self.renew(lease)

    def renew(self, lease: Lease) -> None:
        self.lease = lease
        self._recorder = MoveRecorder(self._link, lease, self._listener)

    def make(self, move: Move) -> Move:
        """Returns the move's entry in the history, or its rollback's."""
        if self._link.clock.stopping:
            raise Stopped
        require_rights(self._link, move)
        return self._run(self._recorder.enter(self._as_begun(move), Step.PAUSE), orphaned=False)

    def finish_unfinished(self) -> list[Move]:
        """Those that keep a topology paused go first."""
        for fault in self._link.store.unreadable():
            self._set_aside(fault)
        finished = []
        for move in sorted(self._link.store.unfinished_moves(), key=lambda m: not m.holds_pause):
            log.info("Taking over the move of %s at its step %s", move.topology_name, move.step)
            finished.append(self._run(move, orphaned=True))
        return finished

    def _set_aside(self, fault: Unreadable) -> None:
        try:
            rescue = None
            if fault.topology_id:
                self._link.store.withdraw_order(self.lease, fault.topology_id)
                rescue = preparing.for_lost_record(self._link, fault.topology_id, str(fault))
            log.warning("%s. It is set aside as %s.", fault, self._recorder.replace(fault, rescue))
        except FencedError:
            raise
        except (NimbusError, ZooKeeperError) as error:
            log.warning("%s, and cannot be set aside: %s", fault, error)

    def _as_begun(self, move: Move) -> Move:
        # The snapshot may be a window old, and an owner's pause must outlast the move.
        status = self._link.nimbus.status(move.topology_id)
        if status not in ("active", "inactive"):
            raise MoveRefusedError(f"{move.topology_name} is {status or 'gone'}")
        active = status == "active"
        paused_at = self._link.clock.time() if active else None
        begun = {"was_active": active, "pause_in_doubt": active, "paused_at": paused_at}
        return move.model_copy(update=begun)

    def _run(self, move: Move, *, orphaned: bool) -> Move:
        steps = MoveSteps(self._link, self.lease, move, thorough=self._thorough)
        while move.finished_at is None:
            limit_secs = time_limit_secs(move, self._link.settings.moving)
            deadline = self._link.clock.monotonic() + limit_secs
            if orphaned and not move.undoes and StepResult.ORPHANED in TRANSITIONS[move.step]:
                attempt = Attempt(
                    StepResult.ORPHANED, f"{move.actor} left it at the step {move.step}"
                )
            else:
                if orphaned and move.holds_pause and not move.step_taken_over:
                    # Else Nimbus, which counts from the record, would step in before the deadline.
                    renew = partial(self._recorder.enter, move, move.step, taken_over=True)
                    move = self._persist(steps, move, deadline, renew)
                attempt = self._poll(steps, move, deadline)
            following, orphaned = self._follow(steps, move, attempt, deadline), False
            if following.id != move.id:
                return self._run(following, orphaned=False)
            move = following
        return move

    def _poll(self, steps: MoveSteps, move: Move, deadline: float) -> Attempt:
        """Try the step until it ends, riding out Nimbus's and ZooKeeper's absences."""
        clock = self._link.clock
        while (attempt := self._try(steps, move)).result in (
            StepResult.WAITING,
            StepResult.UNREACHABLE,
        ):
            if clock.monotonic() >= deadline:
                if attempt.will_do:
                    return replace(attempt, result=StepResult.DONE, detail="")
                result = (
                    StepResult.TIMED_OUT if attempt.result is StepResult.WAITING else attempt.result
                )
                return replace(attempt, result=result)
            if clock.stopping and StepResult.STOPPED in TRANSITIONS[move.step]:
                return _TOLD_TO_STOP
            clock.sleep_regardless(
                _POLL_SECS if attempt.result is StepResult.WAITING else _RETRY_SECS
            )
        return attempt

    def _try(self, steps: MoveSteps, move: Move) -> Attempt:
        try:
            require_lease(self._link, self.lease)
            return steps.attempt(move)
        except FencedError:
            raise
        except TopologyGoneError:
            return Attempt(StepResult.KILLED, "it was killed")
        except (NimbusError, ZooKeeperError) as error:
            steps.activation.watch_during_outage()
            return Attempt(StepResult.UNREACHABLE, str(error), error=type(error))
        except Exception as error:
            # A fault of ours must not end the move with its topology paused.
            return Attempt(StepResult.UNREACHABLE, self._internal(error), error=HgpError)

    def _internal(self, error: Exception) -> str:
        cause = internal_cause(error)
        if cause != self._last_internal:
            self._last_internal = cause
            log.error("A step of the move met %s", cause, exc_info=error)
        return cause

    def _follow(self, steps: MoveSteps, move: Move, attempt: Attempt, deadline: float) -> Move:
        """Record where the protocol leads from this end of a step."""
        to, outcome = TRANSITIONS[move.step][attempt.result]
        overdue = attempt.result in (StepResult.TIMED_OUT, StepResult.UNREACHABLE)
        detail = f"{_OVERDUE[move.step]}: {attempt.detail}" if overdue else attempt.detail
        updates = {"outcome": outcome or move.outcome, "detail": detail or move.detail}
        ended = move.model_copy(update={**updates, **attempt.updates})
        match to:
            case Step():
                write = partial(self._recorder.enter, ended, to)
            case End.CLOSE:
                write = partial(self._recorder.close, ended)
            case End.SUSPEND:
                write = partial(self._recorder.archive, ended)
            case End.UNDO:
                write = partial(self._undo, steps, ended, attempt.stalled)
            case End.FAIL:
                self._resume_unrecorded(steps, move)
                raise attempt.error(f"{move.topology_name}: {detail}")
        return self._persist(steps, move, deadline, write)

    def _persist(
        self, steps: MoveSteps, move: Move, deadline: float, write: Callable[[], Move]
    ) -> Move:
        clock = self._link.clock
        while True:
            try:
                return write()
            except FencedError:
                raise
            except (NimbusError, ZooKeeperError) as error:
                steps.activation.watch_during_outage()
                if clock.monotonic() >= deadline or (
                    clock.stopping and move.step not in _RESTARTING
                ):
                    self._resume_unrecorded(steps, move)
                    raise
                log.warning("%s", error)
                clock.sleep_regardless(_RETRY_SECS)
            except Exception:
                self._resume_unrecorded(steps, move)
                raise

    def _resume_unrecorded(self, steps: MoveSteps, move: Move) -> None:
        """The record stays as it is, for Nimbus or the next holder of the lock to close."""
        if move.holds_pause:
            with suppress(NimbusError):
                steps.activation.activate()

    def _undo(self, steps: MoveSteps, move: Move, stalled: bool) -> Move:
        """Returns the rollback that takes over, or the move itself if there can be none."""
        still_paused = move.step is not Step.VERIFY
        try:
            if move.undoes:
                raise MoveRefusedError("it is a rollback itself")
            now = self._link.observer().look(only=move.topology_id)
            rollback = steps.change.reversal(now, move.detail)
            rollback = rollback if still_paused else self._as_begun(rollback)
        except MoveRefusedError as refusal:
            move = move.model_copy(update={"detail": f"{move.detail}; not undone: {refusal}"})
            recorder = self._recorder
            return recorder.enter(move, Step.RESUME) if still_paused else recorder.close(move)
        # What is stuck in a stalled bolt cannot be saved, and an acked source replays.
        acked = move.health_before is not None and move.health_before.latency_ms is not None
        inherited: dict[str, Any] = {
            "health_before": move.health_before,
            "forced": stalled or acked,
        }
        if still_paused:
            inherited |= {"was_active": move.was_active, "paused_at": move.paused_at}
        self._recorder.archive(move)
        first = Step.ASSIGN if still_paused else Step.PAUSE
        return self._recorder.enter(rollback.model_copy(update=inherited), first)
