"""The identities of a secured local cluster, and what each daemon is told of them.

Nimbus and the supervisors ask for SASL and keep to their ACLs. ZooKeeper lets nobody in without it.
"""

import secrets
from pathlib import Path
from typing import Any

from hgp_core import write_atomically
from hgp_storm.jar import jaas
from hgp_storm.local import kdc
from hgp_storm.local.directory import LOOPBACK, ClusterDirectory, LocalDaemon
from hgp_storm.nimbus.handshake import DEFAULT_SERVICE
from hgp_storm.settings import read_secret

ADMIN, READER, TENANT, GUEST = "hgp", "reader", "tenant", "guest"
WORKER = "worker"
"""Names the JAAS file of every worker."""

_STORM = "storm"
_USERS = (ADMIN, READER, TENANT, GUEST, _STORM)
_SCHEDULER_IDENTITY, _HOOK_IDENTITY = "zookeeper-hgp", "zookeeper-hook"
_ZOOKEEPER_PRINCIPAL = f"zookeeper/{LOOPBACK}"
_AUTH = "org.apache.storm.security.auth"
_LOOPBACK_TRANSPORTS = {
    "kerberos": "hgp.local.LoopbackKerberosTransport",
    "digest": "hgp.local.LoopbackDigestTransport",
}


def write_identities(layout: ClusterDirectory) -> None:
    layout.secrets_folder.mkdir(mode=0o700)
    is_kerberos = layout.security == "kerberos"
    for name in (_SCHEDULER_IDENTITY, _HOOK_IDENTITY, *(() if is_kerberos else _USERS)):
        write_atomically(_secret_file(layout, name), f"{name}:{secrets.token_hex()}\n")
    servers = [daemon for daemon in layout.daemons if daemon.role != "kdc"]
    if is_kerberos:
        keytabs = {_keytab(layout, user): user for user in _USERS}
        keytabs |= {_keytab(layout, daemon.name): _principal(daemon) for daemon in servers}
        kdc.create_realm(layout, keytabs)
    for daemon in servers:
        write_atomically(_jaas_file(layout, daemon.name), _daemon_jaas(layout, daemon))
    # A worker asks whether Storm's root exists, and ZooKeeper 3.9.4 tells only its readers.
    write_atomically(_jaas_file(layout, WORKER), _client_entry(layout, "Client", _STORM))
    write_atomically(_jaas_file(layout, ADMIN), _client_entry(layout, "StormClient", ADMIN))


def sasl_settings(layout: ClusterDirectory, user: str = ADMIN) -> dict[str, Any] | None:
    """What `nimbus.sasl` and `zookeeper.sasl` hold for hgp to act as that user."""
    if layout.security == "kerberos":
        files = {"keytab": _keytab(layout, user), "krb5_conf": kdc.krb5_conf(layout)}
    elif layout.security == "digest":
        files = {"secret_file": _secret_file(layout, user)}
    else:
        return None
    return {"mechanism": layout.security, **{key: str(path) for key, path in files.items()}}


def connection_settings(layout: ClusterDirectory) -> dict[str, dict[str, Any]]:
    """By section of hgp's settings."""
    if layout.security == "none":
        return {"nimbus": {}, "zookeeper": {}}
    return {
        "nimbus": {"sasl": sasl_settings(layout)},
        "zookeeper": {
            "sasl": sasl_settings(layout),
            "secret_file": str(_secret_file(layout, _SCHEDULER_IDENTITY)),
            "hook_secret_file": str(_secret_file(layout, _HOOK_IDENTITY)),
        },
    }


def jvm_properties(layout: ClusterDirectory, name: str) -> dict[str, object]:
    """For the daemon of that name, or for a `WORKER`."""
    if layout.security == "none":
        return {}
    properties: dict[str, object] = {jaas.FILE_KEY: _jaas_file(layout, name)}
    if layout.security == "kerberos":
        properties["java.security.krb5.conf"] = kdc.krb5_conf(layout)
        properties["zookeeper.server.principal"] = _ZOOKEEPER_PRINCIPAL
    else:
        properties["zookeeper.fips-mode"] = "false"  # which forbids digest
    return properties


