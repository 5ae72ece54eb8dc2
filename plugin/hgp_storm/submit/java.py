"""Runs a jar's main class with Storm on the class path, as `storm jar` does."""

import json
import os
import subprocess
import tempfile
import zipfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import IO, Any
from urllib.parse import quote_plus

import yaml

from hgp_core import InputError, UnsupportedError
from hgp_storm.jar import StormRelease, ToolError, find_jdk, find_storm
from hgp_storm.jar.tools import QUICK_JVM_FLAGS
from hgp_storm.nimbus import Leader, Nimbus


def submit_java(
    nimbus: Nimbus,
    jar: Path,
    main_class: str,
    arguments: Sequence[str] = (),
    *,
    conf: Mapping[str, Any] | None = None,
    report: Callable[[str], None] = lambda step: None,
    output: IO[bytes] | None = None,
) -> list[str]:
    """Run the program to its end, and return the ids of the topologies that appeared meanwhile.

    `conf` overrides what the program sets. The program prints to `output`, else where we do.
    """
    _check_jar(jar)
    leader = nimbus.leader()
    storm = find_storm(None if os.environ.get("STORM_HOME") else leader.storm_version, report)
    jdk = find_jdk()
    jdk.require(storm.java_release, needed_by=f"Storm {storm.version}")
    before = {topology.id for topology in nimbus.topologies()}
    with tempfile.NamedTemporaryFile("w", suffix=".yaml") as conf_file:
        yaml.safe_dump(_client_conf(storm, leader, nimbus.settings.tls is not None), conf_file)
        conf_file.flush()
        command = [
            str(jdk.java),
            *QUICK_JVM_FLAGS,
            f"-Dstorm.home={storm.home}",
            f"-Dstorm.conf.file={conf_file.name}",
            f"-Dstorm.jar={jar.absolute()}",
            f"-Dstorm.options={_encode_options(conf or {})}",
            *("-cp", os.pathsep.join([storm.classpath, f"{storm.home}/extlib/*", str(jar)])),
            main_class,
            *arguments,
        ]
        code = subprocess.run(command, stdout=output, stderr=output).returncode
    if code != 0:
        raise ToolError(f"{main_class} in {jar} ended with code {code}.")
    return [topology.id for topology in nimbus.topologies() if topology.id not in before]


def _check_jar(jar: Path) -> None:
    with jar.open("rb") as content:
        if not zipfile.is_zipfile(content):
            raise InputError(f"{jar}: not a jar, or cut short.")


def _client_conf(storm: StormRelease, leader: Leader, uses_tls: bool) -> dict[str, Any]:
    """The installation's own storm.yaml, pointed at the leader that hgp has found."""
    path = Path(os.environ.get("STORM_CONF_DIR") or storm.home / "conf", "storm.yaml")
    try:
        installed = dict(yaml.safe_load(path.read_bytes()) or {}) if path.exists() else {}
    except (yaml.YAMLError, TypeError, ValueError):
        raise InputError(f"{path}: not a storm.yaml.") from None
    if uses_tls and "nimbus.thrift.tls.client.truststore.path" not in installed:
        raise UnsupportedError(
            "Storm's Java client needs its own key stores for TLS. Set STORM_CONF_DIR to a folder "
            "whose storm.yaml has the nimbus.thrift.tls.client.* keys."
        )
    return {
        **installed,
        "nimbus.seeds": [leader.host],
        "nimbus.thrift.client.use.tls": uses_tls,
        "nimbus.thrift.tls.port" if uses_tls else "nimbus.thrift.port": leader.port,
    }


def _encode_options(conf: Mapping[str, Any]) -> str:
    return ",".join(quote_plus(f"{key}={json.dumps(value)}") for key, value in conf.items())
