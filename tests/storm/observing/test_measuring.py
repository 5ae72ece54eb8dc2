"""From samples to a measurement, and what makes one unknown."""

import pytest

from hgp_storm.model import Component, Executor, Stream, Topology, Worker
from hgp_storm.observing.measure import measure
from hgp_storm.observing.window import UnmeasurableError, Window
from hgp_storm.store import Sample

TOPOLOGY = Topology(
    id="t",
    name="t",
    status="active",
    managed=True,
    requested_workers=2,
    components=[Component(name="spout", kind="spout"), Component(name="bolt", kind="bolt")],
    streams=[Stream(source="spout", name="default", target="bolt", grouping="fields")],
    executors=[
        Executor(first_task=1, last_task=2, component="bolt"),
        Executor(first_task=3, last_task=3, component="spout"),
    ],
    workers=[
        Worker(supervisor="s", port=1, executors=[1]),
        Worker(supervisor="s", port=2, executors=[3]),
    ],
)


def sample(second, port, executor, **fields):
    return Sample(
        **{"topology_id": "t", "supervisor": "s", "pid": port, "started_ms": 0} | fields,
        port=port,
        uptime_ms=1000 * second,
        report_secs=1,
        executors=[{"cpu_ns": second * 10**8} | executor],
    )


def bolt(second, fields=None, **counters):
    return sample(second, 1, {"first_task": 1, "executed": 30 * second} | counters, **fields or {})


def spout(second, tasks=(1, 2), scale=1):
    sent = {"stream": "default", "tasks": tasks, "counts": [10 * second * scale, 20 * second]}
    counters = {"emitted": 30 * second, "completed": second, "completion_ms": 7 * second}
    return sample(second, 2, {"first_task": 3, "sent": [sent]} | counters)


def measured(bolt_at=bolt, spout_at=spout, topology=TOPOLOGY):
    window = Window()
    for second in range(10, 21, 2):
        window.add(filter(None, [bolt_at(second), spout_at(second)]), now=second)
    return measure(topology, window)


def test_the_tasks_of_an_executor_add_up_to_one_rate():
    measurement = measured()
    (flow,) = measurement.flows
    assert (flow.senders, flow.receivers, flow.rates) == ((3,), (1,), (30,))
    health = measurement.health
    assert (health.throughput, health.executed, health.latency_ms) == (30, {"bolt": 30}, 7)


def test_cpu_has_the_subprocess_and_lacks_idle_waiting_and_a_lone_spike():
    def busy(second):
        spike = 10**9 * (second >= 16)
        subprocess_ns = 3 * 10**8 * second + spike
        return bolt(
            second, {"wait_cpu_ns": 40_000}, waits=1000 * second, subprocess_cpu_ns=subprocess_ns
        )

    assert measured(busy).cpu[1] == pytest.approx(0.1 - 0.04 + 0.3)


def test_tuple_size_follows_from_the_bytes_that_arrived():
    def weighing(second):
        received = [{"source_task": 3, "target_task": t, "bytes": 1500 * second} for t in (1, 2)]
        return bolt(second, {"received": received})

    assert measured(weighing).flows[0].tuple_bytes == 100


def test_a_bolt_with_a_queue_and_no_progress_is_stuck():
    assert measured(lambda second: bolt(second, executed=5, backlog=9)).health.stuck == ("bolt",)
    assert measured(lambda second: bolt(second, backlog=9)).health.stuck == ()


@pytest.mark.parametrize(("batch", "stuck"), [(1000, False), (100, True)])
@pytest.mark.parametrize("backlog", [0, 300])
def test_a_bolt_whose_batch_is_not_yet_full_is_not_stuck(backlog, batch, stuck):
    def waiting(second):
        return bolt(second, executed=5, backlog=backlog)

    batched = TOPOLOGY.model_copy(update={"conf": {"topology.producer.batch.size": batch}})
    assert bool(measured(waiting, topology=batched).health.stuck) is stuck


@pytest.mark.parametrize(
    ("emitted_per_sec", "sent", "stuck"), [(30, 64, True), (5000, 64, False), (5000, 6400, True)]
)
def test_a_bolt_that_gets_nothing_is_stuck_unless_one_estimate_explains_it(
    emitted_per_sec, sent, stuck
):
    def rarely(second):
        stream = {"stream": "default", "tasks": [1], "counts": [1 + sent * (second > 14)]}
        counters = {"first_task": 3, "sent": [stream], "emitted": emitted_per_sec * second}
        return sample(second, 2, counters)

    assert bool(measured(lambda second: bolt(second, executed=5), rarely).health.stuck) is stuck


@pytest.mark.parametrize(
    ("bolt_at", "spout_at", "cause"),
    [
        (lambda s: None, spout, "is silent"),
        (lambda s: bolt(10), spout, "is silent"),
        (lambda s: bolt(min(s, 14)), spout, "fell silent"),
        (lambda s: bolt(s, {"pid": 1 + (s > 14)}), spout, "started within the window"),
        (lambda s: bolt(s, first_task=3), spout, "is silent"),
        (lambda s: bolt(s, executed=100 - s), spout, "was reset"),
        (lambda s: bolt(s, cpu_ns=None), spout, "CPU of executor 1 is not known"),
        (bolt, lambda s: spout(s - 10), "began to emit"),
        (bolt, lambda s: spout(s, scale=s < 14), "was reset"),
        (bolt, lambda s: spout(s, scale=10**15), "impossible"),
        (bolt, lambda s: spout(s, tasks=(1, 99)), "task 99"),
    ],
)
def test_what_is_not_known_is_never_zero(bolt_at, spout_at, cause):
    with pytest.raises(UnmeasurableError, match=cause):
        measured(bolt_at, spout_at)
