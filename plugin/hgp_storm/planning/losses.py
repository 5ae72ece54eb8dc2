"""What a restart would cost a topology's components, beyond the pause."""

import re
from collections.abc import Collection, Iterator

from hgp_storm.model import ACKER, Component, Layout, Topology, is_system, missing_from

_CHECKPOINT_SPOUT = "$checkpointspout"
_SPOUT_COORDINATOR = "$spoutcoord-"
_MASTER_COORDINATOR = "$mastercoord-"
_TRIDENT_BOLT = re.compile(r"b-\d+-(.+)", re.DOTALL)

_WHY = {
    "windowed": "holds a window in memory",
    "stateful": "holds its state in memory",
    "trident_state": "holds a Trident state that is not known to be external",
    "trident_position": "may hold a Trident spout's position in memory",
}


def given_name(component: str) -> str:
    """Trident numbers its bolts, and appends the names that their owner gave to the streams."""
    numbered = _TRIDENT_BOLT.fullmatch(component)
    return numbered[1] if numbered else component


def harmed_by_restart(topology: Topology, may_be_lost: Collection[str]) -> dict[str, str]:
    """The components that must keep running, each with the reason."""
    held = {c.name: why for c in topology.components if (why := _state_held(c, topology))}
    harmed = {
        name: why
        for name, why in held.items()
        if not all(owner in may_be_lost for owner in _owners(name, held, topology))
    }
    # The rest are stalls, to which an owner who can spare the state has not agreed.
    for component in topology.components:
        known_external = component.state_checked and not component.memory_state
        if component.name == _CHECKPOINT_SPOUT and not known_external:
            holds = "holds" if component.state_checked else "may hold"
            harmed[component.name] = f"{holds} the checkpoint's number in memory"
    if not any(executor.component == ACKER for executor in topology.executors):
        # A new bolt asks for its state by failing a checkpoint, and only ackers report that.
        harmed |= dict.fromkeys(_checkpointed(topology), "cannot recover its state without ackers")
    return harmed


def keyed_restarts(topology: Topology, after: Layout) -> tuple[str, ...]:
    names = _restarted(topology, after)
    return tuple(sorted(c.name for c in topology.components if c.keyed and c.name in names))


def warnings(topology: Topology, after: Layout) -> Iterator[str]:
    """What the owner of a topology that moves should know."""
    restarted = _restarted(topology, after)
    if recovering := restarted & {_CHECKPOINT_SPOUT, *_checkpointed(topology)}:
        # The spout rolls back only a checkpoint that the pause has caught half done.
        sure = any(c.checkpointed and c.name in recovering for c in topology.components)
        yield (
            f"Restarting {', '.join(sorted(recovering))} {'rolls' if sure else 'may roll'} all "
            "stateful bolts back to their last checkpoint, even in workers that keep running. "
            "Later updates come back only if the spouts replay their tuples."
        )
    if any(c.memory_state == "stateful" and c.name in recovering for c in topology.components):
        yield (
            "If the pause falls between the two phases of a checkpoint, a restarted bolt with "
            "state in memory can never commit it, and acks stall until all workers restart."
        )
    flows = topology.measurement.flows if topology.measurement else ()
    if restarted and not any(flow.stream.carries_acks and any(flow.rates) for flow in flows):
        yield (
            "Its tuples are not acked, so none is replayed, and the drain cannot see those that a "
            "component holds in a batch, or emits during the pause from its own thread or on a "
            "timer. They may be lost."
        )


def _restarted(topology: Topology, after: Layout) -> set[str]:
    tasks = {task for worker in missing_from(topology.workers, after) for task in worker.executors}
    return {executor.component for executor in topology.executors if executor.first_task in tasks}


def _state_held(component: Component, topology: Topology) -> str | None:
    if component.memory_state:
        return _WHY.get(component.memory_state)
    if component.state_checked or is_system(component.name):
        return None
    # Every Trident bolt takes a stream that tells it when a batch has ended.
    if any(s.name.startswith(("$coord-", "$batch")) for s in topology.streams):
        return "may hold Trident state, which a snapshot of an earlier release does not show"
    return None


def _owners(name: str, holders: Collection[str], topology: Topology) -> list[str]:
    """Whose state a component holds. A coordinator holds that of its spouts."""
    if name.startswith(_MASTER_COORDINATOR):
        fed = {s.target for s in topology.streams if s.source == name and s.target in holders}
        coordinators = [target for target in fed if target.startswith(_SPOUT_COORDINATOR)]
        return [each.removeprefix(_SPOUT_COORDINATOR) for each in coordinators] or [name]
    return [name.removeprefix(_SPOUT_COORDINATOR)]


def _checkpointed(topology: Topology) -> list[str]:
    """The stateful bolts. Where the snapshot does not tell, any bolt may be one."""
    if not any(component.name == _CHECKPOINT_SPOUT for component in topology.components):
        return []
    bolts = (c for c in topology.components if c.kind == "bolt" and not is_system(c.name))
    return [bolt.name for bolt in bolts if bolt.checkpointed or not bolt.state_checked]
