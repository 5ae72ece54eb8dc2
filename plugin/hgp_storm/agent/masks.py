"""Changing and restoring affinity masks. No mask changes before the earlier one is saved."""

import errno
import logging
import os
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field

from hgp_storm.agent.cpus import MAX_CPUS, Cpus
from hgp_storm.agent.procfs import (
    LinuxTask,
    ProcessTable,
    WorkerJvm,
    has_thread,
    identify,
    thread_ids,
)
from hgp_storm.agent.saved_masks import SavedMasks, ThreadMask, WorkerMasks
from hgp_storm.agent.targets import PinTarget

# A thread that starts while masks are being restored may inherit one that is not restored yet.
_RESTORING_PASSES = 5
_ANY_CPU = range(MAX_CPUS)

log = logging.getLogger(__name__)


@dataclass
class PinResult:
    """What one pass over the workers achieved."""

    workers: int = 0
    executors: int = 0
    denied: list[WorkerJvm] = field(default_factory=list)


class Pinner:
    def __init__(self, saved: SavedMasks) -> None:
        self._saved = saved

    def pin(self, targets: Sequence[PinTarget], widened: Collection[Cpus] = ()) -> PinResult:
        """Pin the workers that have a target, and free all others.

        It must be called again and again, since a new thread inherits its creator's mask.
        """
        result = PinResult()
        if not targets and not self._saved.entries:
            return result
        table = ProcessTable()
        matched = [
            (w, target) for w in table.storm_workers() for target in targets if target.is_for(w)
        ]
        self._restore(self._saved.entries.keys() - {w.process for w, _ in matched}, table)
        for worker, target in matched:
            try:
                result.executors += self._pin_worker(worker, target, widened, table)
                result.workers += 1
            except _DeniedError:
                result.denied.append(worker)
        return result

    def restore_all(self) -> list[LinuxTask]:
        """Returns the workers that stay pinned for want of permission. Their masks stay saved."""
        self.pin(())
        return list(self._saved.entries)

    def _pin_worker(
        self, worker: WorkerJvm, target: PinTarget, widened: Collection[Cpus], table: ProcessTable
    ) -> int:
        processes = list(table.with_descendants(worker.process))
        entry = self._saved.entries.get(worker.process) or _earlier_masks(processes)
        if entry is None:
            return 0
        self._saved.record(entry.model_copy(update={"subprocesses": tuple(processes[1:])}))
        core_of, executors = _verified_cores(worker, target, table)
        earlier = _mask_lookup(entry)

        def wanted(thread_id: int) -> Cpus:
            # Never past what the thread was given, say by numactl.
            given = earlier(thread_id)
            nearest_first = (core_of.get(thread_id, target.socket), target.socket)
            choices = (cpus & given for cpus in nearest_first if cpus not in widened)
            return next(filter(None, choices), given)

        _set_masks(processes, wanted)
        return executors

    def _restore(self, workers: Iterable[LinuxTask], table: ProcessTable) -> None:
        for worker in workers:
            entry = self._saved.entries[worker]
            try:
                for attempt in range(_RESTORING_PASSES):
                    processes = _survivors(entry, ProcessTable() if attempt else table)
                    if not _set_masks(processes, _mask_lookup(entry), otherwise=_ANY_CPU):
                        break
            except _DeniedError:
                continue
            try:
                self._saved.forget(worker)
            except OSError as error:
                # A full disk must not keep the other workers pinned.
                del self._saved.entries[worker]
                log.warning("Cannot update %s: %s.", self._saved.path, error.strerror)


class _DeniedError(Exception):
    """Unlike a `PermissionError`, it cannot have come from saving the masks."""


def _earlier_masks(processes: list[LinuxTask]) -> WorkerMasks | None:
    worker = processes[0]
    usual = _get_mask(worker.id)
    exceptions = [
        ThreadMask(thread=thread, cpus=cpus)
        for process in processes
        for thread_id in thread_ids(process)
        if (cpus := _get_mask(thread_id)) and cpus != usual and (thread := identify(thread_id))
    ]
    return WorkerMasks(worker=worker, cpus=usual, exceptions=tuple(exceptions)) if usual else None


def _mask_lookup(entry: WorkerMasks) -> Callable[[int], Cpus]:
    exceptions = {mask.thread.id: mask.cpus for mask in entry.exceptions if mask.thread.exists()}
    return lambda thread_id: exceptions.get(thread_id, entry.cpus)


def _survivors(entry: WorkerMasks, table: ProcessTable) -> list[LinuxTask]:
    living = (process for process in (entry.worker, *entry.subprocesses) if process.exists())
    return list(
        dict.fromkeys(member for process in living for member in table.with_descendants(process))
    )


def _verified_cores(
    worker: WorkerJvm, target: PinTarget, table: ProcessTable
) -> tuple[dict[int, Cpus], int]:
    """The cores of the threads that /proc confirms as the worker's, and how many executors."""
    sample = target.sample_of(worker)
    own_threads = set(thread_ids(worker.process))
    subprocesses = {p.id: p for p in table.with_descendants(worker.process) if p != worker.process}
    core_of: dict[int, Cpus] = {}
    executors = 0
    for executor in sample.executors if sample else ():
        if not (core := target.cores.get(executor.first_task)):
            continue
        if executor.thread_id is not None and executor.thread_id in own_threads:
            core_of[executor.thread_id] = core
            executors += 1
        for pid in subprocesses.keys() & executor.subprocess_ids:
            for process in table.with_descendants(subprocesses[pid]):
                core_of |= dict.fromkeys(thread_ids(process), core)
    return core_of, executors


def _set_masks(
    processes: Iterable[LinuxTask], wanted: Callable[[int], Cpus], otherwise: Iterable[int] = ()
) -> bool:
    """Returns whether any thread had another mask."""
    changed = False
    for process in processes:
        for thread_id in thread_ids(process):
            cpus = wanted(thread_id)
            if _get_mask(thread_id) not in (cpus, None) and has_thread(process, thread_id):
                changed = True
                if not _set_mask(thread_id, cpus) and otherwise:
                    _set_mask(thread_id, otherwise)
    return changed


def _get_mask(thread_id: int) -> Cpus | None:
    try:
        return frozenset(os.sched_getaffinity(thread_id))
    except ProcessLookupError:
        return None


def _set_mask(thread_id: int, cpus: Iterable[int]) -> bool:
    """False if none of the CPUs is online and in the thread's cpuset any longer."""
    try:
        os.sched_setaffinity(thread_id, cpus)
    except ProcessLookupError:
        pass
    except PermissionError:
        raise _DeniedError from None
    except OSError as error:
        if error.errno != errno.EINVAL:
            raise
        return False
    return True
