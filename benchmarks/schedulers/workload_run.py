"""One workload on all the arms."""

import time
from collections import defaultdict
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from statistics import mean

from benchmarks.schedulers import loading, placing
from benchmarks.schedulers.arms import Arm, wait_until
from benchmarks.schedulers.measuring import Gauge, alternate
from benchmarks.schedulers.results import ArmName, ArmResult, Placing, Schedule
from benchmarks.schedulers.workloads import SHIFT_FILE, Program, Workload
from hgp_storm.model import Snapshot, Topology
from hgp_storm.model.files import save

_TURNS_AT_THE_PEAK = 6
# To find a load, and for the queues to settle under a new one.
_SETTLING_SECS = 2.5


class WorkloadRun:
    """`snapshot_file` gets what hgp saw before its last move. Plan it with the network's costs."""

    def __init__(
        self,
        workload: Workload,
        arms: Mapping[ArmName, Arm],
        schedule: Schedule,
        snapshot_file: Path,
        say: Callable[[str], None],
    ) -> None:
        self._workload, self._arms, self._schedule = workload, arms, schedule
        self._snapshot_file, self._say = snapshot_file, say
        self._rates: list[float] = []
        self._fan_outs: list[float] = []
        self._entered: list[Arm] = []
        self._placings: dict[ArmName, Placing] = {}

    def run(self) -> dict[ArmName, ArmResult]:
        self._set_up()
        arms, repeats, seconds = self._entered, self._schedule.repeats, self._schedule.window_secs
        gauges = [Gauge(arm, self._fan_outs) for arm in arms]
        self._say("  at a fixed rate")
        for arm in arms:
            with arm.turn():
                # Unthrottled, the JVM finds its hot code. Throttled, it has the CPU to compile it.
                # Default has already run unthrottled, while its peak was found.
                had_secs = 2 * _SETTLING_SECS * (arm.name == "default")
                loading.saturate(arm, self._workload.warmup_secs - had_secs)
                loading.calm(arm, self._rates)
        steadies = alternate(gauges, repeats, seconds / 4, turns=1)
        self._say("  at the peak")
        for arm in arms:
            with arm.turn():
                loading.saturate(arm, _SETTLING_SECS / 2)
        peaks = alternate(gauges, repeats, seconds, _TURNS_AT_THE_PEAK)
        results = {
            arm.name: ArmResult(
                workers=sum(arm.workers()),
                placing=self._placings.get(arm.name),
                steady=tuple(steady),
                peak=tuple(peak),
            )
            for arm, steady, peak in zip(arms, steadies, peaks, strict=True)
        }
        self._clear()
        # If ResourceAware took the workers that the owner asked for, that arm would be hgp's twin.
        return {"hgp-as-ras": results["hgp"], **results} if "ras" in results else results

    def _set_up(self) -> None:
        """One arm at a time: hgp would take the load of another's start for harm by its change."""
        programs = list(self._workload.programs)
        self._start("default", programs)
        snapshot = self._start_and_place("hgp", programs)
        save(snapshot, self._snapshot_file)
        if self._workload.acked:
            self._start_and_place("steered", programs)
        if not self._workload.is_variant:
            self._start_and_place("pack", programs)
            measured = map(snapshot.topology, self._arms["hgp"].topology_ids)
            counts = self._start("ras", list(map(_with_requests, programs, measured))).workers()
            if counts != [program.workers for program in programs]:
                self._start_and_place("hgp-as-ras", list(map(_with_workers, programs, counts)))
        self._start("control", programs)

    def _start(self, name: ArmName, programs: list[Program]) -> Arm:
        self._say(f"  starting {name}")
        with (arm := self._arms[name]).turn():
            arm.start(programs)
            if not self._follows_shift(arm):
                (arm.folder / SHIFT_FILE).touch()
            if name == "default":
                self._rates, self._fan_outs = loading.find_load(arm, _SETTLING_SECS)
        self._entered.append(arm)
        return arm

    def _follows_shift(self, arm: Arm) -> bool:
        """The others begin with the traffic as it is after the shift."""
        return self._workload.shifts and arm.name == "hgp"

    def _start_and_place(self, name: ArmName, programs: list[Program]) -> Snapshot:
        arm = self._start(name, programs)
        self._say(f"  placing {name}")
        with arm.turn():
            loading.pace(arm, self._rates)
            time.sleep(_SETTLING_SECS)
            if self._follows_shift(arm):
                self._placings[name], snapshot = placing.follow_shift(arm)
            else:
                self._placings[name], snapshot = placing.place_once(arm)
        return snapshot

    def _clear(self) -> None:
        with ExitStack() as turns:
            for arm in self._entered:
                turns.enter_context(arm.turn())
                arm.clear()
            wait_until(lambda: all(arm.is_clear() for arm in self._entered), "the workers' end")


def _with_requests(program: Program, topology: Topology | None) -> Program:
    """Each component asks for the CPU that its executors were measured to use.

    In whole percents, whose sum is exact: Storm restarts a worker whose resources differ at all.
    """
    assert topology and topology.measurement
    cores = defaultdict(list)
    for executor in topology.executors:
        cores[executor.component].append(topology.measurement.cpu[executor.first_task])
    percent = {component: max(round(100 * mean(used)), 1) for component, used in cores.items()}
    return replace(program, conf={**program.conf, "bench.cpu.percent": percent})


def _with_workers(program: Program, workers: int) -> Program:
    """The ackers stay as they are."""
    return replace(program, conf={**program.conf, "topology.workers": workers})
