"""How to reach Nimbus and ZooKeeper."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from hgp_core import InputError
from hgp_storm.settings.section import FilePath, Section
from hgp_storm.text_files import read_text

PEM_ONLY = (
    "Certificates and keys must be unencrypted PEM files. docs/security.md shows how to make "
    "them from Java's key stores."
)

_MAX_SECRET_BYTES = 2**20
_HOST = re.compile(r"\[[\w:.%-]{1,255}\]|[\w:.%-]{1,255}")


def split_address(address: str) -> tuple[str, int]:
    host, _, port = address.strip().rpartition(":")
    if not _is_host(host) or not re.fullmatch(r"[0-9]{1,5}", port) or int(port) > 65535:
        raise InputError(f"{address[:80]!r} is not HOST:PORT")
    return host.strip("[]"), int(port)


def _is_host(host: str) -> bool:
    try:
        # The resolver does the same, and raises no OSError if that fails.
        return bool(_HOST.fullmatch(host) and host.encode("idna"))
    except UnicodeError:
        return False


def _check_address(address: str) -> str:
    split_address(address)
    return address.strip()


def _check_znode(path: str) -> str:
    steps = path.rstrip("/").split("/")
    if steps[0] or len(steps) < 2 or {"", ".", ".."} & set(steps[1:]) or not path.isprintable():
        raise ValueError("must be an absolute ZooKeeper path, such as /hgp")
    return "/".join(steps)


def _check_word(text: str) -> str:
    if not text.strip() or not text.isprintable():
        raise ValueError("must be a name on one line")
    return text.strip()


def _as_list(value: Any) -> Any:
    return value.split(",") if isinstance(value, str) else value


Address = Annotated[str, AfterValidator(_check_address)]
Addresses = Annotated[tuple[Address, ...], BeforeValidator(_as_list), Field(min_length=1)]
Word = Annotated[str, AfterValidator(_check_word)]
ZnodePath = Annotated[str, AfterValidator(_check_znode)]
Timeout = Annotated[float, Field(gt=0, le=2_000_000)]
"""Sockets and ZooKeeper count milliseconds in 32 bits."""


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


class SaslSettings(Section):
    mechanism: Literal["kerberos", "digest"]
    service: Word | None = None
    """The first part of the server's principal."""

    principal: Word | None = None
    """By default the first in the keytab, or the owner of the ticket cache."""

    keytab: FilePath | None = None
    ticket_cache: FilePath | None = None
    """Without it or a keytab, the one that `kinit` fills."""

    krb5_conf: FilePath | None = None
    secret_file: FilePath | None = None
    """For digest. Holds `user:password`."""

    @model_validator(mode="after")
    def _check_credentials(self) -> Self:
        kerberos = ("principal", "keytab", "ticket_cache", "krb5_conf")
        for key in kerberos if self.mechanism == "digest" else ("secret_file",):
            if getattr(self, key):
                raise ValueError(f"{key} is not for the mechanism {self.mechanism}")
        if self.keytab and self.ticket_cache:
            raise ValueError("give either keytab or ticket_cache")
        return self


class NimbusSettings(Section):
    seeds: Addresses = ("127.0.0.1:6627",)
    timeout_secs: Timeout = 15.0
    tls: TlsSettings | None = None
    sasl: SaslSettings | None = None

    @model_validator(mode="after")
    def _check_transport(self) -> Self:
        if self.tls and self.sasl:
            raise ValueError("give either tls or sasl: Nimbus has a port for each")
        return self


class ZooKeeperSettings(Section):
    servers: Addresses = ("127.0.0.1:2181",)
    chroot: ZnodePath | None = None
    root: ZnodePath = "/hgp"
    timeout_secs: Timeout = 10.0
    session_timeout_secs: Timeout = 15.0
    secret_file: FilePath | None = None
    """Holds `user:password`, the digest identity that hgp shares with its scheduler."""

    hook_secret_file: FilePath | None = None
    """The hook's identity, which may write samples and nothing else."""

    tls: TlsSettings | None = None
    sasl: SaslSettings | None = None

    @model_validator(mode="after")
    def _check_identities(self) -> Self:
        if self.hook_secret_file and not self.secret_file:
            raise ValueError("hook_secret_file needs secret_file")
        return self


def read_secret(path: Path) -> str:
    secret = read_text(path, _MAX_SECRET_BYTES).strip()
    user, _, password = secret.partition(":")
    if not user or not password or "\n" in secret or "\r" in secret:
        raise InputError(f"{path}: expected one line, user:password")
    return secret
