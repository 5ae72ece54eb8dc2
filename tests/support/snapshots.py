"""Snapshots for tests and benchmarks.

A topology is a list of stages, laid out as DefaultScheduler would and measured as Storm would
route it. The routing here is written the slow and obvious way, and shares nothing with the planner.

    snapshot(nodes(4), Job("words", word_count()), Job("chain", chain(6, 2), acked=True))
"""

import math
import random
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import cycle

from hgp_storm.model import (
    ACKER,
    Component,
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

FIRST_PORT = 6700
ACK_SECS = 2e-6


def node(host, rack="rack0", *, cores=4, ports=8, memory_mb=16384, sockets=0, **fields):
    """Its one supervisor is named after it. With `sockets`, it has an agent that pins."""
    slots = tuple(range(FIRST_PORT, FIRST_PORT + ports))
    fields.setdefault("supervisors", (Supervisor(id=host, ports=slots, memory_mb=memory_mb),))
    fields.setdefault("storm_rack", rack)
    if sockets:
        each = cores // sockets
        every = [Core(id=cpu, cpus=(cpu,)) for cpu in range(cores)]
        parts = [Socket(id=s, cores=every[s * each : (s + 1) * each]) for s in range(sockets)]
        fields["hardware"] = Hardware(host=host, sockets=parts, pinning=True)
    return Node(host=host, rack=rack, cores=cores, **fields)


def nodes(count=4, racks=2, **fields):
    """node0, node1, ... in rack0, rack1, ..., with neighbours in the same rack."""
    return tuple(node(f"node{i}", f"rack{i * racks // count}", **fields) for i in range(count))


@dataclass(frozen=True)
class Stage:
    name: str
    executors: int
    inputs: dict = field(default_factory=dict)
    """A grouping by source stage. "same_key" is a fields grouping on the key that came in."""

    emits: float = 1.0
    """Tuples for each one that comes in or, for a spout, a second from the whole stage."""

    secs: float = 1e-5
    """CPU for one tuple."""

    skew: float = 0.0
    """Under a fields grouping, executor k gets a share of 1 / (k + 1) ** skew."""

    heap_mb: float = 128.0
    memory_state: str | None = None
    checkpointed: bool = False


@dataclass(frozen=True)
class Job:
    name: str
    stages: tuple
    """Each after its sources."""

    workers: int = 4
    acked: bool = False
    managed: bool = True
    conf: dict = field(default_factory=dict)
    hosts: tuple | None = None
    """The supervisor of each worker. By default, those with the most free ports."""

    groups: tuple | None = None
    """The executors of each worker. By default they are dealt out in turn."""

    @property
    def tasks(self):
        """By component. As in Storm, they are numbered from 1 in the order of the names."""
        sizes = {stage.name: stage.executors for stage in self.stages}
        sizes |= {ACKER: self.workers} if self.acked else {}
        numbers = iter(range(1, sum(sizes.values()) + 1))
        return {name: [next(numbers) for _ in range(sizes[name])] for name in sorted(sizes)}


def chain(length=6, width=2, *, rate=10_000, grouping="shuffle", **fields):
    stages = [Stage("s0", width, emits=rate, **fields)]
    stages += [Stage(f"s{k}", width, {f"s{k - 1}": grouping}, **fields) for k in range(1, length)]
    return tuple(stages)


def word_count(width=4, *, rate=2_000):
    return (
        Stage("sentences", width, emits=rate),
        Stage("split", width, {"sentences": "shuffle"}, emits=8, secs=4e-5),
        Stage("count", width, {"split": "fields"}, skew=0.3),
    )


def ad_pipeline(width=3, *, rate=10_000):
    return (
        Stage("events", width, emits=rate),
        Stage("parse", width, {"events": "shuffle"}, secs=2e-5),
        Stage("filter", width, {"parse": "shuffle"}, emits=0.33),
        Stage("project", width, {"filter": "shuffle"}),
        Stage("join", width, {"project": "shuffle"}, secs=3e-5),
        Stage("campaigns", width, {"join": "fields"}, skew=0.8),
    )


def snapshot(machines, *jobs, taken_at=0.0):
    """The jobs in their order, each measured on the layout that it gets."""
    free = {s.id: list(s.ports) for machine in machines for s in machine.supervisors}
    topologies = [running(job, _deal(job, free), machines) for job in jobs]
    return Snapshot(taken_at=taken_at, nodes=machines, topologies=topologies)


def _deal(job, free):
    tasks = sorted(task for tasks in job.tasks.values() for task in tasks)
    count = len(job.hosts) if job.hosts else min(job.workers, len(tasks))
    groups = job.groups or [tasks[first::count] for first in range(count)]
    roomiest = cycle(sorted((s for s in free if free[s]), key=lambda s: -len(free[s])))
    hosts = iter(job.hosts) if job.hosts else (host for host in roomiest if free[host])
    return tuple(
        Worker(supervisor=host, port=free[host].pop(0), executors=sorted(group))
        for group, host in zip(groups, hosts, strict=False)
    )


def running(job, layout, machines, noise=None):
    """The job as a topology on that layout. `noise()` gives a factor for each figure measured."""
    stages = {stage.name: stage for stage in job.stages}
    measurement = _measure(job, layout, machines, noise or (lambda: 1.0))
    components = [
        Component(
            name=stage.name,
            kind="bolt" if stage.inputs else "spout",
            keyed=bool({"fields", "same_key"} & set(stage.inputs.values())),
            memory_state=stage.memory_state,
            checkpointed=stage.checkpointed,
            state_checked=True,
        )
        for stage in job.stages
    ]
    heap_mb = defaultdict(lambda: 128.0, {name: stage.heap_mb for name, stage in stages.items()})
    return Topology(
        id=f"{job.name}-1-1700000000",
        name=job.name,
        status="active",
        managed=job.managed,
        requested_workers=job.workers,
        conf=job.conf,
        components=components + [Component(name=ACKER, kind="bolt")] * job.acked,
        streams=[flow.stream for flow in measurement.flows],
        executors=[
            Executor(first_task=task, last_task=task, component=name, heap_mb=heap_mb[name])
            for name, tasks in job.tasks.items()
            for task in tasks
        ],
        workers=layout,
        measurement=measurement,
    )


def _measure(job, layout, machines, noise):
    tasks = job.tasks
    rack_of = {s.id: machine.storm_rack for machine in machines for s in machine.supervisors}
    scopes = {e: (w.slot, w.supervisor, rack_of[w.supervisor]) for w in layout for e in w.executors}
    handled, emitted, cpu, flows = defaultdict(float), {}, {}, []

    def send(source, name, target, grouping, rates, shares):
        rows = [(s, r, rates[s] * part) for s in tasks[source] for r, part in shares(s).items()]
        rows = [row for row in rows if row[2] > 0]
        stream = Stream(source=source, name=name, target=target, grouping=grouping)
        senders, receivers, exact = zip(*rows, strict=True) if rows else ((), (), ())
        measured = [rate * noise() for rate in exact]
        flows.append(
            StreamFlow(stream=stream, senders=senders, receivers=receivers, rates=measured)
        )
        return rows

    for stage in job.stages:
        for source, grouping in stage.inputs.items():
            shares = _router(job, stage, source, scopes)
            kind = "fields" if grouping == "same_key" else grouping
            for _, receiver, rate in send(source, "default", stage.name, kind, emitted, shares):
                handled[receiver] += rate
        for task in tasks[stage.name]:
            if not stage.inputs:
                handled[task] = stage.emits / stage.executors
            emitted[task] = handled[task] * (stage.emits if stage.inputs else 1)
            cpu[task] = handled[task] * stage.secs * noise()
    spouts = [stage for stage in job.stages if not stage.inputs]
    if job.acked:
        for stage in job.stages:
            name = "__ack_ack" if stage.inputs else "__ack_init"
            send(stage.name, name, ACKER, "fields", handled, lambda _: _evenly(tasks[ACKER]))
        for spout in spouts:
            replies = dict.fromkeys(tasks[ACKER], spout.emits / job.workers)
            shares = _evenly(tasks[spout.name])
            send(ACKER, "__ack_ack", spout.name, "direct", replies, lambda _, to=shares: to)
        cpu |= dict.fromkeys(tasks[ACKER], sum(handled.values()) * ACK_SECS / job.workers)
    executed = {s.name: sum(handled[t] for t in tasks[s.name]) for s in job.stages if s.inputs}
    health = Health(throughput=sum(spout.emits for spout in spouts), executed=executed)
    return Measurement(source="hook", seconds=60, flows=flows, cpu=cpu, health=health)


def _evenly(tasks):
    return dict.fromkeys(tasks, 1 / len(tasks))


def _router(job, stage, source, scopes):
    """A function from a sender to the share of its tuples that each receiver gets."""
    tasks, grouping = job.tasks, stage.inputs[source]
    receivers = tasks[stage.name]
    weights = [1 / (rank + 1) ** stage.skew for rank in range(len(receivers))]
    by_key = dict(zip(receivers, (weight / math.fsum(weights) for weight in weights), strict=True))
    load_aware = not job.conf.get("topology.disable.loadaware.messaging")
    tried = 3 if load_aware else int(grouping == "local_or_shuffle")

    def shares(sender):
        if grouping in ("shuffle", "local_or_shuffle"):
            for scope in range(tried):
                if near := [r for r in receivers if scopes[r][scope] == scopes[sender][scope]]:
                    return _evenly(near)
        if grouping == "same_key":
            return {receivers[(sender - tasks[source][0]) % len(receivers)]: 1.0}
        if grouping == "global":
            return {receivers[0]: 1.0}
        if grouping == "all":
            return dict.fromkeys(receivers, 1.0)
        return by_key if grouping == "fields" else _evenly(receivers)

    return shares


def random_job(name, executors, rng, *, workers=None, cores=0.1):
    """A pipeline with branches, of that many executors, each using about `cores`."""
    workers = workers or max(2, round(executors / rng.uniform(6, 14)))
    acked = rng.random() < 0.6 and executors >= 2 * workers + 4
    left = executors - workers * acked
    count = min(rng.randint(4, 8), left)
    weights = [rng.choice((1, 1, 2, 3)) for _ in range(count)]
    sizes = [1 + (left - count) * weight // sum(weights) for weight in weights]
    sizes[1] += left - sum(sizes)
    rate = sizes[0] * rng.uniform(1_000, 8_000)
    stages, rates = [Stage("c0", sizes[0], emits=rate, secs=cores * sizes[0] / rate)], [rate]
    groupings = ("shuffle",) * 4 + ("fields",) * 2 + ("local_or_shuffle", "same_key")
    for k, size in enumerate(sizes[1:], 1):
        source = k - 1 if rng.random() < 0.75 else rng.randrange(k)
        grouping, emits = rng.choice(groupings), rng.choice((0.2, 0.6, 1, 1, 1, 2))
        if grouping == "same_key" and not {"fields", "same_key"} & {
            *stages[source].inputs.values()
        }:
            grouping = "fields"
        secs = cores * rng.uniform(0.3, 1.7) * min(size, 2 * sizes[source]) / rates[source]
        stages.append(Stage(f"c{k}", size, {f"c{source}": grouping}, emits, secs, rng.random() / 2))
        rates.append(rates[source] * emits)
    return Job(name, tuple(stages), workers, acked)


def many_tenants(executors=200, node_count=6, *, topologies=None, sockets=0, seed=0):
    """A shared cluster, about a third full, with topologies of very different sizes."""
    rng = random.Random(seed)
    weights = [rng.lognormvariate(0, 0.7) for _ in range(topologies or max(1, executors // 80))]
    sizes = [6 + int((executors - 6 * len(weights)) * w / sum(weights)) for w in weights]
    sizes[0] += executors - sum(sizes)
    jobs = [random_job(f"tenant{k}", size, rng) for k, size in enumerate(sizes)]
    each = executors / node_count
    machines = nodes(
        node_count,
        racks=max(2, node_count // 20),
        cores=max(4, 4 * math.ceil(each * 0.3 / 4)),
        ports=2 + 2 * math.ceil(sum(job.workers for job in jobs) / node_count),
        memory_mb=max(8192, 3 * 128 * each),
        sockets=sockets,
    )
    return snapshot(machines, *jobs)
