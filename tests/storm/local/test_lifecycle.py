"""`hgp cluster`, judged from outside: by the machine's own list of processes."""

import json
import os
import signal
import subprocess
import sys
from contextlib import suppress

import psutil
import pytest

from hgp_storm.jar import find_storm
from hgp_storm.local import LocalCluster
from hgp_storm.submit import submit_python
from tests.support.topologies import LEDGER

pytestmark = pytest.mark.cluster

CLUSTER = [sys.executable, "-m", "hgp_cli", "cluster"]


@pytest.fixture
def folder(tmp_path):
    path = tmp_path / "my clüster"
    yield path
    LocalCluster(path).down()


def run(folder, *words):
    return subprocess.run([*CLUSTER, *words, "--dir", folder], capture_output=True, text=True)


def left_in(folder):
    """The command lines that mention the folder, or that run inside it."""
    found = []
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            line = " ".join(process.cmdline())
            if str(folder) in line or process.cwd().startswith(str(folder)):
                found.append(line)
    return found


@pytest.mark.faults
def test_up_from_storm_home_then_down_leaves_nothing_even_of_orphans(
    folder, tmp_path, monkeypatch, wait_until
):
    storm = find_storm()
    home = tmp_path / "apache-storm"
    home.mkdir()
    for name in ("lib", "lib-worker"):
        (home / name).symlink_to(storm.home / name)
    monkeypatch.setenv("STORM_HOME", str(home))

    started = run(folder, "up", "--supervisors", "1", "--scheduler", "ras")
    assert started.returncode == 0, started.stderr
    state = json.loads(run(folder, "status", "--json").stdout)
    cluster = LocalCluster(folder)
    assert (state["nimbus"],) == cluster.settings.nimbus.seeds
    assert (state["zookeeper"],) == cluster.settings.zookeeper.servers
    assert os.readlink(f"{state['storm_home']}/lib") == str(home / "lib")
    assert sorted(os.listdir(home)) == ["lib", "lib-worker"]
    assert cluster.nimbus.cluster_conf()["storm.scheduler"].endswith("ResourceAwareScheduler")

    again = run(folder, "up")
    assert (again.returncode, "already running" in again.stderr) == (1, True)

    conf = {"example.ledger.dir": str(tmp_path / "ledger")}
    submit_python(cluster.nimbus, LEDGER, conf=conf)
    wait_until(lambda: any("streamparse_run" in line for line in left_in(folder)))
    cluster.stop("supervisor-1")
    assert cluster.pid("supervisor-1") is None
    assert cluster.workers()

    assert run(folder, "down").returncode == 0
    assert left_in(folder) == []
    assert run(folder, "status").returncode == 1
    assert run(folder, "down").returncode == 0


def test_a_failed_up_says_why_and_leaves_nothing(folder):
    result = run(folder, "up", "--supervisors", "1", "--set", "storm.scheduler=com.example.Absent")
    assert result.returncode == 1
    assert "nimbus-1 ended" in result.stderr
    assert "com.example.Absent" in result.stderr
    assert "Traceback" not in result.stderr
    assert left_in(folder) == []


@pytest.mark.parametrize("blow", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_an_interrupted_up_leaves_nothing(folder, blow, wait_until):
    command = [*CLUSTER, "up", "--dir", folder]
    with subprocess.Popen(
        command, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler)
    ) as up:
        wait_until(lambda: any("nimbus.Nimbus" in line for line in left_in(folder)), every=0.02)
        up.send_signal(blow)
    assert up.returncode != 0
    wait_until(lambda: not left_in(folder), timeout=20 if blow == signal.SIGKILL else 0)
