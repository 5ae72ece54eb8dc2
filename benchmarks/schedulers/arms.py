"""One cluster for each side of the comparison. All but the one whose turn it is are frozen.

So the sides can alternate every few seconds, with warm JVMs and full queues, and a drift of the
machine falls on all alike.
"""

import os
import signal
import socket
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

import yaml

from benchmarks.schedulers.jars import Jars
from benchmarks.schedulers.meter import Meter
from benchmarks.schedulers.networks import Network
from benchmarks.schedulers.results import ArmName
from benchmarks.schedulers.workloads import FOLDER, TEXT_FILE, Program, sentences
from hgp_storm.jar import HOOK_CLASS
from hgp_storm.local import ClusterError, ClusterSpec, LocalCluster, Scheduler
from hgp_storm.local.directory import free_ports
from hgp_storm.local.processes import find_daemons
from hgp_storm.store import Store
from hgp_storm.submit import submit_java, submit_python

_SCHEDULERS: dict[ArmName, Scheduler] = {
    "default": "default",
    "control": "default",
    "ras": "ras",
    "steered": "hgp",
    "hgp": "hgp",
    "pack": "hgp",
    "hgp-as-ras": "hgp",
}
_LONGEST_FREEZE_SECS = 7200
_CLUSTER_CONF = {
    "storm.zookeeper.session.timeout": 1000 * _LONGEST_FREEZE_SECS,
    "nimbus.task.timeout.secs": _LONGEST_FREEZE_SECS,
    "supervisor.worker.timeout.secs": _LONGEST_FREEZE_SECS,
}
_DAEMON_CONF: dict[str, dict[str, Any]] = {
    "zookeeper": {"maxSessionTimeout": 1000 * _LONGEST_FREEZE_SECS},
    "nimbus-1": {"nimbus.topology.validator": "hgp.bench.Requests"},
}
# DefaultScheduler deals to the supervisors by their free slots, and then by their random ids. These
# make it deal alike in every arm, to the two racks in turn.
_SLOTS = {"supervisor-1": 12, "supervisor-3": 11, "supervisor-2": 10, "supervisor-4": 9}
_TOPOLOGY_CONF = {
    "topology.hgp.managed": True,
    "topology.message.timeout.secs": _LONGEST_FREEZE_SECS,
    "topology.subprocess.timeout.secs": _LONGEST_FREEZE_SECS,
    "topology.max.spout.pending": 5000,
    "storm.topology.submission.notifier.plugin.class": "hgp.bench.EndSubmitter",
    # Storm's own buffers take longer to fill than a turn lasts, and until then there is no peak.
    "topology.executor.receive.buffer.size": 4096,
    "storm.messaging.netty.buffer_size": 2**17,
    "storm.messaging.netty.buffer.high.watermark": 2**19,
    "storm.messaging.netty.buffer.low.watermark": 2**18,
    # Storm's defaults, which storm-perf overrides.
    "topology.disable.loadaware.messaging": False,
    "topology.bolt.wait.strategy": "org.apache.storm.policy.WaitStrategyProgressive",
    "topology.stats.sample.rate": 0.05,
}
# Storm holds back tuples from another worker until their batch is full.
_RATE_TO_FILL_BATCHES = 1000
_PATIENCE_SECS = 300


