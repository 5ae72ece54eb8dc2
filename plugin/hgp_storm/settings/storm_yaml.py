"""Reading addresses from the operator's own storm.yaml."""

from pathlib import Path
from typing import Any

from hgp_core import InputError, UnsupportedError

_PREFIXES = ("storm.", "nimbus.", "supervisor.", "hgp.")


def is_storm_yaml(content: dict[Any, Any]) -> bool:
    return any(str(key).startswith(_PREFIXES) for key in content)


def connections(storm: dict[Any, Any], path: Path, *, tls: bool) -> dict[str, dict[str, Any]]:
    """The sections `nimbus` and `zookeeper`, as far as storm.yaml tells them."""
    _refuse_sasl(storm, path)
    nimbus_port = _port(
        storm, "nimbus.thrift.tls.port" if tls else "nimbus.thrift.port", 6627, path
    )
    zookeeper_port = _port(storm, "storm.zookeeper.port", 2181, path)
    servers, chroot = _own_ensemble(storm.get("hgp.zookeeper.servers"))
    return {
        "nimbus": {"seeds": _addresses(storm, "nimbus.seeds", nimbus_port, path)},
        "zookeeper": {
            "servers": servers
            or _addresses(storm, "storm.zookeeper.servers", zookeeper_port, path),
            "chroot": chroot,
            "root": storm.get("hgp.zookeeper.root"),
            "secret_file": storm.get("hgp.scheduler.secret.file"),
            "hook_secret_file": storm.get("hgp.hook.secret.file"),
        },
    }


def _own_ensemble(listed: object) -> tuple[str, str | None]:
    """As in any connection string, a chroot follows the last server."""
    joined = ",".join(map(str, listed)) if isinstance(listed, list) else str(listed or "")
    servers, _, chroot = joined.partition("/")
    return servers, f"/{chroot}" if chroot else None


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


def _refuse_sasl(storm: dict[Any, Any], path: Path) -> None:
    transport = str(storm.get("storm.thrift.transport", ""))
    if "Sasl" in transport:
        mechanism = "Kerberos" if "Kerberos" in transport else "SASL"
        raise UnsupportedError(
            f"{path}: storm.thrift.transport: hgp does not support {mechanism}. "
            "It reaches Nimbus over plain Thrift or TLS."
        )
