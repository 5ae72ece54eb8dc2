"""Watching a topology after its move."""

from dataclasses import dataclass, replace

from hgp_storm.clock import Clock, Stopped
from hgp_storm.link import Link
from hgp_storm.model import Health, Layout, Move, Snapshot, Topology
from hgp_storm.moving.verdict import decline, stall
from hgp_storm.observing import conf
from hgp_storm.planning import score

_FLOW_WINDOW_SECS = 3.0
_YIELD_SECS = 1.0


@dataclass(frozen=True)
class Finding:
    note: str
    harmed: bool = False
    stalled: bool = False
    idle: bool = False
    """No tuple flows, but none is known to have flowed before."""

    health: Health | None = None
    gain: float | None = None


class _YieldingClock(Clock):
    """Also stops for an operator who waits for the lock, to roll the move back."""

    def __init__(self, link: Link) -> None:
        super().__init__()
        self._link = link

    def sleep(self, seconds: float) -> None:
        until = self.monotonic() + seconds
        while self._link.store.rollback_wanted_by() in (None, self._link.actor):
            left = until - self.monotonic()
            self._link.clock.sleep(min(left, _YIELD_SECS))
            if left <= _YIELD_SECS:
                return
        raise Stopped


class Verifier:
    """Its checks raise `Stopped` if they are cut short."""

    def __init__(self, link: Link, move: Move) -> None:
        self._link = replace(link, clock=_YieldingClock(link))
        self._move = move
        self._observer = self._link.observer()
        self.latest = Finding("not verified")

    def check_flow(self) -> Finding:
        """Returns as soon as tuples flow."""
        if not conf.has_hook(self._link.nimbus.conf(self._move.topology_id)):
            return Finding("not verified at once, since it has no hook")
        return self._settle(_FLOW_WINDOW_SECS, strict=False)

    def check_fully(self) -> Finding:
        limits, clock = self._link.settings.moving, self._link.clock
        flow = self.check_flow()
        if flow.harmed:
            return flow
        # Fresh JVMs are slow until they have compiled their hot code.
        clock.sleep((self._move.resumed_at or 0) + limits.warmup_secs - clock.time())
        # Without the hook, a shorter window would not see Storm's statistics advance.
        hookless_secs = 0 if flow.health else self._link.settings.daemon.window_secs
        return self._settle(max(limits.verify_secs, hookless_secs), strict=True)

    def _settle(self, seconds: float, *, strict: bool) -> Finding:
        """Harm counts only if it lasts: one good window acquits the move."""
        clock = self._link.clock
        deadline = clock.monotonic() + self._link.settings.moving.flow_timeout_secs
        windows = 0
        while True:
            finding = self._judge(self._observer.watch(seconds, self._move.topology_id), strict)
            self.latest, windows = finding, windows + 1
            if not (finding.harmed or finding.idle) or (
                windows >= 2 and clock.monotonic() >= deadline
            ):
                return finding

    def _judge(self, snapshot: Snapshot, strict: bool) -> Finding:
        move, topology = self._move, snapshot.topology(self._move.topology_id)
        if topology is None or topology.status != "active":
            return Finding(
                f"not verified, since it is now {topology.status if topology else 'gone'}"
            )
        if not _groups(topology.workers) <= _groups(move.after):
            return Finding("not verified, since its layout was changed by others")
        if topology.measurement is None:
            why = topology.unmeasured_because
            if not topology.hooked:
                return Finding(f"not verified, since {why}")
            return Finding(f"it does not run steadily: {why}", harmed=True, stalled=True)
        health, seconds = topology.measurement.health, topology.measurement.seconds
        if move.health_before is None:
            note = f"{health.throughput:,.0f} tuples a second flow"
            return Finding(note, idle=not health.throughput, health=health)
        stalled = stall(move.health_before, health, seconds)
        limits = self._link.settings.moving
        harm = stalled or (decline(move.health_before, health, seconds, limits) if strict else None)
        return Finding(
            harm or ("verified" if strict else "tuples flow again"),
            harmed=harm is not None,
            stalled=stalled is not None,
            health=health,
            gain=self._gain(snapshot, topology, health),
        )

    def _gain(self, snapshot: Snapshot, topology: Topology, health: Health) -> float | None:
        """For each tuple from the spouts, so that a change of load is not taken for a gain."""
        before, cost_before = self._move.health_before, self._move.cost_before
        if self._move.undoes or not (
            before and cost_before and before.throughput and health.throughput
        ):
            return None
        cost = score(snapshot, topology, self._link.settings).cost
        return 1 - (cost / health.throughput) / (cost_before / before.throughput)


def _groups(layout: Layout) -> set[frozenset[int]]:
    """A worker that the scheduler has repaired has another slot, but the same executors."""
    return {frozenset(worker.executors) for worker in layout}
