"""Taking hosts out of use, and back. A rack's name stands for its hosts."""

import getpass
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

from hgp_core import InputError
from hgp_storm.errors import MoveRefusedError
from hgp_storm.link import ClusterLink
from hgp_storm.model import Move, Node, Snapshot
from hgp_storm.model.cluster import Cordon
from hgp_storm.moving import preparing
from hgp_storm.moving.operations import BASELINE_SECS, complete_move, locked_mover
from hgp_storm.moving.recording import Listener
from hgp_storm.observing import published_cluster
from hgp_storm.observing.nodes import find_nodes
from hgp_storm.planning.evacuation import Evacuation, plan_evacuation, workers_on
from hgp_storm.wording import suggestion


class Drained(NamedTuple):
    moves: list[Move]
    refusals: list[str]
    left: dict[str, int]
    """The workers that are still there, by their topology's name."""


def cordon(link: ClusterLink, names: Sequence[str], reason: str) -> list[Cordon]:
    """A host that is cordoned already keeps its record, unless there is a new reason."""
    if any(each.cordoned is None for each in published_cluster(link.store).supervisors):
        raise MoveRefusedError("the jar in Nimbus is too old to keep a cordon: see `hgp jar`")
    earlier, cordons = link.store.cordons(), []
    for new in _cordons_of(link, names, reason):
        kept = earlier.get(new.host.lower())
        cordons.append(kept if kept and not reason else new)
        link.store.set_cordon(cordons[-1])
    return cordons


def uncordon(link: ClusterLink, names: Sequence[str]) -> list[str]:
    """Returns the hosts that were cordoned."""
    earlier = link.store.cordons()
    hosts = [each.host for each in _cordons_of(link, names, "") if each.host.lower() in earlier]
    for host in hosts:
        link.store.clear_cordon(host)
    return hosts


def plan_drain(
    link: ClusterLink, names: Sequence[str], allowed: Collection[str]
) -> tuple[Snapshot, Evacuation]:
    """Changes nothing, and plans as if the hosts were cordoned."""
    cordons = {each.host: each for each in _cordons_of(link, names, "")}
    snapshot = link.observer().watch(BASELINE_SECS)
    nodes = tuple(
        node.model_copy(update={"cordon": node.cordon or cordons.get(node.host)})
        for node in snapshot.nodes
    )
    snapshot = snapshot.model_copy(update={"nodes": nodes})
    return snapshot, plan_evacuation(snapshot, cordons, allowed, link.settings)


def drain_hosts(
    link: ClusterLink,
    hosts: Sequence[str],
    allowed: Collection[str],
    announce: Callable[[Snapshot, Evacuation], None],
    listener: Listener,
) -> Drained:
    """For cordoned hosts. A topology that cannot be moved does not hold up the others."""
    moves, refusals = [], []
    with locked_mover(link, listener) as mover:
        snapshot, evacuation = plan_drain(link, hosts, allowed)
        announce(snapshot, evacuation)
        for proposal in evacuation.proposals:
            baseline = link.observer().watch(BASELINE_SECS, only=proposal.topology_id)
            try:
                move = preparing.for_proposal(link, baseline, proposal, f"drain {', '.join(hosts)}")
                moves.append(
                    complete_move(link, mover, move.model_copy(update={"drains": tuple(hosts)}))
                )
            except MoveRefusedError as refusal:
                refusals.append(str(refusal))
        snapshot = link.observer().look()
    left = {t.name: len(workers_on(snapshot, t, hosts)) for t in snapshot.running}
    return Drained(moves, refusals, {name: count for name, count in left.items() if count})


def _cordons_of(link: ClusterLink, names: Sequence[str], reason: str) -> list[Cordon]:
    """A host that is down is known by its cordon, if it has one."""
    nodes = find_nodes(published_cluster(link.store), {}, link.settings)
    known: list[Cordon | Node] = [*link.store.cordons().values(), *nodes]
    racks = {each.host: each.rack for each in known}
    hosts: dict[str, None] = {}
    for name in names:
        wanted = name.strip().lower()
        found = [host for host in racks if host.lower() == wanted]
        found = found or [host for host, rack in racks.items() if rack.lower() == wanted]
        if not (found and wanted):
            hint = suggestion(name, [*racks, *racks.values()])
            raise InputError(f"the cluster has no host or rack {name!r}.{hint}")
        hosts |= dict.fromkeys(found)
    actor, now = f"{getpass.getuser()}@{link.actor}", link.clock.time()
    return [Cordon(host=h, rack=racks[h], since=now, actor=actor, reason=reason) for h in hosts]
