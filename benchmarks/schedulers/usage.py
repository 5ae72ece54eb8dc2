"""The CPU and the network that a cluster has used, as the kernel counts them."""

import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from hgp_storm.local.processes import find_daemons, find_processes

_KERNEL_THREADS_PARENT = 2


@dataclass(frozen=True)
class Usage:
    worker_secs: float
    """With their subprocesses."""

    foreign_secs: float
    """Of the processes that belong to neither the cluster nor the benchmark."""

    sent_bytes: int


class Accountant:
    def __init__(self, folder: Path) -> None:
        daemons = {process.pid for process in find_daemons(folder).values()}
        self._workers = {process.pid for _, process in find_processes(folder)} - daemons
        self._own = daemons | {os.getpid(), _KERNEL_THREADS_PARENT}
        self._one_a_namespace = {os.readlink(f"/proc/{pid}/ns/net"): pid for pid in daemons}

    def read(self) -> Usage:
        workers = foreign = 0.0
        for process in psutil.process_iter():
            with suppress(psutil.Error), process.oneshot():
                seconds = sum(process.cpu_times()[:4])
                if process.pid in self._workers:
                    workers += seconds
                elif process.pid not in self._own and process.ppid() != _KERNEL_THREADS_PARENT:
                    foreign += seconds
        return Usage(workers, foreign, sum(map(_sent_bytes, self._one_a_namespace.values())))


def _sent_bytes(pid: int) -> int:
    lines = Path(f"/proc/{pid}/net/netstat").read_text().splitlines()
    names, values = (line.split() for line in lines if line.startswith("IpExt:"))
    return int(values[names.index("OutOctets")])
