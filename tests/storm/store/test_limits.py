"""What a document may become, against a real ZooKeeper."""

import gzip
import json
import random
import tracemalloc
from collections import Counter
from unittest.mock import Mock

import pytest

from hgp_storm.errors import ZooKeeperError
from hgp_storm.model import Executor, Move, Worker
from hgp_storm.model.json_size import Size
from hgp_storm.store import ClusterState, CorePlan, Order, Sample, Store, TopologyState, codec
from hgp_storm.store.documents import SupervisorState
from hgp_storm.store.limits import SizeLimits

HEADER = {
    "version": 1, "topology_id": "t", "supervisor": "s", "port": 0, "pid": 1, "started_ms": 1,
    "uptime_ms": 1, "report_secs": 1,
}  # fmt: skip


def topology(tasks, workers, name="t"):
    every = range(1, tasks + 1)
    return TopologyState(
        id=name,
        name=name,
        requested_workers=workers,
        executors=[Executor(first_task=task, last_task=task, component="c") for task in every],
        workers=[
            Worker(supervisor="s", port=port, executors=every[port::workers])
            for port in range(workers)
        ],
    )


def cluster(*topologies):
    ports = range(sum(len(each.workers) for each in topologies))
    node = SupervisorState(id="s", host="h", rack="r", ports=ports, cpu_percent=1, memory_mb=1)
    return ClusterState(
        nimbus="n", storm_version="2", time_ms=1, round_secs=1, supervisors=[node],
        topologies=topologies,
    )  # fmt: skip


def sample_text(executors="", **fields):
    return f'{json.dumps(HEADER | fields)[:-1]},"executors":[{executors}]}}'.encode()


def all_to_all(state, worker):
    """Each executor of the first half has sent to each of the second."""
    half = len(state.executors) // 2
    targets = list(range(half + 1, 2 * half + 1))
    sent = [{"stream": "default", "tasks": targets, "counts": [123_456_789] * half}]
    return Sample(
        **HEADER | {"port": worker.port},
        executors=[{"first_task": e, "sent": sent if e <= half else []} for e in worker.executors],
        routes=[{"supervisor": "s", "port": w.port, "tasks": w.executors} for w in state.workers],
    )


@pytest.fixture
def put(store, settings, stranger):
    def write(node, content):
        if isinstance(content, bytes):
            stranger.ensure_path(path := f"{settings.root}/{node}")
            stranger.set(path, gzip.compress(content, compresslevel=1))
        else:
            store._documents.write(node, content)

    return write


@pytest.mark.parametrize("tasks", [12, 10_000])
def test_a_sample_of_900_000_executors_is_never_built(store, put, tasks):
    put("cluster", cluster(topology(tasks, 2)))
    put("samples/t@s@0@1", sample_text(",".join(['{"first_task":1}'] * 900_000)))
    put("samples/t@s@1@1", sample_text('{"first_task":2}', port=1))
    store.cluster()
    tracemalloc.start()
    try:
        (sound,), (fault,) = store.samples("t")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert (sound.port, fault.node) == (1, "samples/t@s@0@1")
    assert "past the limit" in fault.cause
    assert peak < 64 * 2**20


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (sample_text(",".join(['{"first_task":1}'] * 200)), "lists 200 executors"),
        (sample_text(",".join([r'{"\u0066irst_task":1}'] * 200)), "lists 200 executors"),
        (sample_text(",".join(["{}"] * 20_000)), "20,002 objects and lists"),
        (sample_text(unknown=[0] * 100_000), "values, past the limit"),
        (sample_text("[" * 2000 + "]" * 2000), "recursion limit"),
        (sample_text(port=10**400), "more than 40 digits"),
        (sample_text(supervisor="s" * 2**21), "inflates past"),
    ],
    ids=["executors", "escaped", "objects", "values", "depth", "number", "string"],
)
def test_a_sample_is_bounded_by_its_topology(store, put, text, cause):
    put("cluster", cluster(topology(12, 2)))
    put("samples/t@s@0@1", text)
    samples, (fault,) = store.samples()
    assert samples == []
    assert cause in fault.cause


def test_digits_in_a_name_are_no_number(store, put):
    put("samples/t@s@0@1", sample_text(supervisor='"' + "1" * 100))
    assert store.samples()[0][0].supervisor == '"' + "1" * 100


@pytest.mark.parametrize(("junk", "most"), [({}, 32), ({"unknown": [0] * 40_000}, 8)])
def test_many_samples_crowd_out_no_running_worker(store, put, junk, most):
    put("cluster", cluster(topology(12, 2), topology(12, 2, "u")))
    for number in range(100):
        put(f"samples/t@a@{number}@1", sample_text(supervisor="a", **junk))
    for name in "tu":
        put(f"samples/{name}@s@1@1", sample_text(topology_id=name))
    samples, (fault,) = store.samples()
    assert [s.topology_id for s in samples if s.supervisor == "s"] == ["t", "u"]
    assert len(samples) <= most + 1
    assert "more than the cluster can need" in fault.cause


