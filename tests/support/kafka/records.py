"""The topology of Records.java with its input, and moves of it."""

import subprocess
from collections import Counter
from contextlib import ExitStack, contextmanager

from hgp_storm.jar import find_jdk
from hgp_storm.jar.tools import QUICK_JVM_FLAGS
from hgp_storm.model import Plan, Proposal, Step, Worker
from hgp_storm.moving import apply_plan
from hgp_storm.submit import submit_java
from tests.support.kafka.broker import Broker
from tests.support.kafka.jars import build_jar
from tests.support.moves import at_step
from tests.support.topologies import kill_topologies
from tests.support.waiting import wait_until

SPOUTS = ("plain", "wrapped")
RECORDS_PER_SEC = 100

_CONF = {
    "topology.workers": 2,
    "topology.acker.executors": 1,
    "topology.stats.sample.rate": 1.0,
    "topology.hgp.managed": True,
}


@contextmanager
def running_records(cluster, link, folder, *consumer_properties):
    """Ready once the topology has caught up with its input. The folder names the topology."""
    for name in ("broker", "jar"):
        (folder / name).mkdir()
    for spout in SPOUTS:
        (folder / spout).touch()
    with ExitStack() as stack:
        broker = stack.enter_context(Broker(folder / "broker"))
        jar = build_jar(folder / "jar")
        java = [find_jdk().java, "-Xmx64m", *QUICK_JVM_FLAGS, "-cp", jar]
        command = [*java, "Feed", broker.address, folder.name, str(RECORDS_PER_SEC)]
        feed = stack.enter_context(
            subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        )
        stack.callback(feed.kill)
        stack.callback(kill_topologies, cluster, {folder.name})
        arguments = [folder.name, str(folder), broker.address, *consumer_properties]
        (topology_id,) = submit_java(cluster.nimbus, jar, "Records", arguments, conf=_CONF)
        records = RunningRecords(link, topology_id, folder, broker, feed)
        records.wait_for_catch_up()
        yield records


class RunningRecords:
    def __init__(self, link, topology_id, folder, broker, feed):
        self.id, self.name, self.broker = topology_id, folder.name, broker
        self._link, self._folder, self._feed = link, folder, feed

    def received(self, spout):
        return [int(line) for line in (self._folder / spout).read_text().split("\n")[:-1]]

    def uncommitted(self):
        """By spout, the records that have reached the sink, less those that Kafka has as done."""
        return {s: len(set(self.received(s))) - self._ask(self.name + s) for s in SPOUTS}

    def wait_for_catch_up(self):
        def caught_up():
            received = min(len(self.received(spout)) for spout in SPOUTS)
            return received > max(0, self._ask("sent") - RECORDS_PER_SEC)

        wait_until(caught_up, timeout=180, every=0.5)

    @contextmanager
    def stalled(self):
        (self._folder / "stall").touch()
        try:
            yield
        finally:
            (self._folder / "stall").unlink()

    def move(self, components, **options):
        """Restart their workers on other supervisors, and check that Kafka was told all before."""
        uncommitted = {}
        listener = at_step(Step.ASSIGN, lambda: uncommitted.update(self.uncommitted()))
        (move,), _ = apply_plan(self._link, self._plan(components), listener, **options)
        assert move.outcome == "moved", move.detail
        assert uncommitted == dict.fromkeys(SPOUTS, 0)
        return move

    def assert_each_record_arrived_once(self):
        """Ends the input."""
        sent = self._ask("stop")
        wait_until(
            lambda: all(set(self.received(spout)) == set(range(sent)) for spout in SPOUTS),
            what=f"all {sent} records",
        )
        repeated = {s: sum(n - 1 for n in Counter(self.received(s)).values()) for s in SPOUTS}
        assert repeated == dict.fromkeys(SPOUTS, 0)

    def _plan(self, components):
        """The spouts in one worker, and the rest in another."""
        snapshot = self._link.observer().look()
        topology = snapshot.topology(self.id)
        spouts = {e.first_task for e in topology.executors if e.component in SPOUTS}
        others = {e.first_task for e in topology.executors} - spouts
        moved = {e.first_task for e in topology.executors if e.component in components}
        staying = {w.executors: w for w in topology.workers if moved.isdisjoint(w.executors)}
        taken = {worker.slot for each in snapshot.topologies for worker in each.workers}
        homes = {worker.supervisor for worker in topology.workers}
        free = (
            next((s.id, port) for port in s.ports if (s.id, port) not in taken)
            for node in snapshot.nodes
            for s in node.supervisors
            if s.id not in homes
        )

        def place(executors):
            supervisor, port = next(free)
            return Worker(supervisor=supervisor, port=port, executors=executors)

        groups = (tuple(sorted(group)) for group in (spouts, others))
        proposal = Proposal(
            topology_id=self.id,
            topology_name=self.name,
            requested_workers=topology.requested_workers,
            before=topology.workers,
            after=[staying.get(group) or place(group) for group in groups],
        )
        return Plan(
            snapshot_taken_at=snapshot.taken_at,
            mode="balanced",
            engine="multilevel",
            enforced_levels=(),
            proposals=[proposal],
        )

    def _ask(self, line):
        print(line, file=self._feed.stdin, flush=True)
        return int(self._feed.stdout.readline())
