"""One JVM with a real worker in it, which processes tuples when asked to."""

import base64
import gzip
import json
import os
import subprocess
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import click

from hgp_storm.jar import find_jdk

# As in a worker that has run for a while, no page of the heap is new.
_HEAP = ("-Xms160m", "-Xmx160m", "-XX:+AlwaysPreTouch", "-XX:+UseSerialGC")
_QUIET = (
    "-Dzookeeper.forceSync=no",
    "-Dzookeeper.preAllocSize=64",
    f"-Dlog4j.configurationFile={Path(__file__).with_name('log4j2.xml')}",
)
_REPORT_TIMEOUT_SECS = 120


@dataclass(frozen=True)
class Turn:
    executors_ns: int
    reporter_ns: int
    """Since the JVM's start."""
    ended_at: float


class WorkerJvm:
    def __init__(self, requests: IO[str], answers: IO[str]) -> None:
        self._requests = requests
        self._answers = answers

    def run(self, tuples: int) -> Turn:
        executors_ns, reporter_ns = map(int, self._ask(str(tuples)).split())
        return Turn(executors_ns, reporter_ns, time.monotonic())

    def await_report(self, steered: bool) -> None:
        """A hook that has failed would look cheap."""
        deadline = time.monotonic() + _REPORT_TIMEOUT_SECS
        while time.monotonic() < deadline:
            if encoded := self._ask(""):
                sample = json.loads(gzip.decompress(base64.b64decode(encoded)))
                counted = all(each["sent"] or each["executed"] for each in sample["executors"])
                if counted and bool(sample["steering"].get("id")) == steered:
                    return
            time.sleep(0.2)
        raise click.ClickException("The hook does not count, or does not steer as it was told.")

    def _ask(self, line: str) -> str:
        print(line, file=self._requests, flush=True)
        answer = self._answers.readline()
        if not answer:
            raise click.ClickException("The worker's JVM has ended.")
        return answer.strip()


@contextmanager
def worker_jvm(options: Sequence[str], arm: str, ackers: int) -> Iterator[WorkerJvm]:
    """All of them share one CPU, so that they meet the same caches and the same neighbours."""
    cpu = max(os.sched_getaffinity(0))
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(
            [find_jdk().java, *_HEAP, *_QUIET, *options, "HookCost", folder, arm, str(ackers)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            preexec_fn=lambda: os.sched_setaffinity(0, {cpu}),
        ) as process,
    ):
        assert process.stdin
        assert process.stdout
        try:
            yield WorkerJvm(process.stdin, process.stdout)
        finally:
            process.kill()
