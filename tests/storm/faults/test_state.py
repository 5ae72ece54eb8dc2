import contextlib
import time
from pathlib import Path

import pytest

from benchmarks.java import compile_jar
from hgp_storm.link import connect
from hgp_storm.model import Plan
from hgp_storm.model.files import load, save
from hgp_storm.submit import submit_java
from tests.support.moves import hgp, write_settings
from tests.support.topologies import kill_topologies
from tests.support.waiting import wait_until

pytestmark = pytest.mark.faults

CONF = {
    "topology.hgp.managed": True,
    "topology.workers": 3,
    "topology.acker.executors": 1,
    # Storm does not register the classes of its own checkpoints with Kryo.
    "topology.fall.back.on.java.serialization": True,
}


@pytest.fixture(scope="module")
def jar(tmp_path_factory):
    return compile_jar([Path(__file__).with_name("Counts.java")], tmp_path_factory.mktemp("jar"))


@contextlib.contextmanager
def running(cluster, jar, name, folder, conf):
    """Gives a function that reads the numbers which the topology has written."""
    file = folder / "progress"
    file.touch()

    def numbers():
        return [int(line) for line in file.read_text().split("\n")[:-1]]

    try:
        submit_java(cluster.nimbus, jar, "Counts", [name, str(file)], conf=CONF | conf)
        wait_until(lambda: len(numbers()) > 5, 180)
        yield numbers
    finally:
        kill_topologies(cluster, {name})


def move_around(cluster, state, folder):
    """Apply what `hgp plan` proposes, and see that the worker with that state is left running."""
    # With a worker that must stay, a shared node may be all that there is to win.
    settings = write_settings(cluster, folder / "hgp.yaml", planning={"max_node_share": 1})
    file, config = folder / "plan.json", ("--config", settings)

    def planned():
        hgp("plan", "--window", 5, "--out", file, *config)
        plan = load(Plan, file)
        return plan.proposals[0].now and plan

    plan = wait_until(planned, 120, what="a measured window")
    (proposal,) = plan.proposals
    assert proposal.moves, proposal
    with connect(cluster.settings) as link:
        topology = link.observer().look().topology(proposal.topology_id)
    (component,) = (each.name for each in topology.components if each.memory_state == state)
    (task,) = (e.first_task for e in topology.executors if e.component == component)
    (holder,) = (worker for worker in proposal.before if task in worker.executors)

    taken = {worker.slot for worker in proposal.before}
    ports = next(s for s in cluster.directory.having("supervisor") if holder.port in s.slots).slots
    port = next(port for port in ports if (holder.supervisor, port) not in taken)
    after = [w.model_copy(update={"port": port}) if w == holder else w for w in proposal.before]
    harmful = proposal.model_copy(update={"after": tuple(after)})
    save(plan.model_copy(update={"proposals": (harmful,)}), folder / "harmful.json")
    refused = hgp("apply", folder / "harmful.json", *config, check=False)
    assert refused.returncode and f"{component}, which " in " ".join(refused.stderr.split())

    def pids():
        return {worker.port: worker.pid for worker in cluster.workers(topology.id)}

    earlier = pids()
    hgp("apply", file, *config)
    assert pids()[holder.port] == earlier[holder.port]
    assert pids() != earlier


def test_a_trident_count_in_memory_does_not_fall_across_a_move(cluster, jar, tmp_path):
    # The spout repeats one batch, so it has no position to lose.
    conf = {"topology.hgp.state.may.be.lost": ["spout-words"]}
    with running(cluster, jar, "trident", tmp_path, conf) as counts:
        move_around(cluster, "trident_state", tmp_path)
        hgp("steer", "trident", "--config", cluster.config_file)
        moved = len(counts())
        wait_until(lambda: len(counts()) > moved + 5)
        assert counts() == sorted(counts())


def test_the_checkpoint_spout_stays_put_and_acks_go_on(cluster, jar, tmp_path):
    conf = {"topology.hgp.state.may.be.lost": True, "topology.hgp.immovable": ["count"]}
    with running(cluster, jar, "checkpointed", tmp_path, conf) as ack_times:
        move_around(cluster, "checkpoint", tmp_path)
        moved_ms = time.time() * 1000
        wait_until(lambda: ack_times()[-1] > moved_ms)
