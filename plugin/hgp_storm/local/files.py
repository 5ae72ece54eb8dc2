"""Fills a local cluster's folder."""

import os
import shutil
import socket
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from hgp_core import write_atomically
from hgp_storm.jar import StormRelease
from hgp_storm.local import security, storm_conf
from hgp_storm.local.directory import LOOPBACK, RECORD_NAME, ClusterDirectory, LocalDaemon
from hgp_storm.local.spec import ClusterError, ClusterSpec

SETTINGS_NAME = "hgp.yaml"

_OUR_FOLDERS = ("storm", "data", "logs")
_SETTINGS_HEADING = (
    "# Written anew by each `hgp cluster up`. Its times suit a local cluster only.\n"
)
_LOCAL_SETTINGS = {
    "daemon": {"window_secs": 15},
    "deciding": {"cooldown_secs": 60, "lasting_windows": 2},
    "moving": {
        "drain_timeout_secs": 30,
        "start_timeout_secs": 90,
        "warmup_secs": 10,
        "verify_secs": 10,
    },
    "agent": {"all_supervisors": True},
}


def check_usable(folder: Path) -> None:
    """`up` replaces what an earlier cluster left, and must never take anything else for that."""
    if ":" in str(folder) or "%" in str(folder):
        raise ClusterError(f"Storm cannot run in {folder}: its path may hold no : or % sign.")
    if not _holds_our_record(folder):
        for name in (*_OUR_FOLDERS, SETTINGS_NAME, RECORD_NAME):
            if os.path.lexists(folder / name):
                raise ClusterError(
                    f"{folder / name} is not from an earlier local cluster, and would be "
                    "overwritten. Choose another folder with --dir."
                )


def _holds_our_record(folder: Path) -> bool:
    if (folder / "storm" / "log4j2" / "daemon.xml").exists():
        return True  # even if the record is damaged, or of another format
    try:
        ClusterDirectory.load(folder)
    except ClusterError:
        return False
    return True


def write_home(directory: ClusterDirectory, storm: StormRelease) -> None:
    """A Storm home of the cluster's own, so that the release itself is never written to."""
    directory.save()
    for name in _OUR_FOLDERS:
        shutil.rmtree(directory.folder / name, ignore_errors=True)
    home = directory.storm_home
    shutil.copytree(Path(__file__).with_name("log4j2"), home / "log4j2")
    for name in ("lib", "lib-worker"):
        (home / name).symlink_to(storm.home / name)
    (home / "extlib").mkdir()
    # Nimbus needs the machine's name to resolve, and binds a TLS port to it.
    write_atomically(home / "conf" / "hosts", f"{LOOPBACK} localhost {socket.gethostname()}\n")
    for daemon in directory.daemons:
        directory.data_folder(daemon).mkdir(parents=True)


def write_zookeeper_conf(
    directory: ClusterDirectory, daemon: LocalDaemon, extra: Mapping[str, Any]
) -> None:
    conf = {
        "dataDir": directory.data_folder(daemon),
        "clientPortAddress": daemon.host,
        "clientPort": daemon.port,
        "tickTime": 1000,
        "maxSessionTimeout": 60_000,
        "maxClientCnxns": 0,
        "admin.enableServer": "false",
        # The data need not outlive the machine, so it need not wait for the disk.
        "forceSync": "no",
        "preAllocSize": 1024,
        "4lw.commands.whitelist": "srvr,conf",
        **security.zookeeper_conf(directory),
        **extra,
    }
    lines = (f"{key}={_as_property(str(value))}\n" for key, value in conf.items())
    write_atomically(directory.conf_file(daemon), "".join(lines))


def _as_property(text: str) -> str:
    """Java reads properties as Latin-1 with backslash escapes."""
    units = memoryview(text.encode("utf-16")[2:]).cast("H")
    return "".join(chr(u) if 32 <= u < 127 and chr(u) != "\\" else f"\\u{u:04x}" for u in units)


def write_confs(
    directory: ClusterDirectory, spec: ClusterSpec, class_archive: Path | None = None
) -> None:
    if directory.security != "none":
        security.write_identities(directory)
    for daemon in directory.daemons:
        if daemon.role == "zookeeper":
            write_zookeeper_conf(directory, daemon, spec.daemon_conf.get(daemon.name, {}))
        elif daemon.role != "kdc":
            conf = storm_conf.daemon_conf(directory, daemon, spec, class_archive)
            _write_yaml(directory.conf_file(daemon), conf)
    _write_yaml(directory.storm_home / "conf" / "storm.yaml", storm_conf.client_conf(directory))
    logins = security.connection_settings(directory)
    settings = {
        "version": 1,
        "nimbus": {
            "seeds": [daemon.address for daemon in directory.having("nimbus")],
            **logins["nimbus"],
        },
        "zookeeper": {
            "servers": [daemon.address for daemon in directory.having("zookeeper")],
            "root": spec.storm_conf.get("hgp.zookeeper.root", "/hgp"),
            "session_timeout_secs": 6,
            **logins["zookeeper"],
        },
        **_LOCAL_SETTINGS,
    }
    _write_yaml(directory.folder / SETTINGS_NAME, settings, _SETTINGS_HEADING)


def _write_yaml(path: Path, content: Mapping[str, Any], heading: str = "") -> None:
    write_atomically(path, heading + yaml.safe_dump(dict(content), sort_keys=False))
