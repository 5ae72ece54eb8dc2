"""Snapshots that say only what matters to sockets and cores."""

from collections import Counter

from hgp_storm.model import (
    Core,
    Executor,
    Hardware,
    Health,
    Measurement,
    Node,
    Snapshot,
    Socket,
    Stream,
    StreamFlow,
    Supervisor,
    Topology,
    Worker,
)

STREAM = Stream(source="a", name="default", target="a", grouping="fields")


def node(host="n1", sockets=(4,), zones=False):
    """Socket k has the id 2k + 1 and the NUMA zone k, and its cores' ids start at 100k."""
    described = [
        Socket(
            id=2 * k + 1,
            numa_nodes=(k,),
            cores=[Core(id=100 * k + n, cpus=(100 * k + n,)) for n in range(count)],
        )
        for k, count in enumerate(sockets)
    ]
    names = {f"{host}-numa-{k}": k for k in range(len(sockets))} if zones else {host: None}
    return Node(
        host=host,
        rack="r",
        storm_rack="r",
        cores=sum(sockets),
        supervisors=[
            Supervisor(id=n, ports=(), memory_mb=1, numa_zone=z) for n, z in names.items()
        ],
        hardware=Hardware(host=host, sockets=described, pinning=True) if sockets else None,
    )


def worker(*executors, on="n1", port=None, **pinning):
    return Worker(supervisor=on, port=port or 6700 + executors[0], executors=executors, **pinning)


def topology(workers, cpu, traffic=None, name="t", managed=True):
    """`cpu` lists the executors' use from executor 0 on. Without `traffic` nothing is measured."""
    measurement = None
    if traffic is not None:
        senders, receivers = zip(*traffic, strict=True) if traffic else ((), ())
        flow = StreamFlow(
            stream=STREAM, senders=senders, receivers=receivers, rates=[*traffic.values()]
        )
        measurement = Measurement(
            source="hook",
            seconds=1,
            flows=[flow],
            cpu=dict(enumerate(cpu)),
            health=Health(throughput=1),
        )
    return Topology(
        id=name,
        name=name,
        status="active",
        managed=managed,
        requested_workers=len(workers),
        components=(),
        streams=(),
        executors=[Executor(first_task=n, last_task=n, component="a") for n in range(len(cpu))],
        workers=workers,
        measurement=measurement,
    )


def snapshot(nodes, *topologies):
    return Snapshot(taken_at=0, nodes=nodes, topologies=topologies)


def core_of(layout):
    return {e: core for w in layout for e, core in zip(w.executors, w.cores, strict=True)}


def loads(layout, cpu):
    found = Counter()
    for executor, core in core_of(layout).items():
        found[core] += cpu[executor]
    return found
