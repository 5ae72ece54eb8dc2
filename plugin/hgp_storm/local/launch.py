"""Starts one daemon, and waits until it serves."""

import os
import socket
import subprocess
import threading
import time
from collections.abc import Callable, Sequence

from hgp_storm.jar.tools import QUICK_JVM_FLAGS
from hgp_storm.local import kdc, security
from hgp_storm.local.directory import ClusterDirectory, LocalDaemon
from hgp_storm.local.processes import marks
from hgp_storm.local.spec import ClusterError

_MAIN_CLASS = {
    "zookeeper": "org.apache.storm.shade.org.apache.zookeeper.server.ZooKeeperServerMain",
    "nimbus": "org.apache.storm.daemon.nimbus.Nimbus",
    "supervisor": "org.apache.storm.daemon.supervisor.Supervisor",
}
_HEAP_MB = {"zookeeper": 512, "nimbus": 1024, "supervisor": 256}
# These would give workers the settings or classes of another installation.
_FOREIGN_VARIABLES = {"STORM_CONF_DIR", "STORM_EXT_CLASSPATH"}
_READY_SECONDS = 120
_SHOWN_LINES = 8


class Launch:
    """A daemon that has been started, and may not be ready yet."""

    def __init__(
        self, directory: ClusterDirectory, daemon: LocalDaemon, wrapper: Sequence[str] = ()
    ) -> None:
        self.daemon = daemon
        self._log_file = directory.log_file(daemon)
        self._log_file.parent.mkdir(parents=True, exist_ok=True)
        with self._log_file.open("ab") as log:
            self._process = subprocess.Popen(
                [*wrapper, *_command(directory, daemon)],
                cwd=directory.folder,
                env=_environment(directory, daemon),
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        # Without a waiter, a daemon that ends would linger as a zombie.
        threading.Thread(target=self._process.wait, daemon=True).start()

    def check_alive(self) -> None:
        if (code := self._process.returncode) is not None:
            raise self.failure(f"ended with code {code} while the cluster was starting")

    def failure(self, what: str) -> ClusterError:
        lines = self._log_file.read_text(errors="replace").splitlines()
        telling = [line[:300] for line in lines if line and not line[0].isspace()]
        heading = f"{self.daemon.name} {what}. {self._log_file} ends:"
        return ClusterError("\n  ".join([heading, *telling[-_SHOWN_LINES:]]))


def wait_until_ready(launches: list[Launch], is_ready: Callable[[LocalDaemon], bool]) -> None:
    deadline = time.monotonic() + _READY_SECONDS
    for launch in launches:
        while not is_ready(launch.daemon):
            for other in launches:
                other.check_alive()
            if time.monotonic() > deadline:
                raise launch.failure(f"was not ready after {_READY_SECONDS} s")
            time.sleep(0.2)


def is_listening(daemon: LocalDaemon) -> bool:
    with socket.socket() as probe:
        probe.settimeout(1)
        return probe.connect_ex((daemon.host, daemon.port)) == 0


def zookeeper_serves(daemon: LocalDaemon) -> bool:
    """ZooKeeper listens before it has loaded its data, and turns clients away meanwhile."""
    try:
        with socket.create_connection((daemon.host, daemon.port), timeout=1) as connection:
            connection.sendall(b"srvr")
            return connection.recv(64).startswith(b"Zookeeper version")
    except OSError:
        return False


def _command(directory: ClusterDirectory, daemon: LocalDaemon) -> list[str]:
    if daemon.role == "kdc":
        return [kdc.find_program("krb5kdc"), "-n"]
    home = directory.storm_home
    properties = {
        "storm.home": home,
        "storm.conf.file": directory.conf_file(daemon),
        "storm.log.dir": directory.log_file(daemon).parent,
        "log4j.configurationFile": (home / "log4j2" / "daemon.xml").as_uri(),
        "jdk.net.hosts.file": home / "conf" / "hosts",
        "java.io.tmpdir": directory.data_folder(daemon),
        "java.net.preferIPv4Stack": "true",
        "java.deserialization.disabled": "true",
        **security.jvm_properties(directory, daemon.name),
    }
    return [
        str(directory.java_home / "bin" / "java"),
        f"-Xmx{_HEAP_MB[daemon.role]}m",
        *QUICK_JVM_FLAGS,
        *(f"-D{name}={value}" for name, value in properties.items()),
        *("-cp", f"{home}/lib/*{os.pathsep}{home}/extlib/*"),
        _MAIN_CLASS[daemon.role],
        *([str(directory.conf_file(daemon))] if daemon.role == "zookeeper" else []),
    ]


def _environment(directory: ClusterDirectory, daemon: LocalDaemon) -> dict[str, str]:
    return {
        **{name: value for name, value in os.environ.items() if name not in _FOREIGN_VARIABLES},
        **(kdc.environment(directory) if daemon.role == "kdc" else {}),
        **marks(directory.folder, daemon.name),
        "JAVA_HOME": str(directory.java_home),  # supervisors start workers with it
    }
