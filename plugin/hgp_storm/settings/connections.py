"""How to reach Nimbus and ZooKeeper."""

from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, PositiveFloat, model_validator

from hgp_core.errors import InputError
from hgp_storm.settings.section import FilePath, Section


def split_address(address: str) -> tuple[str, int]:
    host, _, port = address.strip().rpartition(":")
    if not host or not (port.isascii() and port.isdigit()) or int(port) > 65535:
        raise InputError(f"{address!r} is not HOST:PORT")
    return host.strip("[]"), int(port)


def _check_address(address: str) -> str:
    split_address(address)
    return address.strip()


def _check_znode(path: str) -> str:
    steps = path.rstrip("/").split("/")
    if steps[0] or len(steps) < 2 or {"", ".", ".."} & set(steps[1:]) or not path.isprintable():
        raise ValueError("must be an absolute ZooKeeper path, such as /hgp")
    return "/".join(steps)


def _as_list(value: Any) -> Any:
    return value.split(",") if isinstance(value, str) else value


Address = Annotated[str, AfterValidator(_check_address)]
Addresses = Annotated[tuple[Address, ...], BeforeValidator(_as_list), Field(min_length=1)]
ZnodePath = Annotated[str, AfterValidator(_check_znode)]


class TlsSettings(Section):
    """PEM files."""

    ca_file: FilePath
    cert_file: FilePath | None = None
    key_file: FilePath | None = None
    verify_hostname: bool = True

    @model_validator(mode="after")
    def _check_pair(self) -> Self:
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs cert_file")
        return self


class NimbusSettings(Section):
    seeds: Addresses = ("127.0.0.1:6627",)
    timeout_secs: PositiveFloat = 15.0
    tls: TlsSettings | None = None


class ZooKeeperSettings(Section):
    servers: Addresses = ("127.0.0.1:2181",)
    chroot: ZnodePath | None = None
    root: ZnodePath = "/hgp"
    timeout_secs: PositiveFloat = 10.0
    session_timeout_secs: PositiveFloat = 15.0
    secret_file: FilePath | None = None
    """Holds `user:password`, the digest identity that hgp shares with its scheduler."""

    hook_secret_file: FilePath | None = None
    """The hook's identity, which may write samples and nothing else."""

    tls: TlsSettings | None = None

    @model_validator(mode="after")
    def _check_identities(self) -> Self:
        if self.hook_secret_file and not self.secret_file:
            raise ValueError("hook_secret_file needs secret_file")
        return self


def read_secret(path: Path) -> str:
    try:
        secret = path.read_text(encoding="utf-8-sig").strip()
    except UnicodeDecodeError:
        raise InputError(f"{path}: not UTF-8 text") from None
    user, _, password = secret.partition(":")
    if not user or not password or "\n" in secret:
        raise InputError(f"{path}: expected one line, user:password")
    return secret
