"""Many workloads on one network, one after another on the same clusters."""

import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path

from benchmarks.schedulers.arms import open_arms
from benchmarks.schedulers.jars import Jars
from benchmarks.schedulers.networks import NetworkName, open_network
from benchmarks.schedulers.results import Results
from benchmarks.schedulers.sharing import sharing_conf
from benchmarks.schedulers.workload_run import WorkloadRun
from benchmarks.schedulers.workloads import Workload
from hgp_core import HgpError
from hgp_storm.jar import build_jar, find_storm


def run_series(
    workloads: list[Workload], name: NetworkName, results: Results, say: Callable[[str], None]
) -> list[str]:
    """Returns why some failed. After a failure, the rest get fresh clusters."""
    build_jar(find_storm(report=say), say)
    waiting, failures = list(workloads), []
    with tempfile.TemporaryDirectory(prefix="hgp-schedulers-") as scratch:
        folder = Path(scratch)
        jars = Jars(folder, [program for workload in workloads for program in workload.programs])
        conf = sharing_conf(folder, jars)
        while waiting:
            say(f"Starting a cluster for each arm, on {name}")
            with (
                open_network(name, results.schedule.node_mbits) as network,
                open_arms(folder, network, jars, storm_conf=conf) as arms,
            ):
                while waiting:
                    say((workload := waiting.pop(0)).name)
                    stem = results.folder / f"{workload.name}.{name}"
                    workload_run = WorkloadRun(
                        workload, arms, results.schedule, Path(f"{stem}.snapshot"), say
                    )
                    try:
                        results.save(workload.name, name, workload_run.run())
                    except HgpError as error:
                        for arm in arms.values():
                            logs = arm.cluster.folder / "logs"
                            shutil.copytree(logs, f"{stem}.logs/{arm.name}", dirs_exist_ok=True)
                        failures.append(f"{workload.name} on {name}: {error} See {stem}.logs.")
                        say(failures[-1])
                        break
    return failures
