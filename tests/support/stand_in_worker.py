"""A process that looks like a Storm worker in /proc, for tests that change real masks."""

import contextlib
import os
import signal
import subprocess
import sys
from pathlib import Path

from hgp_storm.store import ExecutorSample, Sample

WORKER_MAIN = "org.apache.storm.daemon.worker.Worker"

_PROGRAM = """
import subprocess, sys, threading

def thread():
    started = threading.Thread(target=threading.Event().wait, daemon=True)
    started.start()
    return started.native_id

def subprocess_id(command="sleep 600"):
    return subprocess.Popen(command.split(), stdout=subprocess.DEVNULL).pid

with open("/proc/self/comm", "w") as name:
    name.write("java")
for line in sys.stdin:
    print(eval(line), flush=True)
"""


def masks(pid):
    """Of each thread, as /proc shows them."""
    found = {}
    for status in Path(f"/proc/{pid}/task").glob("*/status"):
        with contextlib.suppress(OSError):
            bits = status.read_text().partition("Cpus_allowed:")[2].split()[0].replace(",", "")
            found[int(status.parent.name)] = {
                n for n in range(4 * len(bits)) if int(bits, 16) >> n & 1
            }
    return found


class StandInWorker:
    """It has the executors 1 and 2, of which the second has a subprocess."""

    def __init__(self, topology_id="t-1", supervisor="s1", port=6700, main=(WORKER_MAIN,)):
        self.slot = {"topology_id": topology_id, "supervisor": supervisor, "port": port}
        arguments = [*main, topology_id, supervisor, "6628", str(port), "worker-id"]
        self.process = subprocess.Popen(
            [sys.executable, "-S", "-c", _PROGRAM, *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )
        self.pid = self.process.pid
        self.first, self.second, self.netty = (self.start("thread()") for _ in range(3))
        self.child = self.start("subprocess_id()")

    def start(self, expression):
        print(expression, file=self.process.stdin, flush=True)
        return int(self.process.stdout.readline())

    def masks(self):
        return masks(self.pid) | masks(self.child)

    def sample(self, **changes):
        executors = (
            ExecutorSample(first_task=1, thread_id=self.first),
            ExecutorSample(first_task=2, thread_id=self.second, subprocess_ids=(self.child,)),
        )
        times = {"started_ms": 1, "uptime_ms": 1, "report_secs": 1}
        return Sample(**self.slot | times | {"pid": self.pid, "executors": executors} | changes)

    def __enter__(self):
        return self

    def __exit__(self, *error):
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.pid, signal.SIGKILL)
        self.process.communicate()
