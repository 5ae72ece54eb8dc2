"""A Storm cluster of real processes on this machine."""

import os
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Self

from hgp_storm.errors import NimbusError
from hgp_storm.jar import build_jar, find_jdk, find_storm
from hgp_storm.jar.class_archive import build_class_archive
from hgp_storm.local import files, kdc, processes, security
from hgp_storm.local.directory import ClusterDirectory, LocalDaemon, place_daemons
from hgp_storm.local.launch import Launch, is_listening, wait_until_ready, zookeeper_serves
from hgp_storm.local.processes import WorkerProcess
from hgp_storm.local.spec import DEFAULT_FOLDER, ClusterError, ClusterSpec
from hgp_storm.local.watchdog import Watchdog
from hgp_storm.nimbus import Nimbus
from hgp_storm.settings import NimbusSettings, Settings, load_settings
from hgp_storm.wording import plural

Progress = Callable[[str], None]


class LocalCluster:
    """The cluster that lives in `folder`. Any process may make one, to inspect or to stop it.

    Its daemons are named kdc, zookeeper, nimbus-1, nimbus-2, … and supervisor-1, supervisor-2, …
    `wrapper` gives the command, if any, through which a daemon is started. It must end in `exec`.
    """

    def __init__(
        self,
        folder: str | os.PathLike[str] = DEFAULT_FOLDER,
        wrapper: Callable[[LocalDaemon], Sequence[str]] = lambda daemon: (),
    ) -> None:
        self.folder = Path(folder).resolve()
        self._wrapper = wrapper
        self._is_kept = False

    def up(self, spec: ClusterSpec | None = None, report: Progress = lambda step: None) -> Self:
        """Start an empty cluster, return when it is ready, and leave it running."""
        with self.temporary(spec, report):
            self.keep()
        return self

    @contextmanager
    def temporary(
        self, spec: ClusterSpec | None = None, report: Progress = lambda step: None
    ) -> Iterator[Self]:
        """A cluster that ends with the block, or with this process, however that ends."""
        spec = spec or ClusterSpec()
        files.check_usable(self.folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        watchdog = Watchdog(self.folder)
        self._is_kept = False
        try:
            self._start_all(self._prepare(spec, report), report)
            yield self
        finally:
            if not self._is_kept:
                self.down()  # if this is interrupted in turn, the watchdog finishes it
            watchdog.dismiss()

    def keep(self) -> None:
        """Let a temporary cluster run on after its block."""
        self._is_kept = True

    def down(self) -> int:
        """End every process of the cluster, and return how many there were. The logs stay."""
        return processes.kill_all(self.folder)

    @property
    def directory(self) -> ClusterDirectory:
        return ClusterDirectory.load(self.folder)

    layout = directory  # its name in the first release

    @property
    def config_file(self) -> Path:
        return self.folder / files.SETTINGS_NAME

    @property
    def settings(self) -> Settings:
        return load_settings(self.config_file)

    @property
    def nimbus(self) -> Nimbus:
        directory = self.directory
        seeds = [daemon.address for daemon in directory.having("nimbus")]
        sasl = security.sasl_settings(directory)
        return Nimbus(NimbusSettings.model_validate({"seeds": seeds, "sasl": sasl}))

    def daemon(self, name: str) -> LocalDaemon:
        daemons = {daemon.name: daemon for daemon in self.directory.daemons}
        if name not in daemons:
            raise ClusterError(f"There is no daemon {name!r}, only {', '.join(daemons)}.")
        return daemons[name]

    def pid(self, name: str) -> int | None:
        process = processes.find_daemons(self.folder).get(self.daemon(name).name)
        return process.pid if process else None

    def workers(self, topology_id: str | None = None) -> list[WorkerProcess]:
        """The worker JVMs that are alive now, by port."""
        workers = processes.find_workers(self.folder)
        return [worker for worker in workers if topology_id in (None, worker.topology_id)]

    def stop(self, name: str, *, with_workers: bool = False) -> None:
        """Kill one daemon. Workers outlive their supervisor, unless its whole node is to fail."""
        daemon = self.daemon(name)
        if with_workers:
            processes.kill_all(self.folder, daemon.name)
        elif process := processes.find_daemons(self.folder).get(daemon.name):
            processes.kill([process])

    def start(self, name: str) -> None:
        """Start a stopped daemon with its old data, and return when it listens."""
        if self.pid(name) is None:
            daemon = self.daemon(name)
            is_ready = zookeeper_serves if daemon.role == "zookeeper" else is_listening
            wait_until_ready(self._launch(self.directory, [daemon]), is_ready)

    def _prepare(self, spec: ClusterSpec, report: Progress) -> ClusterDirectory:
        if spec.security == "kerberos":
            kdc.require_programs()
        jdk = find_jdk()
        storm = find_storm(spec.storm_version, report)
        jdk.require(storm.java_release, needed_by=f"Storm {storm.version}")
        jar = build_jar(storm, report)
        daemons = place_daemons(spec)
        directory = ClusterDirectory(
            self.folder, jdk.home, storm.version, spec.scheduler, daemons, spec.security
        )
        files.write_home(directory, storm)
        for plugin in (jar, *spec.extra_jars):
            shutil.copy(plugin, directory.storm_home / "extlib")
        archive = build_class_archive(storm, report) if spec.class_archive else None
        files.write_confs(directory, spec, archive)
        return directory

    def _start_all(self, directory: ClusterDirectory, report: Progress) -> None:
        wait_until_ready(self._launch(directory, directory.having("kdc")), is_listening)
        report("Starting ZooKeeper")
        wait_until_ready(self._launch(directory, directory.having("zookeeper")), zookeeper_serves)
        supervisors = directory.having("supervisor")
        report(
            f"Starting Storm {directory.storm_version}: "
            f"Nimbus and {plural(len(supervisors), 'supervisor')}"
        )
        launches = self._launch(directory, [*directory.having("nimbus"), *supervisors])
        wait_until_ready(launches, lambda daemon: is_listening(daemon) and self._has_joined(daemon))

    def _launch(self, directory: ClusterDirectory, daemons: list[LocalDaemon]) -> list[Launch]:
        return [Launch(directory, daemon, self._wrapper(daemon)) for daemon in daemons]

    def _has_joined(self, daemon: LocalDaemon) -> bool:
        try:
            hosts = {supervisor.host for supervisor in self.nimbus.supervisors()}
        except NimbusError:
            return False
        return daemon.role == "nimbus" or daemon.host in hosts
