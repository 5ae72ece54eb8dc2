"""Loading the solver's kernels, which takes a second, or up to a minute to compile them."""

from itertools import pairwise

from hgp_storm.model import Component, Executor, Node, Snapshot, Stream, Supervisor, Topology
from hgp_storm.planning.first_layout import first_layout
from hgp_storm.settings import Settings

_STAGES = "spout", "shuffled", "keyed", "keyed-again"
_SIZE = 4


def warm_up() -> None:
    """Plans a small example that has each kind of stream."""
    nodes = tuple(
        Node(
            host=host,
            rack=host,
            storm_rack=host,
            cores=_SIZE,
            supervisors=(Supervisor(id=host, ports=tuple(range(_SIZE)), memory_mb=4096),),
        )
        for host in "abc"
    )
    topology = Topology(
        id="example",
        name="example",
        status="active",
        managed=True,
        requested_workers=_SIZE,
        components=tuple(
            Component(name=name, kind="spout" if name == "spout" else "bolt", keyed="keyed" in name)
            for name in _STAGES
        ),
        streams=tuple(
            Stream(
                source=a, name="default", target=b, grouping="fields" if "keyed" in b else "shuffle"
            )
            for a, b in pairwise(_STAGES)
        ),
        executors=tuple(
            Executor(first_task=task, last_task=task, component=_STAGES[task // (_SIZE - 1)])
            for task in range(len(_STAGES) * (_SIZE - 1))
        ),
        workers=(),
    )
    first_layout(Snapshot(taken_at=0, nodes=nodes, topologies=()), topology, None, (), Settings())
