"""Ends a cluster whose owner dies, even by SIGKILL.

The watchdog is a process in a session of its own that reads a pipe from the owner. The kernel
closes that pipe however the owner ends.
"""

import fcntl
import subprocess
import sys
import time
from pathlib import Path
from typing import IO

from hgp_storm.local import processes
from hgp_storm.local.spec import ClusterError

_LOCK_NAME = ".cluster.lock"
_LOCK_SECONDS = 5


class Watchdog:
    """Takes only an idle folder, and holds its lock, so it can never end another's cluster."""

    def __init__(self, folder: Path) -> None:
        with open(folder / _LOCK_NAME, "w") as lock:
            _acquire(lock, folder)
            if any(processes.find_processes(folder)):
                raise ClusterError(
                    f"A cluster is already running in {folder}. Stop it with `hgp cluster down`."
                )
            self._process = subprocess.Popen(
                [sys.executable, "-P", processes.__file__, folder],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                pass_fds=[lock.fileno()],
                start_new_session=True,
            )

    def dismiss(self) -> None:
        """End the watchdog alone."""
        self._process.kill()
        self._process.communicate()


def _acquire(lock: IO[str], folder: Path) -> None:
    deadline = time.monotonic() + _LOCK_SECONDS
    while True:
        try:
            return fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            if time.monotonic() > deadline:
                raise ClusterError(f"Another hgp is running a cluster in {folder}.") from None
            time.sleep(0.1)
