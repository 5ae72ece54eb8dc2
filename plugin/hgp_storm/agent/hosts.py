"""Which of the cluster's hosts this machine is."""

import socket
from collections.abc import Collection

import psutil


def own_names() -> list[str]:
    """Its full name first, since that is what Storm calls a supervisor unless told otherwise."""
    addresses = [
        address.address.partition("%")[0]
        for interface in psutil.net_if_addrs().values()
        for address in interface
        if address.family in (socket.AF_INET, socket.AF_INET6)
    ]
    return [socket.getfqdn(), socket.gethostname(), "localhost", *addresses]


def own_hosts(hosts: Collection[str], names: Collection[str]) -> set[str]:
    """The `hosts` that are among `names`, or else the only one that differs by a domain."""
    known = {_plain(name) for name in names}
    if exact := {host for host in hosts if _plain(host) in known}:
        return exact
    near = {host for host in hosts if any(_differ_by_domain(_plain(host), n) for n in known)}
    return near if len(near) == 1 else set()


def _plain(name: str) -> str:
    return name.strip().rstrip(".").lower()


def _differ_by_domain(one: str, other: str) -> bool:
    return one.partition(".")[0] == other or other.partition(".")[0] == one
