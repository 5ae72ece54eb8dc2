"""Watching a topology after its move, window by window."""

from dataclasses import dataclass

from hgp_storm.clock import Stopped
from hgp_storm.link import ClusterLink
from hgp_storm.model import Health, Move, Slot, Snapshot, Topology, missing_from
from hgp_storm.model.topology import executor_sets
from hgp_storm.moving.judging import (
    HARM,
    Judgement,
    Verdict,
    gain_per_tuple,
    judge_flow,
    judge_load,
)
from hgp_storm.moving.locking import yielding
from hgp_storm.moving.protocol import Attempt, StepResult, time_limit_secs
from hgp_storm.moving.samples import SampleFollower
from hgp_storm.observing import conf
from hgp_storm.observing.window import UnmeasurableError
from hgp_storm.planning import score

_FLOW_WINDOW_SECS = 3.0


@dataclass
class _SameVerdicts:
    """Windows that agree. One alone settles nothing."""

    windows: int = 0
    seconds: float = 0.0

    def outlasts(self, window_secs: float, patience_secs: float) -> bool:
        """Adds a window."""
        self.windows, self.seconds = self.windows + 1, self.seconds + window_secs
        return self.windows >= 2 and self.seconds >= patience_secs


class Verification:
    def __init__(self, link: ClusterLink, move: Move) -> None:
        self._link = yielding(link)
        self._move = move
        self._limits = link.settings.moving
        self._observer = self._link.observer()
        self._health: Health | None = None
        self._gain: float | None = None
        self._uptimes_at_silence: dict[Slot, float] = {}
        self._expired_at = 0.0
        """When the tuples that outlasted the drain have timed out."""

    def run(self, *, thorough: bool, affects_load: bool) -> Attempt:
        """Only a thorough one leaves a verification that is cut short to the next process."""
        try:
            verdict, note = self._judge(thorough and affects_load)
            result = StepResult.HARMED if verdict in HARM else StepResult.DONE
        except Stopped:
            verdict, note = Verdict.UNKNOWN, "not fully verified"
            result = StepResult.STOPPED if thorough else StepResult.DONE
        updates = {"health_after": self._health, "measured_gain": self._gain}
        return Attempt(result, note, updates, stalled=verdict is Verdict.STALLED)

    def _judge(self, under_load: bool) -> Judgement:
        move, clock = self._move, self._link.clock
        if clock.time() > move.step_started_at + time_limit_secs(move, self._limits):
            return _unverified("nobody watched it in time")
        own_conf = self._link.nimbus.conf(move.topology_id)
        hooked = conf.has_hook(own_conf)
        if move.pending_after_drain:
            # They can hold a spout at its limit, and Storm fails them within two timeouts.
            self._expired_at = (move.resumed_at or 0) + 2 * conf.message_timeout_secs(own_conf)
        flow = self._settle(_FLOW_WINDOW_SECS, False) if hooked else _unverified("it has no hook")
        if flow.verdict in HARM or not under_load:
            return flow
        # Fresh JVMs are slow until they have compiled their hot code.
        clock.sleep((move.resumed_at or 0) + self._limits.warmup_secs - clock.time())
        # Without the hook, a shorter window would not see Storm's statistics advance.
        hookless_secs = 0 if hooked else self._link.settings.daemon.window_secs
        return self._settle(max(self._limits.verify_secs, hookless_secs), True)

    def _settle(self, seconds: float, under_load: bool) -> Judgement:
        """One good window keeps the move. Harm counts only if it lasts, after the catch-up."""
        limits, clock = self._limits, self._link.clock
        harmed, unknown, catching_up = _SameVerdicts(), _SameVerdicts(), _SameVerdicts()
        while True:
            began = clock.monotonic()
            judgement = self._watch(seconds, under_load)
            took = clock.monotonic() - began
            match judgement.verdict:
                case Verdict.KEEP:
                    return judgement
                case Verdict.SLOWER | Verdict.STALLED:
                    lasts = harmed.outlasts(took, limits.flow_timeout_secs)
                    if lasts and clock.time() - took >= self._expired_at:
                        return judgement
                case Verdict.UNKNOWN:
                    if unknown.outlasts(took, limits.flow_timeout_secs):
                        return _unverified(judgement.note)
                case Verdict.CATCHING_UP:
                    if catching_up.outlasts(took + harmed.seconds, limits.catch_up_timeout_secs):
                        return _unverified(judgement.note)
                    harmed = _SameVerdicts()

    def _watch(self, seconds: float, under_load: bool) -> Judgement:
        move, follower = self._move, SampleFollower(self._link, self._move.topology_id)
        follower.read()
        snapshot = self._observer.watch(seconds, move.topology_id)
        follower.read()
        topology = snapshot.topology(move.topology_id)
        if topology is None or topology.status != "active":
            return _unverified(f"it is now {topology.status if topology else 'gone'}")
        if not executor_sets(topology.workers) <= executor_sets(move.after):
            return _unverified("its layout was changed by others")
        if (measured := topology.measurement) is None:
            silence = self._judge_silence(topology, follower) if topology.hooked else None
            if silence:
                return Judgement(silence.verdict, snapshot.naming_hosts(silence.note))
            return Judgement(Verdict.UNKNOWN, topology.unmeasured_because or "")
        before, health = move.health_before, measured.health
        self._health, self._gain = health, self._measured_gain(snapshot, topology, health)
        # A worker that dies early in a window shortens what was measured, and that excuses nothing.
        seconds = max(seconds, measured.seconds)
        flow = judge_flow(before, health, seconds, self._has_read(topology, follower))
        if before and under_load and flow.verdict is Verdict.KEEP:
            return judge_load(before, health, seconds, self._limits)
        return flow

    def _judge_silence(self, topology: Topology, follower: SampleFollower) -> Judgement | None:
        """Of the workers that the move restarted and that do not report, by Storm's uptimes.

        Those are up to a minute old, and a dead worker keeps its last, however long that was.
        """
        move, judgement = self._move, None
        restarted = move.after if move.kind == "hook" else missing_from(move.before, move.after)
        executors = self._link.nimbus.info(topology.id).executors
        uptimes = {executor.first_task: executor.uptime_secs for executor in executors}
        least_secs = (self._link.clock.time() - (move.resumed_at or 0)) / 2
        suspects = executor_sets(restarted)
        for worker in (w for w in topology.workers if frozenset(w.executors) in suspects):
            try:
                follower.window.whole_track(topology.id, worker)
            except UnmeasurableError as silence:
                uptime_secs = uptimes.get(worker.executors[0], 0)
                if uptime_secs < least_secs:
                    where = f"port {worker.port} of {worker.supervisor}"
                    return Judgement(Verdict.STALLED, f"the worker on {where} does not stay up")
                if uptime_secs <= self._uptimes_at_silence.setdefault(worker.slot, uptime_secs):
                    judgement = Judgement(Verdict.TOO_EARLY, str(silence))
        return judgement

    def _has_read(self, topology: Topology, follower: SampleFollower) -> bool:
        """A pause leaves input waiting, so new spouts that never emit cannot reach their source."""
        spouts = {e.first_task for e in topology.executors if e.component in topology.spouts}
        started = follower.tracks(missing_from(self._move.before, topology.workers))
        emitted = [e.emitted for t in started for e in t.last.executors if e.first_task in spouts]
        return not emitted or any(emitted)

    def _measured_gain(self, snapshot: Snapshot, topology: Topology, after: Health) -> float | None:
        move, cost = self._move, score(snapshot, topology, self._link.settings).cost
        gain = gain_per_tuple(move.cost_before, move.health_before, cost, after)
        return None if move.undoes else gain


def _unverified(because: str) -> Judgement:
    return Judgement(Verdict.KEEP, f"not verified, since {because}")
