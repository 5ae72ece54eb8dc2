"""One workload on all the arms."""

import time
from collections import defaultdict
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import mean

from benchmarks.schedulers import measuring, placing
from benchmarks.schedulers.arms import Arm, wait_until
from benchmarks.schedulers.results import ArmName, ArmResult, Placing, Reading
from benchmarks.schedulers.workloads import SHIFT_FILE, Program, Workload
from hgp_storm.model import Snapshot, Topology
from hgp_storm.model.files import save

SHARE_OF_PEAK = 0.2
"""The fixed rate, as a share of DefaultScheduler's peak."""

_SETTLING_SECS = 0.5


@dataclass(frozen=True)
class Schedule:
    repeats: int
    window_secs: float
    """Each warm-up is as long."""


class Contest:
    """`snapshot_file` gets what hgp saw of DefaultScheduler's layout, for `hgp plan --snapshot`."""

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
        self._entered: list[Arm] = []
        self._placings: dict[ArmName, Placing] = {}

    def run(self) -> dict[ArmName, ArmResult]:
        self._enter_all()
        self._say("at a fixed rate")
        steady = self._alternate()
        self._say("at the peak")
        for arm in self._entered:
            for meter in arm.meters:
                meter.release()
            with arm.turn():
                time.sleep(self._schedule.window_secs)
        peak = self._alternate()
        results = {
            arm.name: ArmResult(
                workers=sum(arm.workers()),
                placing=self._placings.get(arm.name),
                steady=tuple(steady[arm.name]),
                peak=tuple(peak[arm.name]),
            )
            for arm in self._entered
        }
        self._clear()
        return {"hgp-as-ras": results["hgp"]} | results

    def _enter_all(self) -> None:
        programs = list(self._workload.programs)
        self._enter("default", programs)
        self._enter("control", programs)
        snapshot = self._enter("hgp", programs)
        assert snapshot
        save(snapshot, self._snapshot_file)
        self._enter("pack", programs)
        measured = [snapshot.topology(each) for each in self._arms["hgp"].topology_ids]
        self._enter("ras", list(map(_with_requests, programs, measured)))
        counts = self._arms["ras"].workers()
        if counts != [program.workers for program in programs]:
            self._enter("hgp-as-ras", list(map(_with_workers, programs, counts)))

    def _enter(self, name: ArmName, programs: list[Program]) -> Snapshot | None:
        self._say(f"starting {name}")
        arm, snapshot = self._arms[name], None
        self._entered.append(arm)
        follows = self._workload.shifts and name == "hgp"
        with arm.turn():
            arm.start(programs)
            if not follows:
                (arm.folder / SHIFT_FILE).touch()
            if not self._rates:
                peaks = measuring.find_peaks(arm, self._schedule.window_secs)
                self._rates = [SHARE_OF_PEAK * peak for peak in peaks]
            for meter, rate in zip(arm.meters, self._rates, strict=True):
                meter.pace(rate)
            time.sleep(self._schedule.window_secs)
            if follows:
                self._placings[name] = placing.follow_shift(arm)
                snapshot = placing.watch(arm)
            elif arm.cluster.layout.scheduler == "hgp":
                snapshot, mode = placing.watch(arm), "pack" if name == "pack" else "balanced"
                self._placings[name] = placing.place_once(arm, snapshot, mode)
        return snapshot

    def _alternate(self) -> dict[ArmName, list[Reading]]:
        """Each round begins with another arm."""
        readings = defaultdict(list)
        for number in range(self._schedule.repeats):
            first = number * len(self._entered) // self._schedule.repeats
            for arm in self._entered[first:] + self._entered[:first]:
                with arm.turn():
                    time.sleep(_SETTLING_SECS)
                    readings[arm.name].append(measuring.read(arm, self._schedule.window_secs))
        return readings

    def _clear(self) -> None:
        with ExitStack() as turns:
            for arm in self._entered:
                turns.enter_context(arm.turn())
                arm.clear()
            wait_until(lambda: all(arm.is_clear() for arm in self._entered), "the workers' end")


def _with_requests(program: Program, topology: Topology | None) -> Program:
    """Each component asks for the CPU that its executors were measured to use."""
    assert topology and topology.measurement
    cores = defaultdict(list)
    for executor in topology.executors:
        cores[executor.component].append(topology.measurement.cpu[executor.first_task])
    percent = {component: max(100 * mean(used), 0.1) for component, used in cores.items()}
    return replace(program, conf={**program.conf, "bench.cpu.percent": percent})


def _with_workers(program: Program, workers: int) -> Program:
    """The ackers stay as they are."""
    return replace(program, conf={**program.conf, "topology.workers": workers})
