"""What a move changes: a topology's layout, or its hook. The protocol is the same for both."""

from typing import Protocol

from hgp_storm.jar import HOOK_CLASS
from hgp_storm.link import ClusterLink
from hgp_storm.model import Layout, Move, Snapshot, Status, by_slot
from hgp_storm.moving import preparing
from hgp_storm.moving.locking import require_lease
from hgp_storm.moving.protocol import DONE, Attempt, StepResult, waiting
from hgp_storm.moving.steering.shares import publish_shares
from hgp_storm.observing import conf, published_cluster
from hgp_storm.store import ClusterState, CorePlan, Lease, Order, Receipt
from hgp_storm.wording import naming_hosts

_ORDER_SLACK_SECS = 30.0
# After so many scheduling rounds, a withdrawn order will not be applied any more: the round that
# was last published, one that may have read the order, and a spare.
_ROUNDS_TO_RECALL = 3
_TOO_LATE = Attempt(StepResult.TOO_LATE)


class TopologyChange(Protocol):
    """`order` and `recall` are called until they no longer wait, and are safe to repeat."""

    affects_load: bool
    """Whether throughput and latency are judged after it."""

    def order(self, status: Status) -> Attempt: ...

    def recall(self, status: Status) -> Attempt:
        """Done when it is sure that no worker has changed, and that none will."""

    def conf_after(self) -> conf.Conf: ...

    def confirm(self, layout: Layout) -> Attempt:
        """Called once the workers of `layout` are ready."""

    def reversal(self, snapshot: Snapshot, reason: str) -> Move:
        """The move that undoes it. Raises `MoveRefusedError` if there can be none."""


def change_of(link: ClusterLink, lease: Lease, move: Move) -> TopologyChange:
    return (HookChange if move.kind == "hook" else LayoutChange)(link, lease, move)


def interference(status: Status) -> Attempt | None:
    """What ends a move whose topology should be paused."""
    if status == "inactive":
        return None
    detail = "someone else activated it" if status == "active" else "its owner began a rebalance"
    return Attempt(StepResult.OVERTAKEN, detail)


def publish_cores(link: ClusterLink, lease: Lease, topology_id: str, layout: Layout) -> None:
    """Tell the agents a running layout's sockets and cores, if it has any."""
    if any(worker.cores for worker in layout):
        plan = CorePlan(topology_id=topology_id, planned_at=link.clock.time(), workers=layout)
        link.store.publish_cores(lease, plan)


