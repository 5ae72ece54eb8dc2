"""An acked topology whose input does not wait for it. Inflow.java has its shape."""

import contextlib
from pathlib import Path

from benchmarks.java import compile_jar
from hgp_storm.link import connect
from hgp_storm.submit import submit_java
from tests.support.moves import RunningTopology
from tests.support.topologies import kill_topologies
from tests.support.waiting import wait_until

_CONF = {
    "topology.workers": 2,
    "topology.acker.executors": 1,
    "topology.max.spout.pending": 50,
    "topology.stats.sample.rate": 1.0,
    "topology.hgp.managed": True,
    # Without its supervisor, a worker's heartbeat takes 10 s for each address that refuses it.
    "topology.worker.timeout.secs": 60,
}
# No warm-up, so that the judging begins in the midst of the catch-up.
_MOVING = {"warmup_secs": 0, "verify_secs": 3, "flow_timeout_secs": 8, "drain_timeout_secs": 15}


class RunningInflow(RunningTopology):
    def move_bolt(self, listener, **options):
        """Restart the bolt's worker on another port, once the input has been caught up with."""

        def is_steady():
            measured = self.link.observer().watch(2, self.id).topology(self.id).measurement
            return measured and measured.health.latency_ms and not measured.health.saturated

        wait_until(is_steady, 120)
        topology = self.topology
        (bolt,) = (e.first_task for e in topology.executors if e.component == "bolt")
        (moved,) = (worker for worker in topology.workers if worker.executors == (bolt,))
        plan = self.plan(
            [worker.executors for worker in topology.workers], restart=[moved], **options
        )
        return self.apply(plan, listener, verify=True)


@contextlib.contextmanager
def running_inflow(cluster, folder):
    """The folder names the topology."""
    jar = compile_jar([Path(__file__).with_name("Inflow.java")], folder)
    try:
        arguments = [folder.name, str(folder)]
        (topology_id,) = submit_java(cluster.nimbus, jar, "Inflow", arguments, conf=_CONF)
        with connect(cluster.settings.changed("moving", **_MOVING)) as link:
            running = RunningInflow(cluster, link, topology_id, folder.name)
            running.folder = folder
            wait_until(lambda: running.topology)
            yield running
    finally:
        kill_topologies(cluster, {folder.name})
