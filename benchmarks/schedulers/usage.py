"""The CPU and the network that a cluster has used, as the kernel counts them."""

import os
from dataclasses import dataclass
from pathlib import Path

import psutil

from hgp_storm.local.processes import cpu_secs, find_daemons, worker_pids

_KERNEL_THREADS_PARENT = 2


@dataclass(frozen=True)
class Usage:
    worker_secs: float
    """With their subprocesses."""

    foreign_secs: float
    """Of the processes that belong to neither the kernel nor the benchmark."""

    sent_bytes: int


class UsageReader:
    """For as long as the cluster's workers stay the same."""

    def __init__(self, folder: Path) -> None:
        daemons = {process.pid for process in find_daemons(folder).values()}
        self._workers = worker_pids(folder)
        self._one_a_namespace = {os.readlink(f"/proc/{pid}/ns/net"): pid for pid in daemons}
        ours = {process.pid for process in psutil.Process().children(recursive=True)}
        kernel = {
            process.pid
            for process in psutil.process_iter(["ppid"])
            if process.info["ppid"] == _KERNEL_THREADS_PARENT
        }
        self._not_foreign = ours | kernel | {os.getpid()}

    def read(self) -> Usage:
        return Usage(
            worker_secs=cpu_secs(self._workers),
            foreign_secs=cpu_secs(set(psutil.pids()) - self._not_foreign),
            sent_bytes=sum(map(_sent_bytes, self._one_a_namespace.values())),
        )


def _sent_bytes(pid: int) -> int:
    lines = Path(f"/proc/{pid}/net/netstat").read_text().splitlines()
    names, values = (line.split() for line in lines if line.startswith("IpExt:"))
    return int(values[names.index("OutOctets")])
