"""Finds and ends a cluster's processes, with no pid file to go stale.

Each daemon starts inside the cluster's folder with two marks in its environment. Workers and their
subprocesses inherit both, so they are known even after their parents have died.

This file is also the watchdog's program. It imports nothing of hgp's, so that it starts at once.
"""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

_FOLDER_MARK = "HGP_LOCAL_CLUSTER"
_DAEMON_MARK = "HGP_LOCAL_DAEMON"
_WORKER_CLASS = "org.apache.storm.daemon.worker.Worker"
_LOG_WRITER_CLASS = "org.apache.storm.LogWriter"
_EXIT_SECONDS = 20


@dataclass(frozen=True)
class WorkerProcess:
    topology_id: str
    supervisor: str
    port: int
    pid: int


def marks(folder: Path, daemon_name: str) -> dict[str, str]:
    return {_FOLDER_MARK: str(folder), _DAEMON_MARK: daemon_name}


def find_processes(folder: Path) -> Iterator[tuple[str, psutil.Process]]:
    """Every live process of the cluster, with the name of the daemon that it descends from."""
    for pid in psutil.pids():
        with suppress(psutil.Error):
            process = psutil.Process(pid)
            if Path(process.cwd()).is_relative_to(folder):
                environment = process.environ()
                if environment.get(_FOLDER_MARK) == str(folder):
                    yield environment.get(_DAEMON_MARK, ""), process


def find_daemons(folder: Path) -> dict[str, psutil.Process]:
    daemons = {}
    for name, process in find_processes(folder):
        with suppress(psutil.Error, ProcessLookupError):
            # A daemon leads its session; so may a helper that a topology's code has started.
            if os.getsid(process.pid) == process.pid and Path(process.cwd()) == folder:
                daemons[name] = process
    return daemons


def find_workers(folder: Path) -> list[WorkerProcess]:
    workers = []
    for supervisor, process in find_processes(folder):
        with suppress(psutil.Error):
            words = process.cmdline()
            # A log writer has its worker's whole command line as arguments.
            if _WORKER_CLASS in words and _LOG_WRITER_CLASS not in words:
                topology_id, *_, port, _ = words[words.index(_WORKER_CLASS) + 1 :]
                workers.append(WorkerProcess(topology_id, supervisor, int(port), process.pid))
    return sorted(workers, key=lambda worker: (worker.port, worker.pid))


def worker_pids(folder: Path) -> set[int]:
    """With the workers' subprocesses."""
    daemons = {process.pid for process in find_daemons(folder).values()}
    return {process.pid for _, process in find_processes(folder)} - daemons


def cpu_secs(pids: set[int]) -> float:
    seconds = 0.0
    for pid in pids:
        with suppress(psutil.Error):
            used = psutil.Process(pid).cpu_times()
            seconds += used.user + used.system + used.children_user + used.children_system
    return seconds


def kill_all(folder: Path, daemon_name: str | None = None) -> int:
    """Kill the cluster's processes, or one daemon and its descendants. Returns how many."""
    count = 0
    # A supervisor may start one more worker while we look.
    while found := [
        process for name, process in find_processes(folder) if daemon_name in (None, name)
    ]:
        family = set(found)
        for process in found:
            with suppress(psutil.Error):
                family.update(process.children(recursive=True))
        kill(list(family))
        count += len(family)
    return count


def kill(processes: list[psutil.Process]) -> None:
    """Storm is built to be killed: it keeps nothing that a gentler signal would save."""
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    deadline = time.monotonic() + _EXIT_SECONDS
    while alive := [process.pid for process in processes if _holds_resources(process)]:
        if time.monotonic() > deadline:
            raise TimeoutError(f"Processes {alive} were killed, but have not ended.")
        time.sleep(0.02)


def _holds_resources(process: psutil.Process) -> bool:
    try:
        # The first thread turns zombie while the others may still hold the ports.
        return process.is_running() and (
            process.status() != psutil.STATUS_ZOMBIE or process.num_threads() > 1
        )
    except psutil.NoSuchProcess:
        return False


if __name__ == "__main__":
    sys.stdin.read()
    kill_all(Path(sys.argv[1]))