class Arm:
    """It freezes the running `cluster`."""

    def __init__(self, name: ArmName, cluster: LocalCluster, jars: Jars) -> None:
        self.name, self.cluster, self._jars = name, cluster, jars
        self._daemons = [process.pid for process in find_daemons(cluster.folder).values()]
        self.meters: list[Meter] = []
        self.topology_ids: list[str] = []
        self.folder = cluster.folder
        """For the files of the workload that runs."""

        self._signal(signal.SIGSTOP)

    @contextmanager
    def turn(self) -> Iterator[None]:
        self._signal(signal.SIGCONT)
        try:
            yield
        finally:
            self._signal(signal.SIGSTOP)

    def start(self, programs: list[Program]) -> None:
        """Returns when every spout emits a trickle."""
        with Store(self.cluster.settings.zookeeper) as store:
            # Else a topology would start as an earlier workload of its name has ended.
            store.session.delete_all(
                f"layouts/{name}" for name in store.session.children("layouts")
            )
        self.folder = Path(tempfile.mkdtemp(dir=self.cluster.folder))
        (self.folder / TEXT_FILE).write_text(sentences())
        self.meters = [Meter(self.folder / f"{number}.meter") for number in range(len(programs))]
        hooked = _SCHEDULERS[self.name] == "hgp"
        self.topology_ids = [
            submit_program(self.cluster, self._jars, program, meter, hooked=hooked)
            for program, meter in zip(programs, self.meters, strict=True)
        ]
        wait_until(lambda: all(meter.all_spouts_emit() for meter in self.meters), "the spouts")
        for meter in self.meters:
            meter.pace(_RATE_TO_FILL_BATCHES)
            wait_until(lambda meter=meter: meter.read().arrived, "tuples at a last bolt")
            meter.trickle()

    def workers(self) -> list[int]:
        return [len(self.cluster.workers(topology_id)) for topology_id in self.topology_ids]

    def clear(self) -> None:
        for meter in self.meters:
            meter.trickle()
        for topology in self.cluster.nimbus.topologies():
            self.cluster.nimbus.kill(topology.name)

    def is_clear(self) -> bool:
        return not (self.cluster.workers() or self.cluster.nimbus.topologies())

    def _signal(self, number: signal.Signals) -> None:
        """Workers and their subprocesses stay in their supervisor's process group."""
        for leader in self._daemons:
            os.killpg(leader, number)


def submit_program(
    cluster: LocalCluster, jars: Jars, program: Program, meter: Meter, *, hooked: bool
) -> str:
    """Its own files are in the folder of the meter's."""

    def located(value: Any) -> Any:
        return value.replace(FOLDER, str(meter.path.parent)) if isinstance(value, str) else value

    conf = {
        **_TOPOLOGY_CONF,
        "topology.workers": program.workers,
        "topology.acker.executors": program.workers if program.acked else 0,
        "topology.auto.task.hooks": ["hgp.bench.Meter", *[HOOK_CLASS] * hooked],
        "bench.meter.file": str(meter.path),
        **{key: located(value) for key, value in program.conf.items()},
    }
    if not program.is_java:
        return submit_python(cluster.nimbus, program.main, conf=conf)
    jar, arguments = jars.of(program), list(map(located, program.arguments))
    with (cluster.folder / "logs" / "submit.log").open("ab") as log:
        (topology_id,) = submit_java(
            cluster.nimbus, jar, program.main, arguments, conf=conf, output=log
        )
    return topology_id


@contextmanager
def open_arms(
    folder: Path,
    network: Network,
    jars: Jars,
    names: Iterable[ArmName] = tuple(_SCHEDULERS),
    storm_conf: Mapping[str, Any] | None = None,
) -> Iterator[Mapping[ArmName, Arm]]:
    with ExitStack() as clusters:
        arms = {}
        with ExitStack() as reserved:

            def reserve(port: int) -> int:
                """No cluster can see another's idle slot, or a port in another namespace."""
                reserved.enter_context(socket.socket()).bind(("127.0.0.1", port))
                return port

            for name in names:
                slots = {
                    supervisor: {"supervisor.slots.ports": [*map(reserve, islice(free_ports(), n))]}
                    for supervisor, n in _SLOTS.items()
                }
                spec = ClusterSpec(
                    scheduler=_SCHEDULERS[name],
                    storm_conf={**_CLUSTER_CONF, **network.storm_conf, **(storm_conf or {})},
                    daemon_conf=_DAEMON_CONF | slots,
                    extra_jars=[jars.ours],
                )
                cluster = LocalCluster(folder / name, network.entry)
                arms[name] = Arm(name, clusters.enter_context(cluster.temporary(spec)), jars)
                with cluster.config_file.open("a") as settings:
                    yaml.safe_dump({"costs": network.costs.model_dump()}, settings)
                for daemon in cluster.directory.having("supervisor"):
                    reserve(daemon.port)
        yield arms


def wait_until(condition: Callable[..., object], what: str) -> None:
    deadline = time.monotonic() + _PATIENCE_SECS
    while not condition():
        if time.monotonic() > deadline:
            raise ClusterError(f"After {_PATIENCE_SECS} s, still no sign of {what}.")
        time.sleep(0.2)
