"""Letting threads off a core, or a socket, that has no time left for them."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

from hgp_storm.agent.cpus import Cpus, format_cpus
from hgp_storm.agent.seats import Seat
from hgp_storm.settings import AgentSettings

# When every CPU is busy, as while JVMs start, widening gains little: wait for the burst to pass.
_PATIENCE_WITHOUT_ROOM = 10
_BUSY_WITH_ROOM = 0.8
_MOST_DOUBLINGS = 4

Occupants = set[tuple[str, int]]

log = logging.getLogger(__name__)


class CpuMeter:
    def __init__(self, path: Path = Path("/proc/stat")) -> None:
        self._path = path
        self._ticks = self._read()

    def busy_shares(self) -> dict[int, float]:
        """Of each CPU's time since the last call."""
        before, self._ticks = self._ticks, self._read()
        return {
            cpu: 1 - (idle - before[cpu][0]) / (total - before[cpu][1])
            for cpu, (idle, total) in self._ticks.items()
            if cpu in before and total > before[cpu][1]
        }

    def _read(self) -> dict[int, tuple[int, int]]:
        ticks = {}
        for name, *columns in map(str.split, self._path.read_text().splitlines()):
            if name.startswith("cpu") and name[3:].isdecimal():
                # The columns after the eighth count guests' time a second time.
                spent = [int(column) for column in columns[:8]]
                ticks[int(name[3:])] = spent[3] + spent[4], sum(spent)
        return ticks


@dataclass
class _Watch:
    occupants: Occupants
    calm_at: float
    widened_until: float | None = None
    doublings: int = 0


class SaturationGuard:
    """A mask that saturates again soon after it was narrowed stays wide for twice as long."""

    def __init__(self, settings: AgentSettings) -> None:
        self._settings = settings
        self._watches: dict[Cpus, _Watch] = {}

    def widened(self, seats: Iterable[Seat], busy: Mapping[int, float], now: float) -> set[Cpus]:
        """The cores and sockets to which nothing should be confined now."""
        watches = {}
        for cpus, occupants in _occupants(seats).items():
            watch = self._watches.get(cpus)
            # A new plan for these CPUs deserves a new try.
            watches[cpus] = (
                watch if watch and watch.occupants == occupants else _Watch(occupants, now)
            )
            self._update(cpus, watches[cpus], busy, now)
        self._watches = watches
        return {cpus for cpus, watch in watches.items() if _is_wide(watch, now)}

    def _update(self, cpus: Cpus, watch: _Watch, busy: Mapping[int, float], now: float) -> None:
        settings = self._settings
        elsewhere = [share for cpu, share in busy.items() if cpu not in cpus]
        share = fmean(busy.get(cpu, 0.0) for cpu in cpus)
        if _is_wide(watch, now) or share < settings.saturation or not elsewhere:
            watch.calm_at = now
            return
        patience = 1 if min(elsewhere) < _BUSY_WITH_ROOM else _PATIENCE_WITHOUT_ROOM
        if now - watch.calm_at < patience * settings.saturation_secs:
            return
        relapsed = watch.widened_until and now - watch.widened_until < settings.widen_secs
        watch.doublings = min(watch.doublings + 1, _MOST_DOUBLINGS) if relapsed else 0
        seconds = settings.widen_secs * 2**watch.doublings
        watch.widened_until = now + seconds
        log.warning(
            "CPU %s is saturated (%.0f%% busy): widening its threads' masks for %g s.",
            format_cpus(cpus),
            100 * share,
            seconds,
        )


def _is_wide(watch: _Watch, now: float) -> bool:
    return watch.widened_until is not None and now < watch.widened_until


def _occupants(seats: Iterable[Seat]) -> dict[Cpus, Occupants]:
    found: dict[Cpus, Occupants] = defaultdict(set)
    for seat in seats:
        for executor in seat.worker.executors:
            for cpus in (seat.socket, seat.cores.get(executor, seat.socket)):
                found[cpus].add((seat.topology_id, executor))
    return found
