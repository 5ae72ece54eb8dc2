"""Widening the masks of threads whose core or socket is saturated."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

from hgp_storm.agent.cpus import Cpus, format_cpus
from hgp_storm.agent.targets import PinTarget
from hgp_storm.settings import AgentSettings

# When every CPU is busy, as while JVMs start, widening gains little: wait for the burst to pass.
_WAIT_FACTOR_WITHOUT_ROOM = 10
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
class _Saturation:
    occupants: Occupants
    unsaturated_at: float
    widened_until: float | None = None
    doublings: int = 0


class SaturationGuard:
    """A mask that saturates again soon after it was narrowed stays wide for twice as long."""

    def __init__(self, settings: AgentSettings) -> None:
        self._settings = settings
        self._states: dict[Cpus, _Saturation] = {}

    def widened(
        self, targets: Iterable[PinTarget], busy: Mapping[int, float], now: float
    ) -> set[Cpus]:
        """The cores and sockets to which nothing should be confined now."""
        states = {}
        for cpus, occupants in _occupants(targets).items():
            state = self._states.get(cpus)
            # Other executors may not saturate these CPUs, so a new plan starts afresh.
            states[cpus] = (
                state if state and state.occupants == occupants else _Saturation(occupants, now)
            )
            self._update(cpus, states[cpus], busy, now)
        self._states = states
        return {cpus for cpus, state in states.items() if _is_wide(state, now)}

    def _update(
        self, cpus: Cpus, state: _Saturation, busy: Mapping[int, float], now: float
    ) -> None:
        settings = self._settings
        elsewhere = [share for cpu, share in busy.items() if cpu not in cpus]
        share = fmean(busy.get(cpu, 0.0) for cpu in cpus)
        if _is_wide(state, now) or share < settings.saturation or not elsewhere:
            state.unsaturated_at = now
            return
        wait_factor = 1 if min(elsewhere) < _BUSY_WITH_ROOM else _WAIT_FACTOR_WITHOUT_ROOM
        if now - state.unsaturated_at < wait_factor * settings.saturation_secs:
            return
        relapsed = state.widened_until and now - state.widened_until < settings.widen_secs
        state.doublings = min(state.doublings + 1, _MOST_DOUBLINGS) if relapsed else 0
        seconds = settings.widen_secs * 2**state.doublings
        state.widened_until = now + seconds
        log.warning(
            "CPU %s is saturated (%.0f%% busy): widening its threads' masks for %g s.",
            format_cpus(cpus),
            100 * share,
            seconds,
        )


def _is_wide(state: _Saturation, now: float) -> bool:
    return state.widened_until is not None and now < state.widened_until


def _occupants(targets: Iterable[PinTarget]) -> dict[Cpus, Occupants]:
    found: dict[Cpus, Occupants] = defaultdict(set)
    for target in targets:
        for executor in target.worker.executors:
            for cpus in (target.socket, target.cores.get(executor, target.socket)):
                found[cpus].add((target.topology_id, executor))
    return found
