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


def write_identities(directory: ClusterDirectory) -> None:
    directory.secrets_folder.mkdir(mode=0o700)
    is_kerberos = directory.security == "kerberos"
    for name in (_SCHEDULER_IDENTITY, _HOOK_IDENTITY, *(() if is_kerberos else _USERS)):
        write_atomically(_secret_file(directory, name), f"{name}:{secrets.token_hex()}\n")
    servers = [daemon for daemon in directory.daemons if daemon.role != "kdc"]
    if is_kerberos:
        keytabs = {_keytab(directory, user): user for user in _USERS}
        keytabs |= {_keytab(directory, daemon.name): _principal(daemon) for daemon in servers}
        kdc.create_realm(directory, keytabs)
    for daemon in servers:
        write_atomically(_jaas_file(directory, daemon.name), _daemon_jaas(directory, daemon))
    # A worker asks whether Storm's root exists, and ZooKeeper 3.9.4 tells only its readers.
    write_atomically(_jaas_file(directory, WORKER), _client_entry(directory, "Client", _STORM))
    write_atomically(_jaas_file(directory, ADMIN), _client_entry(directory, "StormClient", ADMIN))


def sasl_settings(directory: ClusterDirectory, user: str = ADMIN) -> dict[str, Any] | None:
    """What `nimbus.sasl` and `zookeeper.sasl` hold for hgp to act as that user."""
    if directory.security == "kerberos":
        files = {"keytab": _keytab(directory, user), "krb5_conf": kdc.krb5_conf(directory)}
    elif directory.security == "digest":
        files = {"secret_file": _secret_file(directory, user)}
    else:
        return None
    return {"mechanism": directory.security, **{key: str(path) for key, path in files.items()}}


def connection_settings(directory: ClusterDirectory) -> dict[str, dict[str, Any]]:
    """By section of hgp's settings."""
    if directory.security == "none":
        return {"nimbus": {}, "zookeeper": {}}
    return {
        "nimbus": {"sasl": sasl_settings(directory)},
        "zookeeper": {
            "sasl": sasl_settings(directory),
            "secret_file": str(_secret_file(directory, _SCHEDULER_IDENTITY)),
            "hook_secret_file": str(_secret_file(directory, _HOOK_IDENTITY)),
        },
    }


def jvm_properties(directory: ClusterDirectory, name: str) -> dict[str, object]:
    """For the daemon of that name, or for a `WORKER`."""
    if directory.security == "none":
        return {}
    properties: dict[str, object] = {jaas.FILE_KEY: _jaas_file(directory, name)}
    if directory.security == "kerberos":
        properties["java.security.krb5.conf"] = kdc.krb5_conf(directory)
        properties["zookeeper.server.principal"] = _ZOOKEEPER_PRINCIPAL
    else:
        properties["zookeeper.fips-mode"] = "false"  # which forbids digest
    return properties


def zookeeper_conf(directory: ClusterDirectory) -> dict[str, Any]:
    if directory.security == "none":
        return {}
    return {
        "authProvider.1": "org.apache.storm.shade.org.apache.zookeeper.server.auth"
        ".SASLAuthenticationProvider",
        "sessionRequireClientSASLAuth": "true",
        "kerberos.removeRealmFromPrincipal": "true",
    }


def client_conf(directory: ClusterDirectory) -> dict[str, Any]:
    """For Storm's own clients."""
    if directory.security == "none":
        return {}
    return {
        "storm.thrift.transport": jaas.TRANSPORTS[directory.security],
        jaas.FILE_KEY: str(_jaas_file(directory, ADMIN)),
        "hgp.scheduler.secret.file": str(_secret_file(directory, _SCHEDULER_IDENTITY)),
        "hgp.hook.secret.file": str(_secret_file(directory, _HOOK_IDENTITY)),
    }


def daemon_conf(directory: ClusterDirectory, daemon: LocalDaemon) -> dict[str, Any]:
    if directory.security == "none":
        return {}
    return {
        "storm.thrift.transport": _LOOPBACK_TRANSPORTS[directory.security],
        "supervisor.thrift.transport": _LOOPBACK_TRANSPORTS[directory.security],
        jaas.FILE_KEY: str(_jaas_file(directory, daemon.name)),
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


def _daemon_jaas(directory: ClusterDirectory, daemon: LocalDaemon) -> str:
    section = "Server" if daemon.role == "zookeeper" else "StormServer"
    if directory.security == "kerberos":
        keys = jaas.keytab_options(_principal(daemon), _keytab(directory, daemon.name))
        server = jaas.kerberos_entry(section, keys)
    else:
        passwords = {f"user_{user}": _password(directory, user) for user in _USERS}
        server = jaas.digest_entry(section, passwords)
    clients = () if daemon.role == "zookeeper" else ("StormClient", "Client")
    return server + "".join(_client_entry(directory, section, _STORM) for section in clients)


def _client_entry(directory: ClusterDirectory, section: str, user: str) -> str:
    if directory.security == "kerberos":
        return jaas.kerberos_entry(section, jaas.keytab_options(user, _keytab(directory, user)))
    return jaas.digest_entry(section, {"username": user, "password": _password(directory, user)})


def _principal(daemon: LocalDaemon) -> str:
    if daemon.role == "zookeeper":
        return _ZOOKEEPER_PRINCIPAL
    return f"{DEFAULT_SERVICE}/{daemon.host}@{kdc.REALM}"


def _password(directory: ClusterDirectory, user: str) -> str:
    return read_secret(_secret_file(directory, user)).partition(":")[2]


def _secret_file(directory: ClusterDirectory, name: str) -> Path:
    return directory.secrets_folder / f"{name}.secret"


def _keytab(directory: ClusterDirectory, name: str) -> Path:
    return directory.secrets_folder / f"{name}.keytab"


def _jaas_file(directory: ClusterDirectory, name: str) -> Path:
    return directory.secrets_folder / f"{name}.jaas"