def zookeeper_conf(layout: ClusterDirectory) -> dict[str, Any]:
    if layout.security == "none":
        return {}
    return {
        "authProvider.1": "org.apache.storm.shade.org.apache.zookeeper.server.auth"
        ".SASLAuthenticationProvider",
        "sessionRequireClientSASLAuth": "true",
        "kerberos.removeRealmFromPrincipal": "true",
    }


def client_conf(layout: ClusterDirectory) -> dict[str, Any]:
    """For Storm's own clients."""
    if layout.security == "none":
        return {}
    return {
        "storm.thrift.transport": jaas.TRANSPORTS[layout.security],
        jaas.FILE_KEY: str(_jaas_file(layout, ADMIN)),
        "hgp.scheduler.secret.file": str(_secret_file(layout, _SCHEDULER_IDENTITY)),
        "hgp.hook.secret.file": str(_secret_file(layout, _HOOK_IDENTITY)),
    }


def daemon_conf(layout: ClusterDirectory, daemon: LocalDaemon) -> dict[str, Any]:
    if layout.security == "none":
        return {}
    return {
        "storm.thrift.transport": _LOOPBACK_TRANSPORTS[layout.security],
        "supervisor.thrift.transport": _LOOPBACK_TRANSPORTS[layout.security],
        jaas.FILE_KEY: str(_jaas_file(layout, daemon.name)),
        "storm.principal.tolocal": f"{_AUTH}.KerberosPrincipalToLocal",
        "storm.zookeeper.superACL": f"sasl:{_STORM}",
        "nimbus.authorizer": f"{_AUTH}.authorizer.SimpleACLAuthorizer",
        "supervisor.authorizer": f"{_AUTH}.authorizer.SupervisorSimpleACLAuthorizer",
        "nimbus.admins": [_STORM, ADMIN],
        "nimbus.daemon.users": [_STORM],
        "nimbus.users": [READER, TENANT],
        "topology.readonly.users": [READER],
        # These users have no accounts on the machine, and so no groups.
        "storm.group.mapping.service": f"{_AUTH}.FixedGroupsMapping",
        "storm.group.mapping.service.params": {"storm.fixed.group.mapping": {}},
    }


def _daemon_jaas(layout: ClusterDirectory, daemon: LocalDaemon) -> str:
    section = "Server" if daemon.role == "zookeeper" else "StormServer"
    if layout.security == "kerberos":
        keys = jaas.keytab_options(_principal(daemon), _keytab(layout, daemon.name))
        server = jaas.kerberos_entry(section, keys)
    else:
        passwords = {f"user_{user}": _password(layout, user) for user in _USERS}
        server = jaas.digest_entry(section, passwords)
    clients = () if daemon.role == "zookeeper" else ("StormClient", "Client")
    return server + "".join(_client_entry(layout, section, _STORM) for section in clients)


def _client_entry(layout: ClusterDirectory, section: str, user: str) -> str:
    if layout.security == "kerberos":
        return jaas.kerberos_entry(section, jaas.keytab_options(user, _keytab(layout, user)))
    return jaas.digest_entry(section, {"username": user, "password": _password(layout, user)})


def _principal(daemon: LocalDaemon) -> str:
    if daemon.role == "zookeeper":
        return _ZOOKEEPER_PRINCIPAL
    return f"{DEFAULT_SERVICE}/{daemon.host}@{kdc.REALM}"


def _password(layout: ClusterDirectory, user: str) -> str:
    return read_secret(_secret_file(layout, user)).partition(":")[2]


def _secret_file(layout: ClusterDirectory, name: str) -> Path:
    return layout.secrets_folder / f"{name}.secret"


def _keytab(layout: ClusterDirectory, name: str) -> Path:
    return layout.secrets_folder / f"{name}.keytab"


def _jaas_file(layout: ClusterDirectory, name: str) -> Path:
    return layout.secrets_folder / f"{name}.jaas"
