"""The storm.yaml of each daemon of a local cluster."""

from pathlib import Path
from typing import Any

from hgp_storm.jar import HOOK_CLASS, SCHEDULER_CLASS
from hgp_storm.jar.tools import QUICK_JVM_FLAGS
from hgp_storm.local import security
from hgp_storm.local.directory import LOOPBACK, ClusterDirectory, LocalDaemon
from hgp_storm.local.spec import ClusterSpec

_SCHEDULER_CLASSES = {
    "hgp": SCHEDULER_CLASS,
    "default": "org.apache.storm.scheduler.DefaultScheduler",
    "ras": "org.apache.storm.scheduler.resource.ResourceAwareScheduler",
}
_OUR_CLASSES = {
    "storm.thrift.transport": "hgp.local.LoopbackTransport",
    "supervisor.thrift.transport": "hgp.local.LoopbackTransport",
    "storm.network.topography.plugin": "hgp.local.LoopbackRacks",
    "topology.auto.task.hooks": [HOOK_CLASS],
}
_SHORT_TIMERS = {
    "hgp.hook.report.secs": 1,
    "nimbus.monitor.freq.secs": 1,
    "nimbus.task.timeout.secs": 15,
    "nimbus.task.launch.secs": 90,
    "supervisor.worker.heartbeats.max.timeout.secs": 15,
    "supervisor.monitor.frequency.secs": 1,
    "supervisor.heartbeat.frequency.secs": 1,
    "supervisor.worker.shutdown.sleep.secs": 1,
    "task.refresh.poll.secs": 1,
    "executor.metrics.frequency.secs": 2,
    "storm.zookeeper.session.timeout": 10_000,
    # The blacklist counts rounds, which are now ten times as frequent.
    "blacklist.scheduler.tolerance.count": 30,
    "blacklist.scheduler.resume.time.secs": 10,
}
# Many JVMs share a few cores. By default idle executors spin.
_SHARED_MACHINE = {
    "topology.bolt.wait.progressive.level2.count": 0,
    "topology.backpressure.wait.progressive.level2.count": 0,
}
_NEVER_MS = 2**31 - 1


def client_conf(directory: ClusterDirectory) -> dict[str, Any]:
    """What Storm's own clients need to find the cluster."""
    nimbuses = directory.having("nimbus")
    return {
        "storm.zookeeper.servers": [LOOPBACK],
        "storm.zookeeper.port": directory.having("zookeeper")[0].port,
        "nimbus.seeds": [nimbus.host for nimbus in nimbuses],
        "nimbus.thrift.port": nimbuses[0].seed_port,
        **security.client_conf(directory),
    }


def daemon_conf(
    directory: ClusterDirectory, daemon: LocalDaemon, spec: ClusterSpec, class_archive: Path | None
) -> dict[str, Any]:
    # The optimising compiler would keep a restarted worker slow for minutes.
    sharing = [f"-XX:SharedArchiveFile={class_archive}"] if class_archive else []
    logins = security.jvm_properties(directory, security.WORKER)
    login_flags = [f"-D{name}={value}" for name, value in logins.items()]
    return {
        **client_conf(directory),
        **_OUR_CLASSES,
        **_SHORT_TIMERS,
        **_SHARED_MACHINE,
        **security.daemon_conf(directory, daemon),
        "worker.childopts": ["-Xmx%HEAP-MEM%m", *QUICK_JVM_FLAGS, *sharing, *login_flags],
        "topology.worker.logwriter.childopts": ["-Xmx64m", *QUICK_JVM_FLAGS, *sharing],
        "storm.local.dir": str(directory.data_folder(daemon)),
        "storm.local.hostname": daemon.host,
        **(
            _nimbus_conf(directory, daemon) if daemon.role == "nimbus" else _supervisor_conf(daemon)
        ),
        **spec.storm_conf,
        **spec.daemon_conf.get(daemon.name, {}),
    }


def _nimbus_conf(directory: ClusterDirectory, daemon: LocalDaemon) -> dict[str, Any]:
    return {
        "nimbus.thrift.port": daemon.port,
        "hgp.local.seed.port": daemon.seed_port,
        "storm.scheduler": _SCHEDULER_CLASSES[directory.scheduler],
        "storm.metricstore.rocksdb.location": str(directory.data_folder(daemon) / "metrics"),
        "nimbus.topology.validator": "hgp.local.KeepClusterHooks",
        "nimbus.blobstore.class": "hgp.local.SharedBlobStore",
        "blobstore.dir": str(directory.folder / "data"),
    }


def _supervisor_conf(daemon: LocalDaemon) -> dict[str, Any]:
    return {
        "supervisor.thrift.port": daemon.port,
        "supervisor.slots.ports": list(daemon.slots),
        "supervisor.scheduler.meta": {"rack": daemon.rack},
        # The cleanup takes the URL-encoded folder of a topology such as "my words" for an orphan.
        # It deletes the running code, and the supervisor dies when it next starts that worker.
        "supervisor.localizer.cleanup.interval.ms": _NEVER_MS,
    }
