"""Running Chains.java, and reading what its sinks log."""

import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.java import compile_jar
from hgp_core import write_atomically
from hgp_storm.nimbus import Nimbus
from hgp_storm.submit import submit_java, wait_until_running

STAGES = 4
UNLIMITED = 1e12

_CONF = {
    "topology.workers": 1,
    "topology.acker.executors": 0,
    "topology.hgp.managed": True,
    # Short queues, so that a change of masks shows at once and not after a backlog.
    "topology.executor.receive.buffer.size": 4096,
}


@dataclass(frozen=True)
class Reading:
    tuples_per_sec: float
    median_ms: float
    p99_ms: float


class Workload:
    """A topology of one worker for each socket, with a pipeline for each of the socket's cores."""

    def __init__(self, folder: Path, cores_by_socket: list[int]) -> None:
        self._folder = folder
        self._cores_by_socket = cores_by_socket

    def start(self, nimbus: Nimbus, conf: dict[str, Any]) -> None:
        self.set_rate(1000)
        jar, ids = compile_jar([Path(__file__).with_name("Chains.java")], self._folder), []
        for number, cores in enumerate(self._cores_by_socket):
            arguments = [f"chains{number}", str(self._folder), str(cores), str(STAGES)]
            ids += submit_java(nimbus, jar, "Chains", arguments, conf=_CONF | conf)
        for topology_id in ids:
            wait_until_running(nimbus, topology_id)

    def set_rate(self, tuples_per_sec: float) -> None:
        write_atomically(self._folder / "rate", str(tuples_per_sec / sum(self._cores_by_socket)))

    def measure(self, seconds: float) -> Reading:
        offsets = {log: log.stat().st_size for log in self._folder.glob("*.log")}
        time.sleep(seconds)
        rate, latencies_ns = 0.0, []
        for log, offset in offsets.items():
            with log.open("rb") as stream:
                stream.seek(offset)
                # The first and the last line may be cut.
                rows = [list(map(int, line.split())) for line in stream.readlines()[1:-1]]
            if len(rows) > 1:
                rate += 1000 * (rows[-1][1] - rows[0][1]) / (rows[-1][0] - rows[0][0])
            latencies_ns += [latency for row in rows for latency in row[2:]]
        if not latencies_ns:
            raise SystemExit("No tuple reached a sink. Is the machine busy with something else?")
        median_ms, p99_ms = np.percentile(latencies_ns, [50, 99]) / 1e6
        return Reading(rate, median_ms, p99_ms)
