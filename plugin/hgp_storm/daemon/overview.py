"""What hgp is doing on a cluster, as any machine can read it from ZooKeeper."""

from dataclasses import dataclass

from hgp_storm.model import Decision, Level, Move
from hgp_storm.model.cluster import Cordon, enforced_levels
from hgp_storm.model.steering_change import SteeringChange
from hgp_storm.observing import published_cluster
from hgp_storm.store import DaemonReport, Pause, Store
from hgp_storm.store.unreadable import Unreadable


@dataclass(frozen=True)
class Overview:
    nimbus: str
    scheduler_age_secs: float
    daemons: list[DaemonReport]
    leader: str | None
    move_lock: str | None
    moves: list[Move]
    pause: Pause | None
    cordons: list[Cordon]
    blacklisted: list[str]
    """The hosts that Storm itself keeps new workers off."""

    unreadable: list[Unreadable]
    enforced_levels: tuple[Level, ...]
    steering_gains: dict[str, float]
    """Predicted, by the name of each topology whose shares suit its layout."""

    steerings: dict[str, SteeringChange]
    """The latest change, by the name of each running topology that has had one."""

    decisions: tuple[Decision, ...]
    """The leader's, or else the latest of any daemon."""


def read_overview(store: Store, now: float) -> Overview:
    cluster, daemons, leader = published_cluster(store), store.reports(), store.leader_lock.holder()
    speaker = max(daemons, key=lambda each: (each.actor == leader, each.time), default=None)
    hardware = store.hardware()
    orders = store.steering_orders()
    running = {topology.id for topology in cluster.topologies}
    changes = (change for change in store.steering_history() if change.topology_id in running)
    return Overview(
        nimbus=cluster.nimbus,
        scheduler_age_secs=max(0.0, now - cluster.time_ms / 1000),
        daemons=daemons,
        leader=leader,
        move_lock=store.move_lock.holder(),
        moves=store.unfinished_moves(),
        pause=store.pause(),
        cordons=list(store.cordons().values()),
        blacklisted=sorted({each.host for each in cluster.supervisors if each.blacklisted}),
        unreadable=store.unreadable(),
        enforced_levels=enforced_levels([hardware.get(s.host) for s in cluster.supervisors]),
        steering_gains={
            t.name: orders[t.id].gain
            for t in cluster.topologies
            if t.id in orders and orders[t.id].suits(t.workers)
        },
        steerings={change.topology_name: change for change in changes},
        decisions=speaker.decisions if speaker else (),
    )
