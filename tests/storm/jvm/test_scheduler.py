"""The scheduler, in a real Nimbus. plugin/java has the tests of each reason to refuse."""

import gzip
import os
import signal
import time
import uuid

import pytest

from hgp_storm.model import Worker
from hgp_storm.model.topology import by_slot
from hgp_storm.store import codec
from hgp_storm.store.documents import Order
from tests.support.waiting import wait_until


class Desk:
    """Places orders for one topology, and watches what becomes of it."""

    def __init__(self, cluster, store, topology):
        self.cluster, self.store, self.topology = cluster, store, topology

    def order(self, after, **changes):
        state = self.topology.state()
        fields = {
            "id": uuid.uuid4().hex,
            "topology_id": state.id,
            "when": "now",
            "expires_ms": round((time.time() + 600) * 1000),
            "requested_workers": state.requested_workers,
            "before": state.workers,
            "after": after,
        }
        return Order(**fields | changes)

    def post(self, data):
        """Returns the receipt."""
        session, path = self.store.session, f"plans/{codec.escape(self.topology.id)}"
        earlier = self.store.receipt(self.topology.id)
        session.delete_all([path])
        session.transact(path, lambda change: change.create(session.absolute(path), data))
        return wait_until(lambda: (now := self.store.receipt(self.topology.id)) != earlier and now)

    def merged(self, slot=None):
        """The running layout, with its last two workers as one in another slot."""
        *kept, one, other = self.topology.state().workers
        supervisor, port = slot or self.free_slot()
        executors = tuple(sorted(one.executors + other.executors))
        return (*kept, Worker(supervisor=supervisor, port=port, executors=executors))

    def free_slot(self):
        state = self.store.cluster()
        used = {worker.slot for topology in state.topologies for worker in topology.workers}
        return max({(s.id, port) for s in state.supervisors for port in s.ports} - used)

    def thrift_view(self):
        hosts = {s.host: s.id for s in self.store.cluster().supervisors}
        workers = self.cluster.nimbus.info(self.topology.id).workers
        return {(hosts[host], port): frozenset(tasks) for (host, port), tasks in workers.items()}

    def pids(self):
        return {(sample.supervisor, sample.port): sample.pid for sample in self.topology.samples()}

    def wait_rounds(self, rounds):
        for _ in range(rounds):
            last = self.store.cluster().time_ms
            wait_until(lambda last=last: self.store.cluster().time_ms > last)


@pytest.fixture(scope="module")
def neighbour(topologies):
    return topologies.unacked


@pytest.fixture(scope="module")
def desk(cluster, store, topologies):
    """A topology that asks for three workers, and is guarded with two."""
    desk = Desk(cluster, store, topologies.guarded)
    before = desk.pids()
    after = desk.merged()
    receipt = desk.post(codec.encode(desk.order(after)))

    assert (receipt.result, receipt.reason) == ("applied", "")
    wait_until(lambda: desk.thrift_view() == by_slot(after))
    assert desk.pids()[after[0].slot] == before[after[0].slot]
    return desk


def test_a_guarded_layout_holds_beside_a_topology_of_the_fallback(desk, neighbour, cluster):
    layout, pids = desk.thrift_view(), desk.pids()
    cluster.nimbus.rebalance(neighbour.name, workers=2)
    wait_until(lambda: len(neighbour.state().workers) == 2)
    desk.wait_rounds(2)

    assert len(layout) == 2
    assert (desk.thrift_view(), desk.pids()) == (layout, pids)
    assert cluster.nimbus.info(desk.topology.id).sched_status.startswith("hgp: guarding")


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ("truncated", "cut short"),
        ("expired", "expired"),
        ("stale", "layout has changed"),
        ("conflicting", "taken by another topology"),
    ],
)
def test_a_bad_order_changes_nothing_and_nimbus_lives(desk, neighbour, cluster, fault, reason):
    layout, pids, nimbus_pid = desk.thrift_view(), desk.pids(), cluster.pid("nimbus-1")
    data = {
        "truncated": codec.encode(desk.order(desk.merged()))[:-20],
        "expired": codec.encode(desk.order(desk.merged(), expires_ms=1)),
        "stale": codec.encode(desk.order(desk.merged(), before=desk.merged())),
        "conflicting": codec.encode(desk.order(desk.merged(neighbour.state().workers[0].slot))),
    }[fault]

    receipt = desk.post(data)
    desk.wait_rounds(1)

    assert receipt.result == "refused"
    assert reason in receipt.reason
    assert (desk.thrift_view(), desk.pids()) == (layout, pids)
    assert cluster.pid("nimbus-1") == nimbus_pid


def test_an_order_that_inflates_to_57_mib_is_refused_and_nimbus_lives(desk, cluster):
    layout, nimbus_pid = desk.thrift_view(), cluster.pid("nimbus-1")
    text = b'{"version":1,"id":"huge","after":[' + b"{}," * (19 * 2**20) + b"{}]}"

    receipt = desk.post(gzip.compress(text, compresslevel=1))
    desk.wait_rounds(1)

    assert (receipt.result, receipt.order_id) == ("refused", None)
    assert "inflates past" in receipt.reason
    assert (desk.thrift_view(), cluster.pid("nimbus-1")) == (layout, nimbus_pid)


def test_a_dead_workers_executors_come_back_without_a_daemon(desk, cluster):
    layout, pids = desk.thrift_view(), desk.pids()
    supervisors = {s.id: s.host for s in desk.store.cluster().supervisors}
    names = {daemon.host: daemon.name for daemon in cluster.directory.having("supervisor")}
    victim = min(layout)  # the older worker, since Nimbus is patient with a new one
    name = names[supervisors[victim[0]]]

    # Its supervisor would start it again before Nimbus noticed.
    cluster.stop(name)
    try:
        os.kill(pids[victim], signal.SIGKILL)
        wait_until(lambda: victim not in by_slot(desk.topology.state().workers), timeout=150)
    finally:
        cluster.start(name)
        wait_until(lambda: len(desk.store.cluster().supervisors) == len(supervisors))

    repaired = desk.pids()
    assert set(desk.thrift_view().values()) == set(layout.values())
    del pids[victim]
    assert pids.items() < repaired.items()


# Last, since Nimbus takes a rebalanced topology's workers for alive for a long while.
def test_the_owners_rebalance_restarts_no_worker(desk, cluster):
    layout, pids = desk.thrift_view(), desk.pids()
    cluster.nimbus.rebalance(desk.topology.name)
    wait_until(lambda: cluster.nimbus.info(desk.topology.id).status != "rebalancing")
    desk.wait_rounds(3)

    assert (desk.thrift_view(), desk.pids()) == (layout, pids)
