"""The task hook, in real workers."""

from collections import Counter
from contextlib import ExitStack
from itertools import pairwise
from pathlib import Path

import pytest

from hgp_storm.model import AckShares
from hgp_storm.store.documents import SteeringOrder
from tests.storm.jvm.gated import MAX_PENDING, SINKS, SOURCE_TASKS
from tests.support.waiting import wait_until

BURN_NS = 500_000_000


@pytest.fixture(scope="module")
def first_samples(topologies, cluster):
    """The acked topology's, from before its activation. Afterwards tuples have flowed."""
    samples = topologies.acked.samples()
    for topology in (topologies.acked, topologies.unacked):
        cluster.nimbus.activate(topology.name)
        topology.allow(200)
    for topology in (topologies.acked, topologies.unacked):
        topology.wait_for_sinks()
    return samples


@pytest.fixture
def acked(topologies, first_samples):
    return topologies.acked


@pytest.fixture
def unacked(topologies, first_samples):
    yield topologies.unacked
    topologies.unacked.wait_for_sinks()


def test_a_worker_reports_its_threads_before_activation_and_any_tuple(acked, first_samples):
    components = {e.first_task: e.component for e in acked.state().executors}
    for sample in first_samples:
        assert not sample.active
        assert sample.wait_cpu_ns > 0
        for executor in sample.executors:
            name = Path(f"/proc/{sample.pid}/task/{executor.thread_id}/comm").read_text()
            assert name.split("-")[2][:4] == components[executor.first_task][:4]
            assert executor.cpu_ns > 0
            assert (executor.sent, executor.executed, executor.backlog) == ((), 0, 0)
            nothing = 0 if components[executor.first_task] == "source" else None
            assert (executor.pending, executor.throttled_ms) == (nothing, nothing)
    threads = [executor.thread_id for sample in first_samples for executor in sample.executors]
    assert len(set(threads)) == len(components)


def test_totals_equal_storms_own_counts(acked, cluster):
    tuples = acked.quota * SOURCE_TASKS
    wait_until(lambda: acked.total("completed") == tuples)

    def hooks():
        return {
            task: ({sent.stream: sum(sent.counts) for sent in e.sent}, e.executed)
            for task, e in acked.executors().items()
        }

    def storms():
        return {
            e.first_task: (
                {s: n for s, n in e.counts.transferred.items() if n},
                sum(n for (source, _), n in e.counts.executed.items() if source != "__system"),
            )
            for e in cluster.nimbus.info(acked.id).executors
            if e.counts
        }

    wait_until(lambda: hooks() == storms(), timeout=30, what="Storm's statistics to catch up")
    assert acked.total("emitted", "python") == tuples
    assert acked.total("executed", "__acker") == tuples * (3 + SINKS)


def test_each_bolt_executes_just_what_was_sent_to_its_tasks(acked):
    wait_until(lambda: acked.total("completed") == acked.quota * SOURCE_TASKS)
    acked.next_samples()
    counters = acked.executors()
    sent_to = Counter()
    for executor in counters.values():
        for sent in executor.sent:
            sent_to.update(dict(zip(sent.tasks, sent.counts, strict=True)))
    for bolt in (e for e in acked.state().executors if e.component != "source"):
        tasks = range(bolt.first_task, bolt.last_task + 1)
        assert counters[bolt.first_task].executed == sum(sent_to[task] for task in tasks) > 0


def test_routes_lead_to_where_the_tasks_run(acked):
    state = acked.state()
    slots = {first: worker.slot for worker in state.workers for first in worker.executors}
    expected = {
        task: slots[e.first_task]
        for e in state.executors
        for task in range(e.first_task, e.last_task + 1)
    }
    for sample in acked.samples():
        routes = {task: (r.supervisor, r.port) for r in sample.routes for task in r.tasks}
        assert routes.items() <= expected.items()
        assert len(set(routes.values())) == len(state.workers)
        assert all(route.connected for route in sample.routes)


def test_received_bytes_outlast_storms_resets(acked):
    def received():
        return sum(pair.bytes for sample in acked.next_samples() for pair in sample.received)

    before = received()
    acked.emit(100)
    acked.wait_for_sinks()
    after = received()
    assert after - before > 100 * 10
    assert received() == after


