"""Taking a move through its steps, whoever began it."""

import logging
from dataclasses import replace

from hgp_storm.clock import Stopped
from hgp_storm.errors import FencedError, MoveRefusedError, NimbusError, ZooKeeperError
from hgp_storm.link import Link
from hgp_storm.model import Layout, Move, Outcome, Step, by_slot
from hgp_storm.moving import intents
from hgp_storm.moving.handover import GivenUp, Handover, TimedOut
from hgp_storm.moving.journal import Journal, Listener
from hgp_storm.moving.verify import Finding, Verifier
from hgp_storm.nimbus import TopologyGoneError
from hgp_storm.store import CorePlan, Lease

_RETRY_SECS = 1.0

log = logging.getLogger(__name__)


class Mover:
    """Exists only under the move lock. A `thorough` one waits out the warm-up to judge a move."""

    def __init__(self, link: Link, lease: Lease, listener: Listener, *, thorough: bool) -> None:
        self._link = link
        self._listener = listener
        self._thorough = thorough
        self.renew(lease)

    def renew(self, lease: Lease) -> None:
        self.lease = lease
        self._journal = Journal(self._link, lease, self._listener)

    def make(self, move: Move) -> Move:
        """Returns the move's entry in the history, or its rollback's."""
        if self._link.clock.stopping:
            raise Stopped
        return self._run(self._begin(move), interrupted=False)

    def finish_unfinished(self) -> list[Move]:
        finished = []
        for move in self._link.store.unfinished_moves():
            log.info("Taking over the move of %s at its step %s", move.topology_name, move.step)
            finished.append(self._run(move, interrupted=True))
        return finished

    def publish_cores(self, topology_id: str, layout: Layout) -> None:
        """Tell the agents a running layout's sockets and cores, if it has any."""
        if any(worker.cores for worker in layout):
            now = self._link.clock.time()
            plan = CorePlan(topology_id=topology_id, planned_at=now, workers=layout)
            self._link.store.publish_cores(self.lease, plan)

    def _begin(self, move: Move) -> Move:
        # The snapshot may be a window old, and an owner's pause must outlast the move.
        status = self._link.nimbus.status(move.topology_id)
        if status not in ("active", "inactive"):
            raise MoveRefusedError(f"{move.topology_name} is {status or 'gone'}")
        active = status == "active"
        paused_at = self._link.clock.time() if active else None
        return self._journal.enter(move, Step.PAUSE, was_active=active, paused_at=paused_at)

    def _run(self, move: Move, *, interrupted: bool) -> Move:
        clock, move_id = self._link.clock, move.id
        handover = Handover(self._link, self.lease, move)
        while move.finished_at is None:
            if move.id != move_id:
                return self._run(move, interrupted=False)
            try:
                move, interrupted = self._advance(move, handover, interrupted), False
            except FencedError:
                raise
            except (NimbusError, ZooKeeperError) as error:
                handover.look_out()
                if clock.time() > move.step_started_at + self._patience_secs(move) or (
                    clock.stopping and move.step not in (Step.ASSIGN, Step.START)
                ):
                    # No topology stays paused. The next holder of the lock closes the record.
                    if move.step is not Step.VERIFY:
                        handover.resume_without_zookeeper()
                    raise
                log.warning("%s", error)
                # An order may have got through, though its answer did not.
                interrupted = interrupted or move.step is Step.ASSIGN
                clock.sleep_regardless(_RETRY_SECS)
        return move

    def _patience_secs(self, move: Move) -> float:
        limits = self._link.settings.moving
        early = move.step in (Step.PAUSE, Step.DRAIN)
        return limits.drain_timeout_secs if early else limits.start_timeout_secs

    def _advance(self, move: Move, handover: Handover, interrupted: bool) -> Move:
        try:
            return self._step(move, handover, interrupted)
        except TopologyGoneError:
            return self._journal.close(move, Outcome.INTERRUPTED, detail="it was killed")
        except GivenUp as why:
            return self._journal.enter(move, Step.RESUME, outcome=why.outcome, detail=str(why))
        except Stopped:
            detail = "hgp was told to stop"
            return self._journal.enter(move, Step.RESUME, outcome=Outcome.ABANDONED, detail=detail)

    def _step(self, move: Move, handover: Handover, interrupted: bool) -> Move:
        match move.step:
            case Step.PAUSE | Step.DRAIN if interrupted and move.undoes is None:
                raise GivenUp(Outcome.ABANDONED, f"{move.actor} left it before any worker changed")
            case Step.PAUSE:
                handover.pause()
                return self._journal.enter(move, Step.DRAIN)
            case Step.DRAIN:
                handover.drain()
                return self._journal.enter(move, Step.ASSIGN)
            case Step.ASSIGN:
                if not interrupted:
                    handover.assign()
                elif not handover.recall_order():
                    raise GivenUp(Outcome.ABANDONED, "it was cut short before any worker changed")
                return self._journal.enter(move, Step.START, assigned=True)
            case Step.START:
                return self._start(move, handover)
            case Step.RESUME:
                return self._resume(move, handover)
            case Step.VERIFY:
                return self._verify(move)

    def _start(self, move: Move, handover: Handover) -> Move:
        try:
            layout = handover.start()
        except TimedOut as awaited:
            detail = f"it did not start in time: {awaited}"
            if rollback := self._roll_back(move, Finding(detail, harmed=True, stalled=True)):
                return rollback
            raise GivenUp(Outcome.FAILED, detail) from None
        if move.kind != "hook":
            if by_slot(layout) != by_slot(move.after):
                raise GivenUp(Outcome.INTERRUPTED, "a failure or a rebalance changed its layout")
            self.publish_cores(move.topology_id, move.after)
        return self._journal.enter(move, Step.RESUME)

    def _resume(self, move: Move, handover: Handover) -> Move:
        try:
            handover.resume()
        except TimedOut as awaited:
            raise NimbusError(f"{move.topology_name} is still paused: {awaited}") from None
        if not move.was_active:
            detail = move.detail or "left inactive, as its owner had it"
            return self._journal.close(move, move.outcome or Outcome.MOVED, detail=detail)
        now = self._link.clock.time()
        if move.outcome:
            return self._journal.close(move, move.outcome, resumed_at=now)
        return self._journal.enter(move, Step.VERIFY, resumed_at=now)

    def _verify(self, move: Move) -> Move:
        limits, verifier = self._link.settings.moving, Verifier(self._link, move)
        longest = limits.warmup_secs + 2 * (limits.verify_secs + limits.flow_timeout_secs)
        try:
            if self._link.clock.time() > move.step_started_at + longest:
                finding = Finding("not verified, since nobody watched it in time")
            elif self._thorough and move.kind == "move":
                finding = verifier.check_fully()
            else:
                finding = verifier.check_flow()
        except Stopped:
            finding = replace(verifier.latest, note="not fully verified")
            if self._thorough:
                # The record stays, so that the next holder of the lock goes on with it.
                return self._journal.archive(move, Outcome.MOVED, **_recorded(finding))
            finding = replace(finding, harmed=False)
        if finding.harmed and (rollback := self._roll_back(move, finding)):
            return rollback
        outcome = Outcome.FAILED if finding.harmed else Outcome.MOVED
        return self._journal.close(move, outcome, **_recorded(finding))

    def _roll_back(self, move: Move, finding: Finding) -> Move | None:
        """Hand over to a new move that undoes this one, if there can be one."""
        if move.undoes:
            return None
        # What is stuck in a stalled bolt cannot be saved, and an acked source replays.
        acked = move.health_before is not None and move.health_before.latency_ms is not None
        try:
            snapshot = self._link.observer().look()
            rollback = intents.for_rollback(
                self._link, snapshot, move, finding.note, forced=finding.stalled or acked
            )
        except MoveRefusedError as refusal:
            log.error("Cannot roll back: %s", refusal)
            return None
        rollback = rollback.model_copy(update={"health_before": move.health_before})
        self._journal.archive(move, Outcome.FAILED, **_recorded(finding))
        if move.step is Step.START:
            still_paused = {"was_active": move.was_active, "paused_at": move.paused_at}
            return self._journal.enter(rollback, Step.ASSIGN, **still_paused)
        return self._begin(rollback)


def _recorded(finding: Finding) -> dict[str, object]:
    return {"detail": finding.note, "health_after": finding.health, "measured_gain": finding.gain}
