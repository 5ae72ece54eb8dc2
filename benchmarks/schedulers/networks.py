"""Where the supervisors run: all on loopback, or each in a namespace behind a limited link."""

import ctypes
import os
import shutil
import subprocess
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

from hgp_core import UnsupportedError
from hgp_storm.jar.tools import run_tool
from hgp_storm.local import ClusterSpec, LocalDaemon
from hgp_storm.local.directory import place_daemons
from hgp_storm.settings import Costs

NetworkName = Literal["loopback", "links"]
NETWORKS: tuple[NetworkName, ...] = get_args(NetworkName)

NODE_MBITS = 100

# Eight executors. If a node could hold a whole topology, no link would ever be used.
_LINKS_CONF = {"supervisor.memory.capacity.mb": 1024}
# On loopback a rack or a node is only a name.
_LOOPBACK_COSTS = Costs(rack=20, node=20, socket=20, worker=20)
_CLONE_NEWNET = 0x40000000
_ROUTE_LOOPBACK = "sysctl -w net.ipv4.conf.all.route_localnet=1"


@dataclass(frozen=True)
class Network:
    name: NetworkName = "loopback"
    costs: Costs = _LOOPBACK_COSTS
    storm_conf: Mapping[str, Any] = field(default_factory=dict)
    holders: Mapping[str, int] = field(default_factory=dict)
    """By host, a process in its namespace."""

    def entry(self, daemon: LocalDaemon) -> Sequence[str]:
        return _enter(self.holders[daemon.host]) if daemon.host in self.holders else ()


def check_links_possible() -> None:
    if os.geteuid() or not all(map(shutil.which, ("ip", "tc", "nsenter", "unshare"))):
        raise UnsupportedError(
            "Limited links need root, iproute2 and util-linux. Or pass --network loopback."
        )


@contextmanager
def open_network(name: NetworkName, node_mbits: int = NODE_MBITS) -> Iterator[Network]:
    """With links, this thread is in the spine meanwhile, beside Nimbus and ZooKeeper.

    The nodes keep their 127.0.R.N addresses. No namespace has a name or touches the machine's
    own, so nothing is left behind however this process ends.
    """
    if name == "loopback":
        yield Network()
        return
    with _own_namespace(), ExitStack() as stack:
        _run("ip link set lo up", "ip address flush dev lo", "ip address add 127.0.0.1/32 dev lo")
        _run("ip link add spine up type bridge")
        _run("ip route add 127.0.0.0/16 dev spine src 127.0.0.1")
        nodes = [daemon for daemon in place_daemons(ClusterSpec()) if daemon.role == "supervisor"]
        for rack in sorted({str(node.rack) for node in nodes}):
            _add_rack(rack, node_mbits / 2)
        holders = {node.host: stack.enter_context(_node(node, node_mbits)) for node in nodes}
        yield Network(name, Costs(), _LINKS_CONF, holders)


@contextmanager
def _own_namespace() -> Iterator[None]:
    libc = ctypes.CDLL(None, use_errno=True)
    with open("/proc/thread-self/ns/net") as home:
        if libc.unshare(_CLONE_NEWNET):
            cause = os.strerror(ctypes.get_errno())
            raise UnsupportedError(f"A network namespace cannot be made: {cause}.")
        try:
            _run(_ROUTE_LOOPBACK)
            yield
        finally:
            libc.setns(home.fileno(), _CLONE_NEWNET)


def _add_rack(rack: str, mbits: float) -> None:
    _run(
        f"ip link add {rack} up type bridge",
        f"ip link add {rack}-up up master {rack} type veth peer name {rack}-down",
        f"ip link set {rack}-down up master spine",
        _limit(f"{rack}-up", mbits),
        _limit(f"{rack}-down", mbits),
    )


@contextmanager
def _node(node: LocalDaemon, mbits: float) -> Iterator[int]:
    command = ["unshare", "--net", "sh", "-c", "echo; exec cat"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        assert holder.stdout
        holder.stdout.readline()  # it has its namespace now
        peer = f"peer name eth0 netns {holder.pid}"
        _run(f"ip link add {node.name} up master {node.rack} type veth {peer}")
        _run(_limit(node.name, mbits))
        _run(
            _ROUTE_LOOPBACK,
            "ip link set lo up",
            "ip address flush dev lo",
            "ip link set eth0 up",
            f"ip address add {node.host}/16 dev eth0 scope global",
            _limit("eth0", mbits),
            inside=_enter(holder.pid),
        )
        yield holder.pid


def _limit(device: str, mbits: float) -> str:
    return f"tc qdisc add dev {device} root tbf rate {mbits}mbit burst 64kb latency 20ms"


def _enter(pid: int) -> list[str]:
    return ["nsenter", f"--net=/proc/{pid}/ns/net"]


def _run(*commands: str, inside: Sequence[str] = ()) -> None:
    for command in commands:
        run_tool([*inside, *command.split()], failure=f"`{command}` failed")
