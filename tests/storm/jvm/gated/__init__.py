"""A topology that moves only when a test says so. Gated.java has its shape."""

import subprocess
import sys
import zipfile
from contextlib import contextmanager
from pathlib import Path

from hgp_storm.jar import find_jdk, find_storm
from hgp_storm.submit import submit_java
from tests.support.hooks import as_if_moving
from tests.support.waiting import wait_until

HERE = Path(__file__).parent
SOURCE_TASKS = 2
MAX_PENDING = 50 * SOURCE_TASKS
SINKS = 2


def build_jar(folder):
    command = [find_jdk().javac, "-proc:none", "-encoding", "UTF-8", "-d", folder]
    subprocess.run([*command, "-cp", find_storm().classpath, HERE / "Gated.java"], check=True)
    with zipfile.ZipFile(folder / "gated.jar", "w") as jar:
        for compiled in folder.glob("*.class"):
            jar.write(compiled, compiled.name)
    return folder / "gated.jar"


class Gated:
    def __init__(self, cluster, store, jar, folder, conf, python=True):
        self.name = folder.name
        self.quota = 0
        self._nimbus, self._store, self._folder = cluster.nimbus, store, folder
        arguments = [self.name, str(folder)]
        if python:
            arguments += [sys.executable, str(HERE / "bolt.py")]
        (self.id,) = submit_java(cluster.nimbus, jar, "Gated", arguments, conf=conf)

    def state(self):
        return wait_until(lambda: (now := self._store.cluster()) and now.topology(self.id))

    def samples(self):
        """One of each worker that is assigned now."""

        def complete():
            workers = self.state().workers
            found, faults = self._store.samples(self.id)
            assert not faults
            current = [s for s in found if any(s.describes(worker) for worker in workers)]
            placed = sum(len(sample.executors) for sample in current)
            return placed == len(self.state().executors) and current

        return wait_until(complete, timeout=120)

    def next_samples(self):
        """Like `samples`, but all of them read after this call."""
        for _ in range(2):
            seen = {(sample.pid, sample.uptime_ms) for sample in self.samples()}
            wait_until(lambda seen=seen: not seen & {(s.pid, s.uptime_ms) for s in self.samples()})
        return self.samples()

    def executors(self, component=None):
        """The latest counters, by first task."""
        wanted = {e.first_task for e in self.state().executors if component in (None, e.component)}
        reported = (executor for sample in self.samples() for executor in sample.executors)
        return {e.first_task: e for e in reported if e.first_task in wanted}

    def source(self):
        (executor,) = self.executors("source").values()
        return executor

    def total(self, field, component=None):
        return sum(getattr(executor, field) for executor in self.executors(component).values())

    def allow(self, tuples):
        """That many more from each source task."""
        self.quota += tuples
        (self._folder / "quota").write_text(str(self.quota))

    def emit(self, tuples):
        self.allow(tuples)
        wait_until(lambda: self.total("emitted", "source") == self.quota * SOURCE_TASKS)

    def wait_for_sinks(self):
        wait_until(lambda: self.total("executed", "sink") == self.quota * SOURCE_TASKS * SINKS)

    @contextmanager
    def misbehaving(self, how):
        (self._folder / how).touch()
        try:
            yield
        finally:
            (self._folder / how).unlink()

    @contextmanager
    def paused(self):
        self._nimbus.deactivate(self.name)
        try:
            yield
        finally:
            self._nimbus.activate(self.name)

    def moving(self):
        return as_if_moving(self._store, self.id)
