"""Two tenants on real processes, under ResourceAwareScheduler alone and behind hgp.

The cluster has 400% of CPU, and guarantees half to Ann and half to Bob. A topology asks for 140%.
"""

import json
import subprocess
import zipfile
from contextlib import contextmanager, nullcontext
from pathlib import Path

import pytest

from hgp_storm.doctor import examine
from hgp_storm.jar import find_jdk, find_storm
from hgp_storm.link import connect
from hgp_storm.local import ClusterSpec, LocalCluster
from hgp_storm.model.conf import FIXED_HEAP
from hgp_storm.model.topology import CPU_REQUEST
from hgp_storm.submit import submit_java
from tests.support.daemons import RunningDaemon
from tests.support.moves import RunningTopology, write_settings
from tests.support.waiting import wait_until

HALF = {"cpu": 200, "memory": 2048}
EXECUTORS = 6  # with the two ackers that ResourceAwareScheduler gives such a topology


@pytest.fixture(scope="module")
def jar(tmp_path_factory):
    folder, source = tmp_path_factory.mktemp("jar"), Path(__file__).with_name("Tenants.java")
    command = [find_jdk().javac, "-proc:none", "-d", folder, "-cp", find_storm().classpath]
    subprocess.run([*command, source], check=True)
    with zipfile.ZipFile(folder / "tenants.jar", "w") as archive:
        for compiled in folder.glob("*.class"):
            archive.write(compiled, compiled.name)
    return folder / "tenants.jar"


class Tenants:
    def __init__(self, folder, jar):
        folder.mkdir()
        self.cluster, self.ids = LocalCluster(folder / "cluster"), {}
        self._jar, self._owner, self._figures = jar, folder / "owner", folder / "figures"

    def start(self, scheduler):
        self._owner.write_text("nobody")
        storm_conf = {
            "hgp.scheduler.fallback": "resource-aware",
            "resource.aware.scheduler.user.pools": {"ann": HALF, "bob": HALF},
            "nimbus.monitor.freq.secs": 5,  # which is also how long the daemon has for a layout
            "supervisor.cpu.capacity": 200,
            "supervisor.memory.capacity.mb": 2048,
            "topology.worker.max.heap.size.mb": 384,
        }
        nimbus_conf = {
            "storm.principal.tolocal": "Tenants$OwnerFromFile",
            "test.owner.file": str(self._owner),
            "worker.childopts": "-Xmx1g",  # which no supervisor reads
        }
        spec = ClusterSpec(
            supervisors=2,
            racks=1,
            scheduler=scheduler,
            storm_conf=storm_conf,
            daemon_conf={"nimbus-1": nimbus_conf},
            extra_jars=[self._jar],
        )
        return self.cluster.temporary(spec)

    def submit(self, owner, priority):
        self._owner.write_text(owner)
        name, conf = (
            f"{owner}-{priority}",
            {"topology.priority": priority, "topology.hgp.managed": True},
        )
        (self.ids[name],) = submit_java(
            self.cluster.nimbus, self._jar, "Tenants", [name], conf=conf
        )

    def await_running(self, *names):
        """Returns the figures of Storm's UI, once just these topologies have their processes."""

        def settled():
            for name, topology_id in self.ids.items():
                assigned = self.cluster.nimbus.info(topology_id).workers
                ports = {worker.port for worker in self.cluster.workers(topology_id)}
                executors = sum(map(len, assigned.values()))
                if executors != EXECUTORS * (name in names) or ports != {p for _, p in assigned}:
                    return False
            return True

        wait_until(settled, timeout=120)
        nimbus = self.cluster.daemon("nimbus-1")
        command = [find_jdk().java, "-cp", f"{find_storm().classpath}:{self._jar}"]
        arguments = ["Tenants$Figures", self._figures, nimbus.host, str(nimbus.port)]
        subprocess.run([*command, *arguments], check=True, capture_output=True)
        return json.loads(self._figures.read_text())


def scenario(tenants, meanwhile):
    """The figures at each step. Bob and the rebalance come within the context `meanwhile`."""
    tenants.submit("ann", 1)
    tenants.submit("ann", 2)
    yield tenants.await_running("ann-1", "ann-2")
    with meanwhile:
        tenants.submit("bob", 9)
        yield tenants.await_running("ann-1", "bob-9")
        greedy = {"topology.acker.cpu.pcore.percent": 300}
        tenants.cluster.nimbus.rebalance("ann-1", wait_secs=0, conf=greedy)
        yield tenants.await_running("ann-2", "bob-9")


@contextmanager
def hgp_at_work(tenants, folder):
    """Ann's topologies are moved, and so guarded. Then a daemon plans whatever starts."""
    config = write_settings(tenants.cluster, folder / "hgp.yaml", deciding={"lasting_windows": 30})
    with connect(tenants.cluster.settings) as link:
        for name, topology_id in tenants.ids.items():
            restart_a_worker(RunningTopology(tenants.cluster, link, topology_id, name))
        assert [check for check in examine(link) if check.result == "failed"] == []

        def first_layouts():
            return [m.topology_name for m in link.store.history() if m.kind == "placement"]

        with RunningDaemon(config, folder / "daemon.log", "--apply") as daemon:
            daemon.says("now start in hgp's layout")
            yield
            wait_until(lambda: first_layouts() == ["bob-9", "ann-2"])


def restart_a_worker(running):
    wait_until(lambda: len(running.link.store.samples(running.id)[0]) == 2, timeout=120)
    topology = running.topology
    assert topology.scheduling.requests["count"] == {CPU_REQUEST: 30}
    assert FIXED_HEAP not in topology.conf

    groups = [worker.executors for worker in topology.workers]
    assert running.apply(running.plan(groups, restart=topology.workers[:1])).outcome == "moved"
    assert running.link.nimbus.info(running.id).sched_status == "hgp: guarding its layout"


@pytest.mark.faults
@pytest.mark.cluster
def test_guarantees_and_an_eviction_end_the_same_behind_hgp(tmp_path, jar):
    with (tenants := Tenants(tmp_path / "hgp", jar)).start("hgp"):
        behind_hgp = list(scenario(tenants, hgp_at_work(tenants, tmp_path)))
    with (tenants := Tenants(tmp_path / "alone", jar)).start("ras"):
        alone = list(scenario(tenants, nullcontext()))

    assert behind_hgp == alone
    assert (alone[1]["ann-1"], alone[1]["ann"]) == ([140, 140, 768, 140], [200, 60])
    assert alone[1]["ann-2"] == [140, 0, 0, 0]
