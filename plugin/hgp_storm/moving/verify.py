"""Watching a topology after its move."""

from dataclasses import dataclass

from hgp_storm.link import Link
from hgp_storm.model import Health, Layout, Move, Snapshot, Topology
from hgp_storm.moving.verdict import decline, stall
from hgp_storm.observing import conf
from hgp_storm.planning import score

_FLOW_WINDOW_SECS = 3.0


@dataclass(frozen=True)
class Finding:
    note: str
    harmed: bool = False
    stalled: bool = False
    health: Health | None = None
    gain: float | None = None


class Verifier:
    def __init__(self, link: Link, move: Move) -> None:
        self._link = link
        self._move = move
        self._observer = link.observer()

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
        return self._settle(limits.verify_secs, strict=True)

    def _settle(self, seconds: float, *, strict: bool) -> Finding:
        """Harm counts only if it lasts: one good window acquits the move."""
        clock = self._link.clock
        deadline = clock.monotonic() + self._link.settings.moving.flow_timeout_secs
        windows = 0
        while True:
            finding = self._judge(self._observer.watch(seconds, self._move.topology_id), strict)
            windows += 1
            if not finding.harmed or (windows >= 2 and clock.monotonic() >= deadline):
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
            return Finding(f"{health.throughput:,.0f} tuples a second flow", health=health)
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
        if not (before and cost_before and before.throughput and health.throughput):
            return None
        cost = score(snapshot, topology, self._link.settings).cost
        return 1 - (cost / health.throughput) / (cost_before / before.throughput)


def _groups(layout: Layout) -> set[frozenset[int]]:
    """A worker that the scheduler has repaired has another slot, but the same executors."""
    return {frozenset(worker.executors) for worker in layout}