def test_small_topologies_share_a_round_trip_and_a_large_one_reads_alone(store, put, monkeypatch):
    sizes = {"a": 2, "b": 2, "c": 5, "d": 3}
    put("cluster", cluster(*(topology(12, count, name) for name, count in sizes.items())))
    for name, count in sizes.items():
        for port in range(count):
            put(f"samples/{name}@s@{port}@1", sample_text(topology_id=name, port=port))
    store.cluster()
    monkeypatch.setattr("hgp_storm.store.samples.READS_IN_FLIGHT", 4)
    monkeypatch.setattr(store.session, "get_each", reads := Mock(wraps=store.session.get_each))
    samples, faults = store.samples()
    assert Counter(sample.topology_id for sample in samples) == sizes and not faults
    asked = [[p for p in call.args[0] if p.startswith("samples/")] for call in reads.call_args_list]
    assert [len(paths) for paths in asked if paths] == [4, 5, 3]


def test_the_limit_follows_the_cluster(store, put):
    state = topology(400, 1)
    put("cluster", cluster())
    put("samples/t@s@0@1", sample := all_to_all(state, state.workers[0]))
    assert store.samples() == ([], [])
    put("cluster", cluster(state))
    assert store.samples() == ([sample], [])


@pytest.mark.parametrize("workers", [50, 2000])
def test_an_all_to_all_topology_of_10_000_executors_fits(store, put, workers):
    state = topology(10_000, workers)
    put("cluster", published := cluster(state))
    put("samples/t@s@0@1", sample := all_to_all(state, state.workers[0]))
    assert store.samples() == ([sample], [])
    limit, _ = SizeLimits(published).samples(state)
    assert (Size.of(sample.model_dump_json().encode()) * workers).excess(limit.total) is None
    assert limit.nodes > 2 * workers


def test_the_records_of_the_largest_topologies_fit(store, put):
    state = topology(20_000, 20_000)
    put("cluster", cluster(state))
    shared = {"id": "o", "topology_id": "t", "requested_workers": 1}
    shared |= {"before": state.workers, "after": state.workers}
    order = Order(**shared, when="now", expires_ms=1)
    move = Move(**shared, topology_name="t", reason="", actor="me", started_at=1)
    lease = store.move_lock.try_take("me")
    store.place_order(lease, order)
    store.record_move(lease, move)
    store.archive_move(lease, move)
    assert store.orders() == {"t": order}
    assert store.unfinished_moves() == store.history() == [move]


def test_every_other_node_is_bounded_too(store, put, caplog):
    text = b'{"version":1,"workers":[' + b"{}," * 500_000 + b"{}]}"
    folders = ["plans", "outcomes", "moves", "history", "cores", "hardware", "daemons"]
    nodes = ["paused", "rollback", *(f"{folder}/t" for folder in folders)]
    for node in ("cluster", *nodes):
        put(node, text)
    with pytest.raises(ZooKeeperError, match="500,003 objects and lists, past the limit"):
        store.cluster()
    assert "past the limit" in store.pause().reason
    assert (store.rollback_wanted_by(), store.receipt("t")) == (None, None)
    assert store.orders() == store.core_plans() == store.hardware() == {}
    assert store.unfinished_moves() == store.history() == store.reports() == []
    assert ["past the limit" in message for message in caplog.messages] == [True] * len(nodes[1:])


def test_a_folder_is_bounded_as_a_whole(store, put, caplog):
    workers = [Worker(supervisor="s", port=1, executors=[1] * 190_000)]
    for number in range(10):
        put(f"cores/{number}", CorePlan(topology_id=str(number), planned_at=1, workers=workers))
    assert list(store.core_plans()) == list("01234")
    assert "more than the cluster can need, from 5 on" in caplog.text


def large_plan(seed):
    executors = random.Random(seed).sample(range(2**62), 150_000)
    workers = [Worker(supervisor="s", port=1, executors=executors)]
    return CorePlan(topology_id="t", planned_at=1, workers=workers)


def test_only_old_parts_of_no_document_are_collected(store, put):
    store.publish_cores(store.move_lock.try_take("me"), plan := large_plan(0))
    kept = store.session.children("cores")
    for orphan in ("cores/t~dead~0", "cores/gone~dead~0", "cores/~", "cluster~dead~1"):
        put(orphan, b"")
    assert store.collect_orphans() == 0
    assert store.collect_orphans(min_age_secs=0) == 4
    assert store.session.children("cores") == kept
    assert store.core_plan("t") == plan


def before_transaction_on(path, store, monkeypatch, action):
    transact = store.session.transact

    def delayed(target, fill):
        if target.startswith(path) and ("~" in target) == ("~" in path):
            action()
        return transact(target, fill)

    monkeypatch.setattr(store.session, "transact", delayed)


def test_a_writer_that_stood_still_tears_no_document(store, settings, monkeypatch):
    lease = store.move_lock.try_take("me")
    store.publish_cores(lease, plan := large_plan(0))
    with Store(settings) as collector:
        before_transaction_on("cores/t", store, monkeypatch, lambda: collector.collect_orphans(0))
        with pytest.raises(ZooKeeperError, match="cannot write"):
            store.publish_cores(lease, large_plan(1))
    assert store.core_plan("t") == plan


@pytest.mark.parametrize("existed", [False, True])
def test_a_part_stays_if_its_write_ends_just_then(store, put, monkeypatch, existed):
    if existed:
        put("cores/t", b"")
    put("cores/t~x~0", b"")
    head = codec.Parts(parts=1, token="x").model_dump_json().encode()
    before_transaction_on("cores/t~", store, monkeypatch, lambda: put("cores/t", head))
    assert store.collect_orphans(min_age_secs=0) == 0
    assert store.session.children("cores") == ["t", "t~x~0"]