class LayoutChange:
    """It reaches Nimbus as an order in ZooKeeper, which the scheduler answers with a receipt."""

    def __init__(self, link: ClusterLink, lease: Lease, move: Move) -> None:
        self._link = link
        self._lease = lease
        self._move = move
        self._expires_at: float | None = None
        self._withdrawn_at: float | None = None
        self._rounds_seen: set[int] = set()
        self.affects_load = move.undoes is None

    def order(self, status: Status) -> Attempt:
        if receipt := self._receipt():
            if receipt.result == "applied":
                return DONE
            reason = naming_hosts(receipt.reason, published_cluster(self._link.store).hosts)
            result = StepResult.OUTDATED if _is_outdated(receipt) else StepResult.REFUSED
            return Attempt(result, f"the scheduler refused it: {reason}")
        if overtaken := interference(status):
            return overtaken
        now = self._link.clock.time()
        if self._expires_at is None:
            expires_at = now + order_life_secs(published_cluster(self._link.store))
            self._link.store.place_order(self._lease, self._as_order(expires_at))
            self._expires_at = expires_at
        result = StepResult.WAITING if now < self._expires_at else StepResult.TIMED_OUT
        return Attempt(result, "the scheduler has not answered")

    def recall(self, status: Status) -> Attempt:
        store, now = self._link.store, self._link.clock.monotonic()
        if self._withdrawn_at is None:
            store.withdraw_order(self._lease, self._move.topology_id)
            self._withdrawn_at = now
        cluster = published_cluster(store)
        if receipt := self._receipt():
            return _TOO_LATE if receipt.result == "applied" or _is_outdated(receipt) else DONE
        self._rounds_seen.add(cluster.time_ms)
        expired = now - self._withdrawn_at > order_life_secs(cluster)
        if len(self._rounds_seen) < _ROUNDS_TO_RECALL and not expired:
            return waiting("the scheduler may have read the order already")
        # A leader may have applied it, and died before it could write the receipt.
        running = self._link.nimbus.info(self._move.topology_id).workers
        hosts = cluster.hosts
        before = {
            (hosts.get(supervisor), port): executors
            for (supervisor, port), executors in by_slot(self._move.before).items()
        }
        return DONE if running == before else _TOO_LATE

    def conf_after(self) -> conf.Conf:
        return self._link.nimbus.conf(self._move.topology_id)

    def confirm(self, layout: Layout) -> Attempt:
        if by_slot(layout) != by_slot(self._move.after):
            return Attempt(StepResult.OVERTAKEN, "a failure or a rebalance changed its layout")
        publish_cores(self._link, self._lease, self._move.topology_id, self._move.after)
        move = self._move
        if move.steering and self._link.store.steered([move.topology_id]):
            publish_shares(
                self._link, self._lease, move.topology_id, move.after, move.steering, move.id
            )
        return DONE

    def reversal(self, snapshot: Snapshot, reason: str) -> Move:
        return preparing.for_rollback(self._link, snapshot, self._move, reason)

    def _receipt(self) -> Receipt | None:
        receipt = self._link.store.receipt(self._move.topology_id)
        return receipt if receipt and receipt.order_id == self._move.id else None

    def _as_order(self, expires_at: float) -> Order:
        move = self._move
        return Order(
            id=move.id,
            topology_id=move.topology_id,
            when="now",
            expires_ms=round(expires_at * 1000),
            requested_workers=move.requested_workers,
            before=move.before,
            after=move.after,
        )


def _is_outdated(receipt: Receipt) -> bool:
    """These are the words of `OrderApplier`, in every release of the jar."""
    return receipt.reason.startswith("the layout has changed")


def order_life_secs(cluster: ClusterState) -> float:
    return _ORDER_SLACK_SECS + _ROUNDS_TO_RECALL * cluster.round_secs


class HookChange:
    """It reaches Nimbus as a rebalance with a new configuration, which restarts every worker."""

    affects_load = False

    def __init__(self, link: ClusterLink, lease: Lease, move: Move) -> None:
        self._link = link
        self._lease = lease
        self._move = move
        self._adds = move.undoes is None
        # A successor cannot know whether the rebalance that it finds is the owner's.
        self._may_have_ordered = move.actor != link.actor

    def order(self, status: Status) -> Attempt:
        if self._has_arrived() or (self._may_have_ordered and status == "rebalancing"):
            return DONE
        if overtaken := interference(status):
            return overtaken
        hooks = {conf.HOOKS_KEY: conf.hooks(self.conf_after())}
        require_lease(self._link, self._lease)
        self._may_have_ordered = True
        self._link.nimbus.rebalance(self._move.topology_name, wait_secs=0, conf=hooks)
        return DONE

    def recall(self, status: Status) -> Attempt:
        if self._has_arrived():
            return _TOO_LATE
        return waiting("it is being rebalanced") if status == "rebalancing" else DONE

    def conf_after(self) -> conf.Conf:
        now = self._link.nimbus.conf(self._move.topology_id)
        others = [hook for hook in conf.hooks(now) if hook != HOOK_CLASS]
        return {**now, conf.HOOKS_KEY: [*others, HOOK_CLASS] if self._adds else others}

    def confirm(self, layout: Layout) -> Attempt:
        return DONE

    def reversal(self, snapshot: Snapshot, reason: str) -> Move:
        return preparing.for_hook_removal(self._link, snapshot, self._move, reason)

    def _has_arrived(self) -> bool:
        return conf.has_hook(self._link.nimbus.conf(self._move.topology_id)) == self._adds
