import os
import signal
import subprocess
from contextlib import ExitStack, contextmanager
from itertools import islice

from hgp_storm.jar import find_jdk
from hgp_storm.jar.tools import QUICK_JVM_FLAGS, run_tool
from hgp_storm.local import processes
from hgp_storm.local.directory import LOOPBACK, free_ports
from hgp_storm.local.watchdog import Watchdog
from tests.support.kafka.jars import broker_classpath

_CLUSTER_ID = "aGdwLXRlc3QtYnJva2VyMQ"


class Broker:
    """One KRaft node on loopback, as a context manager. Its clients wait for it to come up."""

    def __init__(self, folder):
        self._folder = folder
        self.address, self._controller = (f"{LOOPBACK}:{port}" for port in islice(free_ports(), 2))

    def __enter__(self):
        conf = self._folder / "server.properties"
        conf.write_text("".join(f"{key}={value}\n" for key, value in self._conf().items()))
        java = [find_jdk().java, "-Xmx256m", *QUICK_JVM_FLAGS, "-cp", broker_classpath()]
        run_tool(
            [*java, "kafka.tools.StorageTool", "format", "-t", _CLUSTER_ID, "-c", conf],
            folder=self._folder,
            failure="Kafka could not format its storage",
        )
        with ExitStack() as stack, open(self._folder / "broker.log", "w") as log:
            stack.callback(Watchdog(self._folder).dismiss)
            self._process = stack.enter_context(
                subprocess.Popen(
                    [*java, "kafka.Kafka", conf],
                    cwd=self._folder,
                    env=os.environ | processes.marks(self._folder, "kafka"),
                    stdout=log,
                    stderr=log,
                )
            )
            stack.callback(self._process.kill)
            self._running = stack.pop_all()
        return self

    def __exit__(self, *error):
        self._running.close()

    @contextmanager
    def frozen(self):
        self._process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self._process.send_signal(signal.SIGCONT)

    def _conf(self):
        return {
            "process.roles": "broker,controller",
            "node.id": 1,
            "listeners": f"PLAINTEXT://{self.address},CONTROLLER://{self._controller}",
            "advertised.listeners": f"PLAINTEXT://{self.address}",
            "controller.listener.names": "CONTROLLER",
            "controller.quorum.voters": f"1@{self._controller}",
            "log.dirs": self._folder / "data",
            "log.cleaner.dedupe.buffer.size": 2**21,
            "offsets.topic.num.partitions": 1,
            "offsets.topic.replication.factor": 1,
        }
