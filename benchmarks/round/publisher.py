"""Writes what the jar would for a generated cluster, in a process of its own."""

import time
from collections import defaultdict
from multiprocessing.connection import Connection

from kazoo.client import KazooClient

from hgp_storm.model import Snapshot, Topology
from hgp_storm.nimbus import Structure
from hgp_storm.settings import ZooKeeperSettings
from hgp_storm.store import ClusterState, Sample, codec
from hgp_storm.store.access import Access
from hgp_storm.store.document_store import DocumentStore
from hgp_storm.store.session import Session
from tests.support.snapshots import many_tenants

REPORT_SECS = 5


def publish_samples(
    pipe: Connection, settings: ZooKeeperSettings, executors: int, nodes: int
) -> None:
    """Sends what Nimbus would know. Then, for each time that it is sent, publishes the counters."""
    world = many_tenants(executors, nodes)
    documents = DocumentStore(Session(settings), Access(settings))
    documents.prepare()
    client = KazooClient(settings.servers[0])
    client.start()
    pipe.send({t.id: (t.name, Structure(t.components, t.streams, {})) for t in world.topologies})
    write = client.create_async
    while (seconds := pipe.recv()) is not None:
        documents.write("cluster", _cluster_state(world))
        calls = [
            write(
                f"{settings.root}/samples/{codec.escape(s.topology_id)}@{s.supervisor}@{s.port}@1",
                codec.encode(s),
            )
            for topology in world.topologies
            for s in _samples(topology, seconds)
        ]
        for call in calls:
            call.get()
        write = client.set_async
        pipe.send(len(calls))


def _cluster_state(world: Snapshot) -> ClusterState:
    return ClusterState(
        nimbus="nimbus",
        storm_version="2.8.3",
        time_ms=round(time.time() * 1000),
        round_secs=10,
        supervisors=[
            {"host": n.host, "rack": n.rack, "cpu_percent": 100 * n.cores} | s.model_dump()
            for n in world.nodes
            for s in n.supervisors
        ],
        topologies=[t.model_dump(exclude={"measurement"}) for t in world.topologies],
    )


def _samples(topology: Topology, seconds: float) -> list[Sample]:
    sent = defaultdict(list)
    for flow in topology.measurement.flows:
        columns = defaultdict(lambda: {"tasks": [], "counts": []})
        for sender, receiver, rate in zip(flow.senders, flow.receivers, flow.rates, strict=True):
            columns[sender]["tasks"].append(receiver)
            columns[sender]["counts"].append(round(rate * seconds))
        for sender, column in columns.items():
            sent[sender].append({"stream": flow.stream.name, **column})
    cpu = topology.measurement.cpu
    return [
        Sample(
            topology_id=topology.id,
            supervisor=worker.supervisor,
            port=worker.port,
            pid=1,
            started_ms=0,
            uptime_ms=round(1000 * seconds),
            report_secs=REPORT_SECS,
            executors=[
                {"first_task": task, "sent": sent[task], "cpu_ns": round(cpu[task] * seconds * 1e9)}
                for task in worker.executors
            ],
        )
        for worker in topology.workers
    ]