def test_subprocess_cpu_is_counted_for_its_executor(unacked):
    (before,) = unacked.executors("python").values()
    with unacked.misbehaving("burn-python"):
        unacked.emit(1)
        unacked.wait_for_sinks()
    unacked.next_samples()
    (after,) = unacked.executors("python").values()

    burnt_ns = after.subprocess_cpu_ns - before.subprocess_cpu_ns
    assert burnt_ns == pytest.approx(SOURCE_TASKS * BURN_NS, rel=0.2)
    assert after.waits > before.waits
    assert len(after.subprocess_ids) == 2
    for pid in after.subprocess_ids:
        assert b"bolt.py" in Path(f"/proc/{pid}/cmdline").read_bytes()
    assert unacked.total("subprocess_cpu_ns", "java") == 0


@pytest.mark.parametrize("how", ["stall-java", "stall-python", "batch-python"])
def test_backlog_tells_a_bolt_with_work_in_hand_from_an_idle_one(unacked, how):
    component = how.partition("-")[2]
    with unacked.misbehaving(how):
        unacked.emit(1)
        with unacked.paused():
            for _ in range(2):
                unacked.next_samples()
                assert unacked.total("backlog", component) > 0
            wait_until(lambda: unacked.total("backlog") == unacked.total("backlog", component))
    unacked.emit(2)  # which ends a batch
    unacked.wait_for_sinks()
    with unacked.paused():
        wait_until(lambda: not unacked.samples()[0].active and unacked.total("backlog") == 0, 10)


def test_backlog_has_the_emits_that_back_pressure_has_parked(unacked):
    with unacked.misbehaving("stall-java"):
        unacked.allow(100)
        wait_until(lambda: unacked.total("backlog", "java") > 16)  # a full queue, and one in hand
        unacked.next_samples()
        assert unacked.total("backlog", "source") > 0
        throttled_ms = unacked.source().throttled_ms
        wait_until(lambda: unacked.source().throttled_ms > throttled_ms + 500)


def test_a_spout_at_its_limit_is_throttled_and_has_that_many_pending(acked):
    def throttled_between_two_samples():
        before = acked.source().throttled_ms
        acked.next_samples()
        return acked.source().throttled_ms - before

    wait_until(lambda: acked.total("completed") == acked.quota * SOURCE_TASKS)
    with acked.moving(), ExitStack() as pause:  # a move, for its quick reports
        assert throttled_between_two_samples() == 0
        with acked.misbehaving("stall-java"):
            acked.emit(MAX_PENDING // SOURCE_TASKS)
            wait_until(lambda: throttled_between_two_samples() > 500)
            stalled = acked.source()
            assert stalled.pending is None
            pause.enter_context(acked.paused())
            wait_until(lambda: acked.source().pending is not None)
            assert (acked.source().pending, acked.source().uncommitted) == (MAX_PENDING, False)
        wait_until(lambda: acked.source().pending == 0)
        assert acked.source().completed == acked.quota * SOURCE_TASKS
        assert acked.source().throttled_ms >= stalled.throttled_ms


def test_every_task_of_a_java_spout_is_steered_and_released(acked, store):
    ackers = [e.first_task for e in acked.state().executors if e.component == "__acker"]
    shares = AckShares(executors=[acked.source().first_task], ackers=ackers[1:], shares=[1])
    order = SteeringOrder(
        id="order", topology_id=acked.id, planned_at=0, workers=acked.state().workers,
        spouts=[shares], gain=0, gain_left=0,
    )  # fmt: skip

    def ackers_used(order_id):
        def started():
            (sent,) = (sent for sent in acked.source().sent if sent.stream == "__ack_init")
            return Counter(dict(zip(sent.tasks, sent.counts, strict=True)))

        wait_until(lambda: {sample.steering.id for sample in acked.samples()} == {order_id})
        before = started()
        acked.allow(25)
        wait_until(lambda: acked.total("completed") == acked.quota * SOURCE_TASKS)
        return sorted(started() - before)

    lease = store.move_lock.try_take("the test")
    try:
        store.publish_steering(lease, order)
        assert ackers_used(order.id) == ackers[1:]
    finally:
        store.withdraw_steering(lease, acked.id)
        store.move_lock.release()
    assert ackers_used(None) == ackers


def test_reports_come_twice_a_second_during_a_move(acked):
    uptimes = set()

    def gaps_ms():
        uptimes.add(min(acked.samples(), key=lambda sample: sample.pid).uptime_ms)
        return [later - earlier for earlier, later in pairwise(sorted(uptimes))]

    with acked.moving():
        wait_until(lambda: min(gaps_ms(), default=1000) < 900, timeout=20)
