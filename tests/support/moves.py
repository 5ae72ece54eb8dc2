"""A running topology, and moves of it that a test chooses."""

import contextlib
import subprocess

import yaml

from hgp_storm.errors import NimbusError, ZooKeeperError
from hgp_storm.link import connect
from hgp_storm.model import Plan, Proposal, Worker, by_slot
from hgp_storm.model.conf import STEER_ACKS
from hgp_storm.moving import apply_plan
from hgp_topologies.ledger import LEDGER_DIR, audit
from tests.support.daemons import program
from tests.support.topologies import LEDGER
from tests.support.waiting import wait_until

OUTAGES = (NimbusError, ZooKeeperError)


def hgp(*arguments, check=True, halt=None):
    command = [*program(halt), *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=400, check=False)
    assert "Traceback" not in done.stderr, done.stderr
    assert not check or done.returncode == 0, done.stderr
    return done


def write_settings(cluster, path, **sections):
    """The cluster's settings, with `sections` merged in."""
    content = yaml.safe_load(cluster.config_file.read_text())
    for name, keys in sections.items():
        content[name] = content.get(name, {}) | keys
    path.write_text(yaml.safe_dump(content))
    return path


class RunningTopology:
    def __init__(self, cluster, link, topology_id, name):
        self.cluster, self.link, self.id, self.name = cluster, link, topology_id, name

    @property
    def topology(self):
        return self.link.observer().look().topology(self.id)

    @property
    def status(self):
        return wait_until(lambda: self.link.nimbus.status(self.id), ignoring=OUTAGES)

    def pids(self):
        return {worker.port: worker.pid for worker in self.cluster.workers(self.id)}

    def plan(self, groups, *, supervisors=(), same_ports=False, restart=()):
        """Workers that hold one of `groups` stay, but for `restart`. Others get unused ports."""
        snapshot = self.link.observer().look()
        before = snapshot.topology(self.id).workers
        running = {worker.executors: worker for worker in before if worker not in restart}
        groups = [tuple(sorted(group)) for group in groups]
        vacated = [
            worker for worker in before if worker.executors not in groups or worker in restart
        ]
        taken = {worker.slot for topology in snapshot.topologies for worker in topology.workers}
        ports = {s.id: s.ports for node in snapshot.nodes for s in node.supervisors}
        homes = [*supervisors, *(worker.supervisor for worker in vacated)]
        after = [running[group] for group in groups if group in running]
        for index, group in enumerate(group for group in groups if group not in running):
            home = homes[index]
            free = next(port for port in ports[home] if (home, port) not in taken)
            port = vacated[index].port if same_ports else free
            taken.add((home, port))
            after.append(Worker(supervisor=home, port=port, executors=group))
        proposal = Proposal(
            topology_id=self.id,
            topology_name=self.name,
            requested_workers=snapshot.topology(self.id).requested_workers,
            before=before,
            after=after,
        )
        return Plan(
            snapshot_taken_at=snapshot.taken_at,
            mode="balanced",
            engine="multilevel",
            enforced_levels=(),
            proposals=[proposal],
        )

    def apply(self, plan, listener=lambda move: None, link=None, **options):
        """Even a layout that an earlier test has rolled back."""
        (move,), _ = apply_plan(link or self.link, plan, listener, force=True, **options)
        return move

    def finished_moves(self, count=1, timeout=180):
        def finished():
            moves = [move for move in self.link.store.history() if move.topology_id == self.id]
            return len(moves) >= count and not self.link.store.unfinished_moves() and moves

        return wait_until(finished, timeout, ignoring=OUTAGES, every=0.5)

    def runs_as(self, layout):
        """By Nimbus's own word."""
        hosts = {supervisor.id: supervisor.host for supervisor in self.link.nimbus.supervisors()}
        wanted = {(hosts[home], port): tasks for (home, port), tasks in by_slot(layout).items()}
        return self.link.nimbus.info(self.id).workers == wanted


class RunningLedger(RunningTopology):
    """Two sources, two relays and two sinks in three workers. Acked, it opts out of steering."""

    def __init__(self, cluster, link, submit, folder, conf=None, name=None):
        self.folder = folder
        conf = {LEDGER_DIR: str(folder), "topology.hgp.managed": True, **(conf or {})}
        if conf.get("topology.acker.executors"):
            conf.setdefault(STEER_ACKS, False)
        info = submit(LEDGER, conf, name=name)
        super().__init__(cluster, link, info.id, info.name)

    def stages(self):
        """A worker for each component: every tuple leaves its worker twice."""
        executors = self.topology.executors
        names = ("source", "relay", "sink")
        groups = [[e.first_task for e in executors if e.component == name] for name in names]
        groups[0] += [e.first_task for e in executors if e.component not in names]
        return groups

    def swap(self, **options):
        """A plan that restarts the workers of the relays, or two others, and keeps the third."""
        topology = self.topology
        relays = {e.first_task for e in topology.executors if e.component == "relay"}
        groups = [list(worker.executors) for worker in topology.workers]
        one, other, kept = sorted(groups, key=relays.isdisjoint)
        # The smaller first task of each, unless both have only one, and would just trade places.
        if len(one) == len(other) == 1:
            other, kept = kept, other
        one[0], other[0] = other[0], one[0]
        return self.plan([one, other, kept], **options)

    def scatter(self):
        plan = self.plan(self.stages())
        if plan.proposals[0].moves:
            assert self.apply(plan).outcome == "moved"

    def start_afresh(self):
        """A layout that any daemon will want to mend, and no history to hold it back."""
        store = self.link.store
        wait_until(lambda: not store.leader_lock.holder() and not store.move_lock.holder())
        self.scatter()
        store.session.delete_all(f"history/{name}" for name in store.session.children("history"))

    def assert_whole(self, timeout=60):
        """It is active, new tuples arrive, and so does every tuple sent so far."""
        assert self.status == "active"
        earlier = audit(self.folder)
        wait_until(lambda: audit(self.folder).received > earlier.received + 50, timeout)
        on_their_way = audit(self.folder).missing
        wait_until(
            lambda: not on_their_way & audit(self.folder).missing,
            timeout,
            what=f"{len(on_their_way)} tuples to arrive",
            every=0.5,
        )


@contextlib.contextmanager
def running_ledger(cluster, submit, folder, conf=None, name=None):
    with connect(cluster.settings) as link:
        yield RunningLedger(cluster, link, submit, folder, conf, name)


def at_step(step, fault):
    """A listener that calls `fault` once, when a move has recorded `step` and not yet begun it."""
    pending = [fault]

    def listener(move):
        if move.step == step and pending:
            pending.pop()()

    return listener
