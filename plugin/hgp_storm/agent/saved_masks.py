"""The masks that workers had before they were pinned, kept on disk against a crash."""

import fcntl
import hashlib
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, ValidationError

from hgp_core import HgpError, InputError, write_atomically
from hgp_storm.agent.cpus import MAX_CPUS
from hgp_storm.agent.procfs import LinuxTask, boot_id
from hgp_storm.model.record import Document, Record, explain
from hgp_storm.settings import Settings
from hgp_storm.text_files import read_text

MAX_SAVED_MASKS_BYTES = 16 * 2**20


Mask = Annotated[frozenset[Annotated[int, Field(ge=0, lt=MAX_CPUS)]], Field(min_length=1)]


class ThreadMask(Record):
    thread: LinuxTask
    cpus: Mask


class WorkerMasks(Record):
    """One worker. Threads and subprocesses that it starts later count as having had its mask."""

    worker: LinuxTask
    cpus: Mask
    exceptions: tuple[ThreadMask, ...] = ()
    subprocesses: tuple[LinuxTask, ...] = ()
    """They may outlive the worker, and cannot be found from it then."""


class _Content(Document):
    format: Literal["hgp-masks"] = "hgp-masks"
    boot_id: str
    workers: tuple[WorkerMasks, ...]


class SavedMasks:
    """While it is open, no other agent can open it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._lock = _take_lock(path)
        try:
            self.entries = {entry.worker: entry for entry in self._load()}
        except BaseException:
            os.close(self._lock)
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        os.close(self._lock)

    def record(self, entry: WorkerMasks) -> None:
        if self.entries.get(entry.worker) != entry:
            self._save(self.entries | {entry.worker: entry})

    def forget(self, worker: LinuxTask) -> None:
        self._save({key: entry for key, entry in self.entries.items() if key != worker})

    def _save(self, entries: dict[LinuxTask, WorkerMasks]) -> None:
        if entries:
            content = _Content(boot_id=boot_id(), workers=tuple(entries.values()))
            write_atomically(self.path, content.model_dump_json() + "\n")
        else:
            self.path.unlink(missing_ok=True)
        self.entries = entries

    def _load(self) -> Iterable[WorkerMasks]:
        if not self.path.exists():
            return ()
        try:
            content = _Content.model_validate_json(read_text(self.path, MAX_SAVED_MASKS_BYTES))
        except ValidationError as error:
            raise InputError(
                f"{self.path}: {explain(error)}. It holds the masks that workers had before they "
                "were pinned. If you delete it, restart this node's workers to free them."
            ) from None
        # Ids and start times begin anew with each boot.
        return content.workers if content.boot_id == boot_id() else ()


def saved_masks_path(settings: Settings) -> Path:
    """One for each cluster that the machine serves."""
    zookeeper = settings.zookeeper
    cluster = repr((sorted(zookeeper.servers), zookeeper.chroot, zookeeper.root))
    digest = hashlib.sha256(f"{cluster} {settings.agent.host}".encode()).hexdigest()[:12]
    return (settings.agent.state_dir or _default_folder()) / f"masks-{digest}.json"


def _default_folder() -> Path:
    if from_systemd := os.environ.get("STATE_DIRECTORY"):
        return Path(from_systemd.partition(":")[0])
    return Path(os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")) / "hgp"


def _take_lock(path: Path) -> int:
    try:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        descriptor = os.open(path.with_suffix(".lock"), os.O_RDWR | os.O_CREAT, 0o600)
    except OSError as error:
        raise InputError(
            f"{path.parent}: cannot save the workers' masks here ({error.strerror}). "
            "Name another folder in agent.state_dir."
        ) from None
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(descriptor)
        raise HgpError(f"another agent already serves this node: it holds {path}") from None
    return descriptor
