import json
import os
import shutil
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hgp_core import UnsupportedError
from hgp_storm.agent import discover
from hgp_storm.agent.cpus import format_cpus, parse_cpus
from hgp_storm.agent.hosts import own_hosts

EVERY_CPU = frozenset(range(256))


def write(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(f"{text}\n")


def machine(root, sockets, zones=None, offline=()):
    """A sysfs tree. `sockets` gives each package's cores, and each core's logical CPUs."""
    files, online = {}, set()
    for package, cores in sockets.items():
        for number, cpus in enumerate(cores):
            siblings = set(cpus) - set(offline)
            online |= siblings
            for cpu in siblings:
                files[f"cpu/cpu{cpu}/topology/physical_package_id"] = package
                files[f"cpu/cpu{cpu}/topology/core_id"] = number % 2
                files[f"cpu/cpu{cpu}/topology/thread_siblings_list"] = format_cpus(siblings)
    files |= {f"cpu/cpu{cpu}/online": 0 for cpu in offline}
    files |= {f"node/node{zone}/cpulist": cpus for zone, cpus in (zones or {}).items()}
    write(root / "sys/devices/system", files | {"cpu/online": format_cpus(online)})
    return root


def shape(root, allowed=EVERY_CPU):
    sockets = discover("n1", root, allowed).sockets
    assert all(core.id == min(core.cpus) for socket in sockets for core in socket.cores)
    return {s.id: (s.numa_nodes, [core.cpus for core in s.cores]) for s in sockets}


TWO_SOCKETS = {0: [(0, 6), (1, 7), (2, 8)], 1: [(3, 9), (4, 10), (5, 11)]}
TWO_ZONES = {0: "0-2,6-8", 1: "3-5,9-11"}


def test_hyperthreads_make_one_core_though_core_ids_repeat(tmp_path):
    assert shape(machine(tmp_path, TWO_SOCKETS, TWO_ZONES)) == {
        0: ((0,), TWO_SOCKETS[0]),
        1: ((1,), TWO_SOCKETS[1]),
    }


def test_four_sockets_with_interleaved_cpus_and_gaps_in_every_numbering(tmp_path):
    sockets = {8: [(0, 16), (4, 20)], 0: [(1, 17), (5, 21)], 36: [(2,), (102,)], 3: [(3, 19, 35)]}
    zones = {10: "0,4,16,20", 2: "1,17", 4: "5,21", 0: "2,102", 252: "3,19,35", 255: ""}
    assert shape(machine(tmp_path, sockets, zones)) == {
        0: ((2, 4), sockets[0]),
        3: ((252,), sockets[3]),
        8: ((10,), sockets[8]),
        36: ((0,), sockets[36]),
    }


def test_offline_cpus_cores_and_sockets_are_left_out(tmp_path):
    root = machine(tmp_path, TWO_SOCKETS, TWO_ZONES, offline=(1, 2, 8, 3, 4, 5, 9, 10, 11))
    assert shape(root) == {0: ((0,), [(0, 6), (7,)])}


def test_only_the_cpuset_is_published(tmp_path):
    root = machine(tmp_path, TWO_SOCKETS, TWO_ZONES)
    assert shape(root, frozenset({2, 8, 10})) == {0: ((0,), [(2, 8)]), 1: ((1,), [(10,)])}
    with pytest.raises(UnsupportedError, match="none of the CPUs 40-41 is online"):
        shape(root, frozenset({40, 41}))


def test_a_machine_that_hides_its_topology_is_one_socket(tmp_path):
    assert shape(tmp_path, frozenset({0, 1})) == {0: ((), [(0,), (1,)])}
    assert shape(machine(tmp_path, {-1: [(0,), (1,)]})) == {0: ((), [(0,), (1,)])}


V2 = "30 24 0:26 {} /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw"
V1 = "31 24 0:27 {} /sys/fs/cgroup/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct"


@pytest.mark.parametrize(
    ("membership", "mount", "files", "cores"),
    [
        ("0::/a/b", V2.format("/"), {"a/b/cpu.max": "250000 100000"}, 2.5),
        ("0::/a/b", V2.format("/"), {"a/b/cpu.max": "9 1", "a/cpu.max": "50000 100000"}, 0.5),
        ("0::/a/b", V2.format("/"), {"a/b/cpu.max": "max 100000", "c/cpu.max": "1 1"}, None),
        ("0::/", V2.format("/"), {"cpu.max": "400000 100000"}, 4),
        (
            "5:cpuset:/other\n4:cpu,cpuacct:/docker/c1\n0::/",
            V1.format("/docker/c1"),
            {"cpu,cpuacct/cpu.cfs_quota_us": 150000, "cpu,cpuacct/cpu.cfs_period_us": 50000},
            3,
        ),
        (
            "4:cpu,cpuacct:/",
            V1.format("/"),
            {"cpu,cpuacct/cpu.cfs_quota_us": -1, "cpu,cpuacct/cpu.cfs_period_us": 100000},
            None,
        ),
    ],
)
def test_the_tightest_quota_of_the_control_group(tmp_path, membership, mount, files, cores):
    write(tmp_path / "proc/self", {"cgroup": membership, "mountinfo": mount})
    write(tmp_path / "sys/fs/cgroup", files)
    assert discover("n1", tmp_path, frozenset({0})).cpu_quota == cores


@pytest.mark.skipif(not shutil.which("lscpu"), reason="needs lscpu")
def test_this_machine_is_as_lscpu_sees_it():
    listing = subprocess.check_output(["lscpu", "--json", "--extended=CPU,CORE,SOCKET"])
    expected = {}
    for row in json.loads(listing)["cpus"]:
        if int(row["cpu"]) in os.sched_getaffinity(0):
            expected.setdefault(row["socket"], {}).setdefault(row["core"], []).append(
                int(row["cpu"])
            )
    found = [[list(core.cpus) for core in socket.cores] for socket in discover("n1").sockets]
    assert sorted(found) == sorted(sorted(cores.values()) for cores in expected.values())


@given(st.frozensets(st.integers(0, 40)))
def test_lists_of_cpus_read_back(cpus):
    assert parse_cpus(format_cpus(cpus) + "\n") == cpus


@pytest.mark.parametrize(
    ("hosts", "names", "own"),
    [
        (["N1.example.com", "n2.example.com"], ["n1.example.com"], {"N1.example.com"}),
        (["n1.example.com", "n10.example.com"], ["n1"], {"n1.example.com"}),
        (["n1", "n2"], ["n1.example.com"], {"n1"}),
        (["n1.east", "n1.west"], ["n1.east", "n1"], {"n1.east"}),
        (["n1.east", "n1.west"], ["n1"], set()),
        (["n1.west"], ["n1.east"], set()),
        (["10.0.0.1", "10.0.0.2"], ["n1", "10.0.0.2"], {"10.0.0.2"}),
    ],
)
def test_a_node_knows_its_own_supervisors(hosts, names, own):
    assert own_hosts(hosts, names) == own
