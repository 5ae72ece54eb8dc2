"""What /proc says of processes. Any of them may vanish between two reads."""

import os
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

_WORKER_MAIN = "org.apache.storm.daemon.worker.Worker"
_LOG_WRITER_MAIN = "org.apache.storm.LogWriter"


class LinuxTask(NamedTuple):
    """A process or a thread. Linux reuses ids, but not an id together with its start."""

    id: int
    started_ticks: int

    def exists(self) -> bool:
        return identify(self.id) == self


class WorkerJvm(NamedTuple):
    process: LinuxTask
    topology_id: str
    supervisor: str
    port: int


class _Stat(NamedTuple):
    task: LinuxTask
    parent: int
    name: bytes


class ProcessTable:
    """The processes of one moment."""

    def __init__(self) -> None:
        found = (_status(int(name)) for name in os.listdir("/proc") if name.isdecimal())
        self._statuses = [status for status in found if status]
        self._children: dict[int, list[LinuxTask]] = defaultdict(list)
        for status in self._statuses:
            self._children[status.parent].append(status.task)

    def with_descendants(self, process: LinuxTask) -> Iterator[LinuxTask]:
        """The process and its descendants, parents first."""
        yield process
        for child in self._children.get(process.id, ()):
            if child.started_ticks >= process.started_ticks:
                yield from self.with_descendants(child)

    def storm_workers(self) -> list[WorkerJvm]:
        """The JVMs whose own command line says that they are workers."""
        jvms = [status for status in self._statuses if status.name == b"java"]
        workers = [(jvm, worker) for jvm in jvms if (worker := _as_worker(jvm.task))]
        # Between its fork and its exec, a worker's subprocess looks like the worker.
        pids = {jvm.task.id for jvm, _ in workers}
        return [worker for jvm, worker in workers if jvm.parent not in pids]


def identify(task_id: int) -> LinuxTask | None:
    status = _status(task_id)
    return status.task if status else None


def thread_ids(process: LinuxTask) -> list[int]:
    """None at all if the process has ended, even if another has its id by now."""
    try:
        names = os.listdir(f"/proc/{process.id}/task")
    except OSError:
        return []
    return sorted(map(int, names)) if process.exists() else []


def has_thread(process: LinuxTask, thread_id: int) -> bool:
    return os.path.exists(f"/proc/{process.id}/task/{thread_id}") and process.exists()


def boot_id() -> str:
    return Path("/proc/sys/kernel/random/boot_id").read_text().strip()


def _status(task_id: int) -> _Stat | None:
    # The name may hold spaces and brackets.
    head, _, tail = _read(f"/proc/{task_id}/stat").rpartition(b")")
    fields = tail.split()
    if len(fields) < 20 or fields[0] in (b"Z", b"X"):
        return None
    return _Stat(LinuxTask(task_id, int(fields[19])), int(fields[1]), head.partition(b"(")[2])


def _as_worker(process: LinuxTask) -> WorkerJvm | None:
    words = _read(f"/proc/{process.id}/cmdline").decode(errors="replace").rstrip("\0").split("\0")
    # The log writer starts the worker, so its command line ends the same way.
    if len(words) < 6 or _LOG_WRITER_MAIN in words:
        return None
    main, topology_id, supervisor, _, port, _ = words[-6:]
    if main != _WORKER_MAIN or not port.isdecimal() or len(port) > 5:
        return None
    return WorkerJvm(process, topology_id, supervisor, int(port))


def _read(path: str) -> bytes:
    try:
        with open(path, "rb", buffering=0) as stream:
            return stream.read()
    except OSError:
        return b""
