"""A realm of MIT Kerberos for a local cluster."""

import os
import secrets
import shutil
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path

from hgp_core import write_atomically
from hgp_storm.local.directory import ClusterDirectory
from hgp_storm.local.spec import ClusterError

REALM = "HGP.LOCAL"

_SYSTEM_FOLDERS = ("/usr/sbin", "/usr/local/sbin", "/sbin")
_PROGRAMS = ("krb5kdc", "kdb5_util", "kadmin.local")


def require_programs() -> None:
    for name in _PROGRAMS:
        find_program(name)


def find_program(name: str) -> str:
    path = os.pathsep.join([*os.get_exec_path(), *_SYSTEM_FOLDERS])
    if found := shutil.which(name, path=path):
        return found
    raise ClusterError(
        f"A cluster with Kerberos needs MIT's {name}. "
        "On Debian: apt-get install krb5-kdc krb5-admin-server"
    )


def krb5_conf(directory: ClusterDirectory) -> Path:
    return directory.storm_home / "conf" / "krb5.conf"


def environment(directory: ClusterDirectory) -> dict[str, str]:
    (kdc,) = directory.having("kdc")
    return {
        "KRB5_CONFIG": str(krb5_conf(directory)),
        "KRB5_KDC_PROFILE": str(directory.conf_file(kdc)),
    }


def create_realm(directory: ClusterDirectory, keytabs: Mapping[Path, str]) -> None:
    """With the principal that each of `keytabs` is to hold."""
    _write_confs(directory)
    password = secrets.token_hex()
    _run(directory, ["kdb5_util", "create", "-s"], f"{password}\n{password}\n")
    commands = []
    for keytab, principal in keytabs.items():
        commands.append(f"addprinc -randkey {principal}")
        commands.append(f"ktadd -k {keytab.relative_to(directory.folder)} {principal}")
    administer(directory, commands)


def administer(directory: ClusterDirectory, commands: Sequence[str]) -> None:
    """Commands of `kadmin`. Their paths start at the cluster's folder."""
    _run(directory, ["kadmin.local", "-p", "admin"], "".join(f"{line}\n" for line in commands))


def _write_confs(directory: ClusterDirectory) -> None:
    (kdc,) = directory.having("kdc")
    data = directory.data_folder(kdc).relative_to(directory.folder)
    write_atomically(
        krb5_conf(directory),
        f"""\
[libdefaults]
default_realm = {REALM}
dns_lookup_kdc = false
dns_lookup_realm = false
dns_canonicalize_hostname = false
qualify_shortname = ""
udp_preference_limit = 1

[realms]
{REALM} = {{
    kdc = {kdc.address}
}}
""",
    )
    write_atomically(
        directory.conf_file(kdc),
        f"""\
[realms]
{REALM} = {{
    kdc_listen = {kdc.address}
    kdc_tcp_listen = {kdc.address}
    database_name = {data}/principals
    key_stash_file = {data}/stash
    acl_file = {data}/acl
    default_principal_flags = +preauth
}}

[logging]
kdc = STDERR
""",
    )


def _run(directory: ClusterDirectory, command: list[str], typed: str) -> None:
    done = subprocess.run(
        [find_program(command[0]), *command[1:]],
        input=typed,
        cwd=directory.folder,
        env={**os.environ, **environment(directory)},
        capture_output=True,
        text=True,
    )
    if done.returncode != 0:
        raise ClusterError(f"{command[0]} failed in {directory.folder}: {done.stderr.strip()}")
