"""Reading from the operator's own storm.yaml how to reach the cluster."""

import logging
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hgp_core import InputError, UnsupportedError
from hgp_storm.settings.schema import Settings
from hgp_storm.settings.yaml_file import MAX_SETTINGS_BYTES
from hgp_storm.text_files import read_text

_PREFIXES = ("storm.", "nimbus.", "supervisor.", "hgp.")
_JAAS_COMMENT = re.compile(r'("(?:\\.|[^"\\])*")|//[^\n]*|/\*.*?\*/', re.DOTALL)
_JAAS_SERVICE = re.compile(r'\bStormClient\s*\{[^}]*?\bserviceName\s*=\s*"?([\w.-]+)')

log = logging.getLogger(__name__)


def is_storm_yaml(content: dict[Any, Any], path: Path) -> bool:
    """Storm's keys have dots, and hgp's have none, unless by a slip such as `daemon.listen`."""
    keys = [str(key) for key in content]
    is_named_so = path.name.endswith("storm.yaml")
    if any(key.startswith(_PREFIXES) for key in keys):
        own = (key.strip().lower().replace(".", "_") in Settings.model_fields for key in keys)
        return is_named_so or not any(own)
    if any(key.partition(".")[0].strip().lower() in Settings.model_fields for key in keys):
        return False
    return is_named_so or (
        bool(keys) and path.name != "hgp.yaml" and all("." in key for key in keys)
    )


def connections(
    storm: dict[Any, Any], path: Path, own: Mapping[str, Mapping[str, Any]]
) -> dict[str, dict[str, Any]]:
    """The sections `nimbus` and `zookeeper`: what is given in `own`, and the rest from Storm's."""
    return {
        "nimbus": _nimbus(storm, path, own.get("nimbus", {})),
        "zookeeper": _zookeeper(storm, path, own.get("zookeeper", {})),
    }


def _nimbus(storm: dict[Any, Any], path: Path, own: Mapping[str, Any]) -> dict[str, Any]:
    if "nimbus.host" in storm and not (storm.get("nimbus.seeds") or own.get("seeds")):
        log.warning("%s: Storm 2 ignores nimbus.host, and so does hgp. Set nimbus.seeds.", path)
    tls = own.get("tls")
    if not tls and "seeds" not in own and _flag(storm, "nimbus.thrift.client.use.tls", path):
        tls = _nimbus_tls(storm, path)
    port = _port(storm, "nimbus.thrift.tls.port" if tls else "nimbus.thrift.port", 6627, path)
    sasl = own.get("sasl")
    if not tls:  # the TLS port has a transport of its own
        sasl = sasl or _nimbus_sasl(storm, path)
    if sasl and sasl["mechanism"] == "kerberos":
        sasl = {"service": _nimbus_service(storm), **sasl}
    return {"seeds": _addresses(storm, "nimbus.seeds", port, path), **own, "tls": tls, "sasl": sasl}


def _zookeeper(storm: dict[Any, Any], path: Path, own: Mapping[str, Any]) -> dict[str, Any]:
    port = _port(storm, "storm.zookeeper.port", 2181, path)
    servers, chroot = _own_ensemble(storm.get("hgp.zookeeper.servers"))
    inherits_tls = own.keys().isdisjoint({"servers", "tls"})
    return {
        "servers": servers or _addresses(storm, "storm.zookeeper.servers", port, path),
        "chroot": chroot,
        "root": storm.get("hgp.zookeeper.root"),
        "secret_file": storm.get("hgp.scheduler.secret.file"),
        "hook_secret_file": storm.get("hgp.hook.secret.file"),
        "tls": _zookeeper_tls(storm, path) if inherits_tls else None,
        **own,
    }


def _nimbus_tls(storm: dict[Any, Any], path: Path) -> dict[str, Any]:
    prefix = "nimbus.thrift.tls.client"
    tls = {"ca_file": _trust_store(storm, f"{prefix}.truststore.path", path)}
    if not _flag(storm, f"{prefix}.auth.required", path, default=True):
        return tls
    certificate, key = storm.get(f"{prefix}.cert.path"), storm.get(f"{prefix}.key.path")
    if certificate and key:
        return {**tls, "cert_file": certificate, "key_file": key}
    return {**tls, "cert_file": storm.get(f"{prefix}.keystore.path")}


def _zookeeper_tls(storm: dict[Any, Any], path: Path) -> dict[str, Any] | None:
    prefix = "storm.zookeeper.ssl"
    if not _flag(storm, f"{prefix}.enable", path):
        return None
    return {
        "ca_file": _trust_store(storm, f"{prefix}.truststore.path", path),
        "cert_file": storm.get(f"{prefix}.keystore.path"),
        "verify_hostname": _flag(storm, f"{prefix}.hostnameVerification", path, default=True),
    }


def _trust_store(storm: dict[Any, Any], key: str, path: Path) -> Any:
    if not storm.get(key):
        raise InputError(f"{path}: {key}: it is needed, since TLS is on")
    return storm[key]


def _nimbus_sasl(storm: dict[Any, Any], path: Path) -> dict[str, Any] | None:
    key = "nimbus.thrift.transport"
    key = key if storm.get(key) else "storm.thrift.transport"
    plugin = str(storm.get(key) or "").rpartition(".")[2]
    for mechanism in ("kerberos", "digest"):
        if mechanism in plugin.lower():
            return {"mechanism": mechanism}
    if "Sasl" in plugin:
        raise UnsupportedError(
            f"{path}: {key}: hgp does not know {plugin}. If that is Kerberos or digest under "
            "another name, say so in nimbus.sasl."
        )
    return None


def _nimbus_service(storm: dict[Any, Any]) -> str | None:
    """From the JAAS file, if hgp may read it. The identities in there are Storm's, not hgp's."""
    if not (file := storm.get("java.security.auth.login.config")):
        return None
    try:
        jaas = read_text(Path(str(file)), MAX_SETTINGS_BYTES)
    except (OSError, ValueError, InputError):
        return None
    found = _JAAS_SERVICE.search(_JAAS_COMMENT.sub(lambda part: part[1] or " ", jaas))
    return found[1] if found else None


def _own_ensemble(listed: object) -> tuple[str, str | None]:
    """As in any connection string, a chroot follows the last server."""
    joined = ",".join(map(str, listed)) if isinstance(listed, list) else str(listed or "")
    servers, _, chroot = joined.partition("/")
    return servers, f"/{chroot}" if chroot else None


def _flag(storm: dict[Any, Any], key: str, path: Path, *, default: bool = False) -> bool:
    if not isinstance(value := storm.get(key), bool | None):
        raise InputError(f"{path}: {key}: expected true or false, without quotes")
    return default if value is None else value


def _port(storm: dict[Any, Any], key: str, default: int, path: Path) -> str:
    port = storm.get(key, default)
    if not isinstance(port, str | int) or len(str(port)) > len("65535"):
        raise InputError(f"{path}: {key}: expected a port")
    return str(port)


def _addresses(storm: dict[Any, Any], key: str, port: str, path: Path) -> list[str]:
    hosts = storm.get(key) or ["localhost"]
    if not isinstance(hosts, list) or not all(isinstance(h, str | int | float) for h in hosts):
        raise InputError(f"{path}: {key}: expected a list of hosts")
    return [f"{host}:{port}" for host in hosts]
