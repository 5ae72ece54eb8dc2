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
from hgp_storm.jar import StormRelease, ToolError, build_jar, find_jdk, find_storm, jaas
from hgp_storm.jar.tools import QUICK_JVM_FLAGS
from hgp_storm.nimbus import Leader, Nimbus
from hgp_storm.nimbus.handshake import DEFAULT_SERVICE
from hgp_storm.settings import NimbusSettings, SaslSettings, read_secret
from hgp_storm.settings.load import read_storm_yaml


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
    classpath = [storm.classpath, f"{storm.home}/extlib/*", str(jar)]
    if nimbus.settings.sasl and nimbus.settings.sasl.mechanism == "digest":
        classpath.append(str(build_jar(storm, report)))  # for its transport
    before = {topology.id for topology in nimbus.topologies()}
    with tempfile.TemporaryDirectory() as folder:
        login = _login_conf(nimbus, Path(folder))
        conf_file = Path(folder, "storm.yaml")
        conf_file.write_text(yaml.safe_dump(_client_conf(storm, leader, nimbus.settings) | login))
        command = [
            str(jdk.java),
            *QUICK_JVM_FLAGS,
            f"-Dstorm.home={storm.home}",
            f"-Dstorm.conf.file={conf_file}",
            *_kerberos_flags(nimbus.settings.sasl),
            f"-Dstorm.jar={jar.absolute()}",
            f"-Dstorm.options={_encode_options(conf or {})}",
            *("-cp", os.pathsep.join(classpath)),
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


def _client_conf(storm: StormRelease, leader: Leader, settings: NimbusSettings) -> dict[str, Any]:
    """The installation's own storm.yaml, pointed at the leader that hgp has found."""
    path = Path(os.environ.get("STORM_CONF_DIR") or storm.home / "conf", "storm.yaml")
    installed = read_storm_yaml(path) if path.exists() else {}
    uses_tls = settings.tls is not None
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


def _login_conf(nimbus: Nimbus, folder: Path) -> dict[str, str]:
    """Has Storm's client log in as hgp does, by a JAAS file in the private `folder`."""
    if (sasl := nimbus.settings.sasl) is None:
        return {}
    if sasl.secret_file:
        user, _, password = read_secret(sasl.secret_file).partition(":")
        entry = jaas.digest_entry("StormClient", {"username": user, "password": password})
    else:
        options = _ticket_options(sasl, str(nimbus.user()))
        service = sasl.service or DEFAULT_SERVICE
        entry = jaas.kerberos_entry("StormClient", {**options, "serviceName": service})
    (file := folder / "client.jaas").write_text(entry, encoding="utf-8")
    return {"nimbus.thrift.transport": jaas.TRANSPORTS[sasl.mechanism], jaas.FILE_KEY: str(file)}


def _ticket_options(sasl: SaslSettings, principal: str) -> dict[str, object]:
    if sasl.keytab:
        return jaas.keytab_options(principal, sasl.keytab)
    cache = {"ticketCache": sasl.ticket_cache} if sasl.ticket_cache else {}
    return {"useTicketCache": "true", "principal": principal, **cache}


def _kerberos_flags(sasl: SaslSettings | None) -> list[str]:
    """Java does not look at KRB5_CONFIG."""
    file = sasl and (sasl.krb5_conf or os.environ.get("KRB5_CONFIG"))
    return [f"-Djava.security.krb5.conf={file}"] if file else []


def _encode_options(conf: Mapping[str, Any]) -> str:
    return ",".join(quote_plus(f"{key}={json.dumps(value)}") for key, value in conf.items())
